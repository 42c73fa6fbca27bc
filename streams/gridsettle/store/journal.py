"""The journal's entries, as the store keeps them among its messages."""

from collections.abc import Iterator
from typing import TypeVar

from gridsettle.model.journal import Invoice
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


def recovered_invoices(tx: Transaction, area: str) -> list[Invoice]:
    rows = tx.rows(
        "SELECT payload FROM messages WHERE topic = ? AND id > ? AND id < ? "
        "AND payload LIKE ? AND payload NOT LIKE ?",
        *(JOURNAL, f"invoice/{area}/", f"invoice/{area}0", '%"recovered_after":%', '%"recovered_after":null%'),
    )
    return [Invoice.model_validate_json(payload) for (payload,) in rows]
