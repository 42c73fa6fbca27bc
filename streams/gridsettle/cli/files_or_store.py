"""Commands that work on either files or a store."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import click

from gridsettle.analysis.files_or_store import Basis, StoredBasis
from gridsettle.cli import inputs, options
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import NO_OVERRIDES, Overrides, load_market, market_from
from gridsettle.store.store import Store


@dataclass(frozen=True)
class Subject:
    """PATH... or --store, and --from and --to."""

    paths: tuple[Path, ...]
    store: str | None
    since: str | None
    until: str | None

    @contextmanager
    def opened(self, overrides: Overrides = NO_OVERRIDES, *, by_member: bool = False) -> Iterator[Basis]:
        """Paths win over a store, which may only have come from GRIDSETTLE_STORE."""
        if self.paths:
            sources = inputs.named_sources(self.paths)
            market = load_market(sources.market_files, overrides)
            yield inputs.history_of(sources, market, since=self.since, until=self.until, by_member=by_member)
        elif self.store:
            with Store(self.store) as store, store.reading() as tx:
                market = market_from(store.market(tx).as_document(), store.name, Path(), overrides)
                yield StoredBasis(
                    tx, market, market.spans(self.since, self.until), store.days(tx) if by_member else None
                )
        else:
            raise Refusal("name the market's files, or a store with --store")


paths = click.argument("paths", nargs=-1, metavar="[PATH]...", type=click.Path(path_type=Path))
subject = options.gathered("subject", Subject, paths, inputs.reading, options.store(required=False), options.span)
