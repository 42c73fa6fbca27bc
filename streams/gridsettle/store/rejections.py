"""The rejected inputs, and those of them that may hold up a span, by the time that they may concern."""

import os
from collections.abc import Iterator
from typing import NamedTuple

from gridsettle.model.outputs import REJECTED, Rejected
from gridsettle.model.periods import Span
from gridsettle.store import messages
from gridsettle.store.sql import IGNORING, Transaction


class Open(NamedTuple):
    """`file` is its name in the inbox, or empty."""

    rejected: Rejected
    needs: int | None
    file: str


def every(tx: Transaction) -> Iterator[Rejected]:
    return map(Rejected.model_validate_json, messages.starting_with(tx, REJECTED))


def by_id(tx: Transaction, identity: str) -> Rejected | None:
    payload = messages.payload_of(tx, REJECTED, identity, 1)
    return Rejected.model_validate_json(payload) if payload else None


def add(tx: Transaction, identity: str, span: Span, needs: int | None, file: str = "") -> None:
    row = (identity, span.start, span.end, needs, os.fsencode(file))
    tx.insert("rejections", ["id", "since", "until", "needs", "file"], [row], IGNORING)


def touching(tx: Transaction, span: Span) -> list[Open]:
    rows = tx.rows(
        "SELECT payload, needs, file FROM rejections JOIN messages ON topic = ? AND messages.id = rejections.id "
        "WHERE until > ? AND since < ? ORDER BY seq",
        *(REJECTED, span.start, span.end),
    )
    return [Open(Rejected.model_validate_json(text), needs, os.fsdecode(file)) for text, needs, file in rows]


def forget(tx: Transaction, identities: list[str]) -> None:
    tx.among("DELETE FROM rejections WHERE id IN (SELECT name FROM wanted)", identities)


def forget_file(tx: Transaction, name: str, since: int) -> None:
    """Those that reach beyond a moment."""
    tx.rows("DELETE FROM rejections WHERE file = ? AND until > ?", os.fsencode(name), since)


def files(tx: Transaction) -> set[str]:
    return {os.fsdecode(name) for (name,) in tx.rows("SELECT DISTINCT file FROM rejections")} - {""}
