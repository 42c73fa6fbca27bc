"""Open a store by its URL, and run transactions on it."""

import json
import random
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Self, TypeVar

from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import Market, market_from
from gridsettle.store import settings
from gridsettle.store.days import Days
from gridsettle.store.migrate import migrate
from gridsettle.store.sql import Collision, Database, Transaction
from gridsettle.store.sqlite import Sqlite

T = TypeVar("T")

_ATTEMPTS = 20


class Store:
    """Without `create`, a store that is not there is refused. `name` is safe to show; the URL may not be."""

    def __init__(self, url: str, *, create: bool = False) -> None:
        self.url = url
        self.database, self.name = _database(url, create)
        self._market: tuple[str, Market] | None = None
        self._days: Days | None = None
        try:
            migrate(self.database, self.name, create=create)
        except BaseException:
            self.database.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.database.close()

    def reading(self) -> AbstractContextManager[Transaction]:
        return self.database.transaction(writes=False)

    def read(self, work: Callable[[Transaction], T]) -> T:
        with self.reading() as tx:
            return work(tx)

    def write(self, work: Callable[[Transaction], T]) -> T:
        """All of the work is durable when this returns. It may be run more than once, to be kept once."""
        attempt = 1
        while True:
            try:
                with self.database.transaction(writes=True) as tx:
                    return work(tx)
            except Collision:
                if attempt == _ATTEMPTS:
                    raise
            time.sleep(random.uniform(0, 0.02 * attempt))
            attempt += 1

    def market(self, tx: Transaction) -> Market:
        """The market that the store was last told. Workers ask each time, so that all follow the same rules."""
        if (document := settings.get(tx, "market")) is None:
            raise Refusal(f"{self.name}: has no market yet; start `gridsettle serve` on it")
        if self._market is None or self._market[0] != document:
            self._market = document, market_from(json.loads(document), self.name, Path())
        return self._market[1]

    def days(self, tx: Transaction) -> Days:
        if self._days is None:
            self._days = Days(json.loads(settings.get(tx, "days") or "[]"))
        return self._days


def _database(url: str, create: bool) -> tuple[Database, str]:
    if url.startswith(("postgresql://", "postgres://")):
        from gridsettle.store.postgres import Postgres

        return Postgres(url), "the PostgreSQL store"
    if not url.startswith("sqlite:///") or url in ("sqlite:///", "sqlite:///:memory:"):
        raise Refusal("--store: write sqlite:///PATH (with a fourth slash if absolute) or postgresql://...")
    path = Path(url.removeprefix("sqlite:///"))
    if create:
        path.parent.mkdir(parents=True, exist_ok=True)
    elif not path.is_file():
        raise Refusal(f"{path}: no such store")
    return Sqlite(path), str(path)
