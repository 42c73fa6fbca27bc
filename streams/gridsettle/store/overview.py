"""Sums over the standing records, so that a reader of one day need not fetch each of them."""

from typing import Literal

from gridsettle.model.periods import Span
from gridsettle.model.records import Row
from gridsettle.store.sql import Transaction, value

_STANDING = "shadow = '' AND withdrawn = 0 AND area = ?"
_SUMMED = (
    "CASE WHEN imbalance_wh > 0 THEN imbalance_wh ELSE 0 END",
    "CASE WHEN imbalance_wh < 0 THEN -imbalance_wh ELSE 0 END",
    "amount_cents",
    "fees_cents",
    "missing_meters",
    "CASE WHEN status = 'final' THEN 0 ELSE 1 END",
)
_GAIN = "imbalance_income_cents + fee_income_cents - activation_cost_cents - capacity_cost_cents"


def settled_by(tx: Transaction, key: Literal["brp", "start"], area: str, span: Span, brp: str | None) -> list[Row]:
    """The key, Wh long and short, amount, fees, missing readings, and how many records are not final."""
    of_brp = () if brp is None else (brp,)
    return tx.rows(
        f"SELECT {key}, {', '.join(f'sum({term})' for term in _SUMMED)} FROM settlements "
        f"WHERE {_STANDING} AND start >= ? AND start < ?{' AND brp = ?' * len(of_brp)} GROUP BY 1 ORDER BY 1",
        *(area, span.start, span.end, *of_brp),
    )


def gained_before(tx: Transaction, area: str, moment: int) -> int:
    """The balancing account's flows in cents, without clearings."""
    return int(value(tx, f"SELECT sum({_GAIN}) FROM account WHERE {_STANDING} AND start < ?", area, moment) or 0)


def gains(tx: Transaction, area: str, span: Span) -> dict[int, int]:
    """The same for each period of the span."""
    statement = f"SELECT start, {_GAIN} FROM account WHERE {_STANDING} AND start >= ? AND start < ?"
    return dict(tx.rows(statement, area, span.start, span.end))
