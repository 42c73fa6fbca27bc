"""What passes between the web server and the process that answers its readers."""

import pickle
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from gridsettle.rules.market import Market
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

LENGTH = struct.Struct("!Q")


class Snapshot(NamedTuple):
    """One moment of the store, and the engine's time in seconds."""

    tx: Transaction
    store: Store
    now: int

    def market(self) -> Market:
        return self.store.market(self.tx)


class Question(NamedTuple):
    """`work` takes a snapshot, and then the arguments."""

    work: Callable[..., object]
    arguments: tuple[object, ...]
    as_json: bool


class Outcome(NamedTuple):
    """`failure` makes the exception, so that each request that shares an outcome raises its own."""

    value: Any = None
    failure: Callable[[], Exception] | None = None


def framed(message: object) -> bytes:
    body = pickle.dumps(message)
    return LENGTH.pack(len(body)) + body
