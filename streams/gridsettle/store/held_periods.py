"""Settled periods that an upgrade would revise. They stay as they are until a new fact, or --restate."""

from collections.abc import Iterable, Sequence

from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.store.sql import IGNORING, WITHIN, Transaction, value


def add(tx: Transaction, area: str, shadow: str, starts: Sequence[tuple[int, bool]]) -> None:
    """With each start, whether more would change than the direction that is shown."""
    rows = [(area, start, shadow, int(is_billed)) for start, is_billed in starts]
    tx.insert("held", ["area", "start", "shadow", "is_billed"], rows, IGNORING)


def any_held(tx: Transaction) -> bool:
    return bool(value(tx, "SELECT 1 FROM held LIMIT 1"))


def spans(tx: Transaction, area: Area, span: Span, shadow: str = "", *, billed: bool = False) -> list[Span]:
    statement = f"SELECT start FROM held WHERE {WITHIN} AND shadow = ? AND is_billed >= ?"
    rows = tx.rows(statement, area.name, span.start, span.end, shadow, int(billed))
    return area.calendar.runs(start for (start,) in rows)


def release(tx: Transaction, area: str, within: Iterable[Span]) -> None:
    for span in within:
        tx.rows(f"DELETE FROM held WHERE {WITHIN}", area, span.start, span.end)


def release_shadow(tx: Transaction, area: str, shadow: str) -> None:
    tx.rows("DELETE FROM held WHERE area = ? AND shadow = ?", area, shadow)
