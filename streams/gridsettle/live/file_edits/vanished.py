"""Rows that have vanished from their inbox file, and still count."""

from collections.abc import Collection, Iterator, Sequence

from gridsettle.live.broken_messages import Gist, gist_of
from gridsettle.live.engine import Engine
from gridsettle.live.file_edits.changed_rows import parts_of, take_again
from gridsettle.live.file_edits.retracting import retract
from gridsettle.live.intake import Delivery
from gridsettle.live.replacements import is_answered
from gridsettle.model.facts import TABLES
from gridsettle.model.periods import Span, hull
from gridsettle.model.refusal import Refusal
from gridsettle.store import file_rows
from gridsettle.store.file_rows import KEPT, OUTRANKED, VANISHED, FileRow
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


def withdraw(tx: Transaction, engine: Engine, rows: Sequence[FileRow], present: Collection[str]) -> None:
    """A lower version that has left its file counts again, and so shows as vanished in its turn."""
    if not take_out(tx, engine, rows, present):
        raise Refusal(
            "--withdraw: a row reaches into a purged day, which cannot change. Put it back, and end it after that "
            "day: a meter with valid_to, and any other row with a higher version for the time that is left"
        )
    near = (
        file_rows.near(tx, list({row.subject for row in rows}), hull([row.span for row in rows])) if rows else []
    )
    file_rows.remove(tx, lower := [row for row in near if row.state == OUTRANKED])
    file_rows.add(tx, [part._replace(state=VANISHED) for row in lower for part in parts_of(row)])


def take_out(tx: Transaction, engine: Engine, rows: Sequence[FileRow], present: Collection[str]) -> bool:
    """False if some still count, since they reach into a purged day."""
    file_rows.remove(tx, rows)
    is_all = True
    for table in TABLES:
        if own := [row for row in rows if row.table == table]:
            intake = engine.intake(tx, Delivery(table, [], str))
            is_all &= retract(intake, table, [row.payload for row in own])
            take_again(intake, own, present)
    return is_all


def keep(tx: Transaction, rows: Sequence[FileRow]) -> None:
    file_rows.remove(tx, rows)
    file_rows.add(tx, [row._replace(state=KEPT) for row in rows])
