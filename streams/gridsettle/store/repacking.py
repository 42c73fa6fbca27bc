"""Move the rows of store format 4 into the packed tables, some thousands in each transaction."""

import os
from collections.abc import Callable
from itertools import accumulate, groupby
from operator import itemgetter

from gridsettle.model.facts import Schedule
from gridsettle.model.outputs import Published
from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.settle.ledger import Posting
from gridsettle.store import facts, file_rows, ledger, messages
from gridsettle.store.file_rows import FileRow
from gridsettle.store.sql import Database, Transaction

_ROWS_AT_ONCE = 10_000
_BYTES_AT_ONCE = 16 << 20


def repack_some(database: Database, tx: Transaction) -> bool:
    """Whether any rows are left. A row is in its old table or in its new one, never in both."""
    is_any_left = False
    for table in sorted(database.tables(tx) & _OLD_TABLES.keys()):
        key, size, columns, move = _OLD_TABLES[table]
        heads = tx.rows(f"SELECT {size}, {key} FROM {table} ORDER BY {key} LIMIT ?", _ROWS_AT_ONCE)
        sizes = accumulate(head[0] for head in heads)
        count = next((n for n, total in enumerate(sizes, 1) if total > _BYTES_AT_ONCE), _ROWS_AT_ONCE)
        bound = heads[count - 1][1:] if count <= len(heads) else ()
        some = f"{table} WHERE ({key}) <= ({', '.join('?' * len(bound))})" if bound else table
        move(tx, tx.rows(f"SELECT {columns} FROM {some} ORDER BY {key}", *bound))
        tx.rows(f"DELETE FROM {some}" if bound else f"DROP TABLE {table}", *bound)
        is_any_left |= bool(bound)
    return is_any_left


def _messages(tx: Transaction, rows: list[Row]) -> None:
    for sent, own in groupby(rows, itemgetter(0)):
        messages.append(tx, (Published(*row[1:]) for row in own), sent=sent)


def _postings(tx: Transaction, rows: list[Row]) -> None:
    by_run: dict[Row, list[Posting]] = {}
    for row in rows:
        by_run.setdefault(row[:2], []).append(Posting(*row[2:]))
    for (area, run), own in by_run.items():
        ledger.add_postings(tx, area, own, run)


def _inbox_rows(tx: Transaction, rows: list[Row]) -> None:
    file_rows.add(
        tx,
        [
            FileRow._make((0, os.fsdecode(file), *shared, Span(since, until), os.fsdecode(place), payload))
            for file, *shared, since, until, place, payload in rows
        ],
    )


def _schedules(tx: Transaction, rows: list[Row]) -> None:
    facts.add_schedules(tx, list(map(Schedule._make, rows)))


# The order of a table's rows, what makes one large, the columns to read, and where they go.
_OLD_TABLES: dict[str, tuple[str, str, str, Callable[[Transaction, list[Row]], None]]] = {
    "messages_4": ("seq", "length(payload)", "sent, topic, id, revision, payload", _messages),
    "postings_4": ("seq", "0", "area, run, start, cause, payer, payee, cents, wh", _postings),
    "inbox_rows_4": (
        "seq",
        "length(payload)",
        "file, reading, state, kind, subject, since, until, place, payload",
        _inbox_rows,
    ),
    "schedules_4": ("area, day, brp", "0", ", ".join(Schedule._fields), _schedules),
}
