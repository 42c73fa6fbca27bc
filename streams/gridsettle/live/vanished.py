"""Rows that have vanished from their inbox file, and still count."""

from collections.abc import Collection, Iterator, Sequence

from gridsettle.live.answers import is_answered
from gridsettle.live.engine import Engine
from gridsettle.live.gist import Gist, gist_of
from gridsettle.live.intake import Delivery
from gridsettle.live.rereading import take_again
from gridsettle.live.retracting import retract
from gridsettle.model.facts import TABLES
from gridsettle.model.periods import Span
from gridsettle.store import file_rows
from gridsettle.store.file_rows import KEPT, VANISHED, FileRow
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def vanished_from(
    tx: Transaction, store: Store, file: str, area: str, span: Span
) -> Iterator[tuple[FileRow, Gist]]:
    """Those that concern the span, and that no higher version has replaced."""
    market = store.market(tx)
    for page in file_rows.of_file(tx, file, VANISHED, Span(end=span.end)):
        for row in page:
            gist = gist_of(tx, market, row.table, row.payload)
            if gist.reach(tx, market).concerns(area, span) and not is_answered(
                tx, store.days(tx), gist, (gist.version or 0) + 1
            ):
                yield row, gist


def withdraw(tx: Transaction, engine: Engine, rows: Collection[FileRow], present: Collection[str]) -> None:
    for table in TABLES:
        if own := [row for row in rows if row.table == table]:
            intake = engine.intake(tx, Delivery(table, [], str))
            file_rows.remove(tx, own)
            retract(intake, table, [row.payload for row in own])
            take_again(intake, own, present)


def keep(tx: Transaction, rows: Sequence[FileRow]) -> None:
    file_rows.remove(tx, rows)
    file_rows.add(tx, [row._replace(state=KEPT) for row in rows])
