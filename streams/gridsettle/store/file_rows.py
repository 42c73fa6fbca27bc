"""The rows that each inbox file has given, so that it can be told what a new edition of the file changes.

Rows of one subject that came together are packed into one row of the table, each with its position among them.
"""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from gridsettle.model.periods import Span, hull
from gridsettle.model.records import Row
from gridsettle.store.packing import pack, unpack
from gridsettle.store.sql import Transaction, delete, value

# In its file when that was last read.
SAID = "said"
# Gone from it: with no harm, under a higher version, while it still counts, or so but on the operator's word.
LEFT, OUTRANKED, VANISHED, KEPT = "left", "outranked", "vanished", "kept"

_COLUMNS = ("file", "reading", "state", "kind", "subject", "since", "until", "packed")
_SELECT = f"SELECT seq, {', '.join(_COLUMNS)} FROM"
_OVERLAPS = "until > ? AND since < ?"
_MOST_PACKED = 256
_PAGE = 50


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
    alike: defaultdict[Row, list[Row]] = defaultdict(list)
    for row in rows:
        own = alike[row[1:6]]
        own.append((len(own) % _MOST_PACKED, row.span.start, row.span.end, os.fsencode(row.place), row.payload))
    cells = [
        (os.fsencode(file), *shared, *_packed(own[first : first + _MOST_PACKED]))
        for (file, *shared), own in alike.items()
        for first in range(0, len(own), _MOST_PACKED)
    ]
    tx.insert("inbox_rows", _COLUMNS, cells)


def remove(tx: Transaction, rows: Sequence[FileRow]) -> None:
    if not (gone := {divmod(row.seq, _MOST_PACKED) for row in rows}):
        return
    statement = "SELECT seq, packed FROM inbox_rows WHERE seq IN (SELECT CAST(name AS BIGINT) FROM wanted)"
    numbers = list({str(seq) for seq, _ in gone})
    left = {
        seq: [each for each in unpack(packed) if (seq, each[0]) not in gone]
        for seq, packed in tx.among(f"{statement} ORDER BY seq", numbers, to_change=True)
    }
    delete(tx, "inbox_rows", ["seq"], [(seq,) for seq, own in left.items() if not own])
    tx.update("inbox_rows", ["seq"], _COLUMNS[-3:], [(*_packed(own), seq) for seq, own in left.items() if own])


def near(
    tx: Transaction, subjects: Sequence[str], span: Span, but_for: tuple[str, int] = ("", 0)
) -> list[FileRow]:
    """Each subject's in the order in which they came. `but_for` is a file and one of its readings."""
    rows = tx.among(
        f"{_SELECT} wanted CROSS JOIN inbox_rows WHERE subject = name AND {_OVERLAPS} "
        "AND NOT (file = ? AND reading = ? AND state = ?)",
        *(subjects, span.start, span.end, os.fsencode(but_for[0]), but_for[1], SAID),
    )
    return _unpacked(sorted(rows), span)


def leave(tx: Transaction, file: str, reading: int) -> None:
    """Marks the rows that this reading did not find."""
    statement = "UPDATE inbox_rows SET state = ? WHERE file = ? AND state = ? AND reading < ?"
    tx.rows(statement, LEFT, os.fsencode(file), SAID, reading)


def not_found(tx: Transaction, file: str, reading: int, starts: Span, *, of_meters: bool) -> Span | None:
    """Before `leave`: the time of those that start within a span."""
    condition = f"file = ? AND state = ? AND reading < ? AND kind {'=' if of_meters else '<>'} 'meters'"
    pages = _pages(tx, starts, condition, os.fsencode(file), SAID, reading)
    spans = [hull(own) for page in pages if (own := [row.span for row in page if row.span.start in starts])]
    return hull(spans) if spans else None


def of_file(tx: Transaction, file: str, state: str, span: Span, before: int = 2**62) -> Iterator[list[FileRow]]:
    """Of the readings `before` one. Those that were there at the first call, a page at a time."""
    return _pages(tx, span, "file = ? AND state = ? AND reading < ?", os.fsencode(file), state, before)


def files_with_vanished(tx: Transaction) -> list[str]:
    statement = f"SELECT DISTINCT file FROM inbox_rows WHERE state = '{VANISHED}' ORDER BY file"
    return [os.fsdecode(name) for (name,) in tx.rows(statement)]


def purge(tx: Transaction, span: Span) -> None:
    tx.rows("DELETE FROM inbox_rows WHERE kind = 'readings' AND since >= ? AND until <= ?", span.start, span.end)
    for page in _pages(tx, span, "kind = 'readings'"):
        remove(tx, [row for row in page if row.span.within(span) == row.span])


def files_in(tx: Transaction, span: Span) -> list[str]:
    """Those that gave a fact of this time, other than a meter's row."""
    return sorted({row.file for page in _pages(tx, span, "kind <> 'meters'") for row in page})


def _pages(tx: Transaction, span: Span, condition: str, *parameters: Any) -> Iterator[list[FileRow]]:
    statement = f"SELECT seq FROM inbox_rows WHERE {condition} AND {_OVERLAPS}"
    numbers = [str(seq) for (seq,) in sorted(tx.rows(statement, *parameters, span.start, span.end))]
    statement = f"{_SELECT} inbox_rows WHERE seq IN (SELECT CAST(name AS BIGINT) FROM wanted)"
    for first in range(0, len(numbers), _PAGE):
        if page := _unpacked(sorted(tx.among(statement, numbers[first : first + _PAGE])), span):
            yield page


def _packed(rows: list[Row]) -> tuple[int, int, bytes]:
    return min(row[1] for row in rows), max(row[2] for row in rows), pack(rows)


def _unpacked(rows: Iterable[Row], span: Span) -> list[FileRow]:
    """Those that overlap the span."""
    found = []
    for seq, file, *others, _, _, packed in rows:
        first, shared = seq * _MOST_PACKED, (os.fsdecode(file), *others)
        found += [
            FileRow._make((first + position, *shared, Span(since, until), os.fsdecode(place), payload))
            for position, since, until, place, payload in unpack(packed)
            if until > span.start and since < span.end
        ]
    return found
