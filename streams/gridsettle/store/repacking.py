"""Move the rows of store format 4 into the packed tables, some thousands in each transaction."""

import os
from collections.abc import Callable
from itertools import groupby
from operator import itemgetter

from gridsettle.model.outputs import Published
from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.settle.ledger import Posting
from gridsettle.store import file_rows, ledger, messages
from gridsettle.store.file_rows import FileRow
from gridsettle.store.sql import Database, Transaction

_ROWS_AT_ONCE = 10_000


def repack_some(database: Database, tx: Transaction) -> bool:
    """Whether any rows are left. A row is in its old table or in its new one, never in both."""
    is_any_left = False
    for table in sorted(database.tables(tx) & _OLD_TABLES.keys()):
        columns, move = _OLD_TABLES[table]
        rows = tx.rows(f"SELECT seq, {columns} FROM {table} ORDER BY seq LIMIT ?", _ROWS_AT_ONCE)
        move(tx, rows)
        if len(rows) < _ROWS_AT_ONCE:
            tx.rows(f"DROP TABLE {table}")
        else:
            tx.rows(f"DELETE FROM {table} WHERE seq <= ?", rows[-1][0])
            is_any_left = True
    return is_any_left


def _messages(tx: Transaction, rows: list[Row]) -> None:
    for sent, own in groupby(rows, itemgetter(1)):
        messages.add(tx, (Published(*row[2:]) for row in own), sent=sent)


def _postings(tx: Transaction, rows: list[Row]) -> None:
    by_run: dict[Row, list[Posting]] = {}
    for row in rows:
        by_run.setdefault(row[1:3], []).append(Posting(*row[3:]))
    for (area, run), own in by_run.items():
        ledger.add_postings(tx, area, own, run)


def _inbox_rows(tx: Transaction, rows: list[Row]) -> None:
    file_rows.add(
        tx,
        [
            FileRow._make((0, os.fsdecode(file), *shared, Span(since, until), os.fsdecode(place), payload))
            for _, file, *shared, since, until, place, payload in rows
        ],
    )


_OLD_TABLES: dict[str, tuple[str, Callable[[Transaction, list[Row]], None]]] = {
    "messages_4": ("sent, topic, id, revision, payload", _messages),
    "postings_4": ("area, run, start, cause, payer, payee, cents, wh", _postings),
    "inbox_rows_4": ("file, reading, state, kind, subject, since, until, place, payload", _inbox_rows),
}
