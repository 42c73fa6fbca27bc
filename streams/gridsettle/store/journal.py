"""The journal's entries, as the store keeps them among its messages."""

from collections.abc import Iterator
from typing import TypeVar

from gridsettle.model.outputs import JOURNAL, Output
from gridsettle.store import messages
from gridsettle.store.sql import Transaction

E = TypeVar("E", bound=Output)


def add(tx: Transaction, *new: Output) -> None:
    messages.add(tx, [entry.published_on(JOURNAL) for entry in new])


def entries(tx: Transaction, model: type[E], area: str | None = None) -> Iterator[E]:
    """Of one type, in the order of their ids, which within an area is that of time."""
    prefix = model.model_fields["type"].default + ("" if area is None else f"/{area}/")
    return map(model.model_validate_json, messages.starting_with(tx, JOURNAL, prefix))
