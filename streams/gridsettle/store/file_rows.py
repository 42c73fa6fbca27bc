"""The rows that each inbox file has given, so that it can be told what a new edition of the file changes."""

import os
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.store.sql import Transaction, value

# In its file when that was last read.
SAID = "said"
# Gone from it: with no harm, under a higher version, while it still counts, or so but on the operator's word.
LEFT, OUTRANKED, VANISHED, KEPT = "left", "outranked", "vanished", "kept"

_COLUMNS = ("file", "reading", "state", "kind", "subject", "since", "until", "place", "payload")
_SELECT = f"SELECT seq, {', '.join(_COLUMNS)} FROM"
_PAGE = 2000


class FileRow(NamedTuple):
    """`reading` counts the times that the file was read. `subject` and `span` are what its rivals share."""

    seq: int
    file: str
    reading: int
    state: str
    table: str
    subject: str
    span: Span
    place: str
    payload: bytes


def next_reading(tx: Transaction, file: str) -> int:
    statement = "SELECT max(reading) FROM inbox_rows WHERE file = ? AND state = ?"
    return int(value(tx, statement, os.fsencode(file), SAID) or 0) + 1


def add(tx: Transaction, rows: Sequence[FileRow]) -> None:
    cells = [
        (os.fsencode(row.file), *row[2:6], row.span.start, row.span.end, os.fsencode(row.place), row.payload)
        for row in rows
    ]
    tx.insert("inbox_rows", _COLUMNS, cells)


def remove(tx: Transaction, rows: Sequence[FileRow]) -> None:
    statement = "DELETE FROM inbox_rows WHERE seq IN (SELECT CAST(name AS BIGINT) FROM wanted)"
    tx.among(statement, [str(row.seq) for row in rows])


def near(
    tx: Transaction, subjects: Sequence[str], span: Span, but_for: tuple[str, int] = ("", 0)
) -> list[FileRow]:
    """In the order in which they came. `but_for` is a file and one of its readings."""
    rows = tx.among(
        f"{_SELECT} wanted CROSS JOIN inbox_rows WHERE subject = name AND until > ? AND since < ? "
        "AND NOT (file = ? AND reading = ? AND state = ?)",
        *(subjects, span.start, span.end, os.fsencode(but_for[0]), but_for[1], SAID),
    )
    return list(map(_read, sorted(rows)))


def leave(tx: Transaction, file: str, reading: int) -> None:
    """Marks the rows that this reading did not find."""
    statement = "UPDATE inbox_rows SET state = ? WHERE file = ? AND state = ? AND reading < ?"
    tx.rows(statement, LEFT, os.fsencode(file), SAID, reading)


def not_found(tx: Transaction, file: str, reading: int, starts: Span, *, of_meters: bool) -> Span | None:
    """Before `leave`: the time of those that start within a span."""
    ((since, until),) = tx.rows(
        "SELECT min(since), max(until) FROM inbox_rows WHERE file = ? AND state = ? AND reading < ? "
        f"AND since >= ? AND since < ? AND kind {'=' if of_meters else '<>'} 'meters'",
        *(os.fsencode(file), SAID, reading, starts.start, starts.end),
    )
    return None if since is None else Span(since, until)


def of_file(tx: Transaction, file: str, state: str, span: Span, before: int = 2**62) -> Iterator[list[FileRow]]:
    """Of the readings `before` one. Those that were there at the first call, a page at a time."""
    after, last = 0, value(tx, "SELECT max(seq) FROM inbox_rows") or 0
    while page := tx.rows(
        f"{_SELECT} inbox_rows WHERE file = ? AND state = ? AND until > ? AND since < ? AND reading < ? "
        "AND seq > ? AND seq <= ? ORDER BY seq LIMIT ?",
        *(os.fsencode(file), state, span.start, span.end, before, after, last, _PAGE),
    ):
        yield list(map(_read, page))
        after = page[-1][0]


def files_with_vanished(tx: Transaction) -> list[str]:
    statement = f"SELECT DISTINCT file FROM inbox_rows WHERE state = '{VANISHED}' ORDER BY file"
    return [os.fsdecode(name) for (name,) in tx.rows(statement)]


def purge(tx: Transaction, span: Span) -> None:
    tx.rows("DELETE FROM inbox_rows WHERE kind = 'readings' AND since >= ? AND until <= ?", span.start, span.end)


def _read(row: Row) -> FileRow:
    seq, file, reading, state, table, subject, since, until, place, payload = row
    return FileRow(
        seq, os.fsdecode(file), reading, state, table, subject, Span(since, until), os.fsdecode(place), payload
    )


def files_in(tx: Transaction, span: Span) -> list[str]:
    """Those that gave a fact of this time, other than a meter's row."""
    statement = "SELECT DISTINCT file FROM inbox_rows WHERE until > ? AND since < ? AND kind <> 'meters'"
    return sorted(os.fsdecode(name) for (name,) in tx.rows(statement, span.start, span.end))
