"""Editions of inbox files that were refused. A file that moves on to later days has not mended them."""

import json
import os
from collections.abc import Sequence

from gridsettle.model.lacks import Reach
from gridsettle.model.periods import LATEST, Span
from gridsettle.store.sql import Transaction


def add(tx: Transaction, file: str, stamp: str, reason: str, reaches: Sequence[Reach]) -> None:
    name = os.fsencode(file)
    rows = [
        (name, stamp, reason, each.span.start, each.span.end, json.dumps(sorted(each.areas))) for each in reaches
    ]
    tx.insert("refused_editions", ["file", "stamp", "reason", "since", "until", "areas"], rows)


def forget(tx: Transaction, file: str, since: int = 0) -> None:
    """Those that reach beyond a moment."""
    tx.rows("DELETE FROM refused_editions WHERE file = ? AND until > ?", os.fsencode(file), min(since, LATEST - 1))


def replaced(tx: Transaction) -> list[tuple[str, str, str, Reach]]:
    """The file, stamp, reason and reach of those that a later edition has followed."""
    rows = tx.rows(
        "SELECT file, refused.stamp, refused.reason, since, until, areas FROM refused_editions AS refused "
        "JOIN inbox_files ON name = file AND inbox_files.stamp <> refused.stamp ORDER BY seq"
    )
    return [
        (os.fsdecode(file), stamp, reason, Reach(Span(a, b), json.loads(areas)))
        for file, stamp, reason, a, b, areas in rows
    ]
