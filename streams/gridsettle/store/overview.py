"""Sums over the standing records, so that a reader of one day need not fetch each of them."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from gridsettle.model.journal import Cleared
from gridsettle.model.outputs import JOURNAL
from gridsettle.model.periods import DAY, Span
from gridsettle.model.records import Row
from gridsettle.store import messages
from gridsettle.store.records import IS_PRELIMINARY, with_runs
from gridsettle.store.sql import WITHIN, Transaction, value

_STANDING = "shadow = '' AND withdrawn = 0 AND area = ?"
_SUMMED = (
    "CASE WHEN imbalance_wh > 0 THEN imbalance_wh ELSE 0 END",
    "CASE WHEN imbalance_wh < 0 THEN -imbalance_wh ELSE 0 END",
    "amount_cents",
    "fees_cents",
    "missing_meters",
    f"CASE WHEN {IS_PRELIMINARY} THEN 1 ELSE 0 END",
)
_GAIN = "imbalance_income_cents + fee_income_cents - activation_cost_cents - capacity_cost_cents"


class GridSums(NamedTuple):
    """`fed_wh` is the production and any net import, of which the loss is a share."""

    production_wh: int
    consumption_wh: int
    net_import_wh: int
    loss_wh: int
    missing_meters: int
    fed_wh: int
    negative_wh: int
    negative_periods: int


def settled_by(tx: Transaction, key: Literal["brp", "start"], area: str, span: Span, brp: str | None) -> list[Row]:
    """The key, Wh long and short, amount, fees, missing readings, and how many records are not final."""
    of_brp = () if brp is None else (brp,)
    return tx.rows(
        f"SELECT {key}, {', '.join(f'sum({term})' for term in _SUMMED)} FROM settlements {with_runs(span)} "
        f"WHERE {_STANDING} AND start >= ? AND start < ?{' AND brp = ?' * len(of_brp)} GROUP BY 1 ORDER BY 1",
        *(area, span.start, span.end, *of_brp),
    )


def grid_areas_by(
    tx: Transaction, key: Literal["grid_area", "start"], area: str, span: Span
) -> dict[Any, GridSums]:
    terms = (
        *GridSums._fields[:5],
        "production_wh + CASE WHEN net_import_wh > 0 THEN net_import_wh ELSE 0 END",
        "CASE WHEN loss_wh < 0 THEN loss_wh ELSE 0 END",
        "CASE WHEN loss_wh < 0 THEN 1 ELSE 0 END",
    )
    rows = tx.rows(
        f"SELECT {key}, {', '.join(f'sum({term})' for term in terms)} FROM grid_areas "
        f"WHERE {_STANDING} AND start >= ? AND start < ? GROUP BY 1 ORDER BY 1",
        *(area, span.start, span.end),
    )
    return {row[0]: GridSums(*row[1:]) for row in rows}


def suppliers_of(tx: Transaction, area: str, span: Span, brp: str) -> list[Row]:
    """Each supplier of a BRP, with its Wh produced and consumed."""
    return tx.rows(
        "SELECT supplier, sum(production_wh), sum(consumption_wh) FROM suppliers "
        f"WHERE {_STANDING} AND start >= ? AND start < ? AND brp = ? GROUP BY 1 ORDER BY 1",
        *(area, span.start, span.end, brp),
    )


def gained(tx: Transaction, area: str, span: Span) -> int:
    """The balancing account's flows in cents, without clearings."""
    statement = f"SELECT sum({_GAIN}) FROM account WHERE {_STANDING} AND start >= ? AND start < ?"
    return int(value(tx, statement, area, span.start, span.end) or 0)


def gains(tx: Transaction, area: str, span: Span) -> dict[int, int]:
    """The same for each period of the span."""
    statement = f"SELECT start, {_GAIN} FROM account WHERE {_STANDING} AND start >= ? AND start < ?"
    return dict(tx.rows(statement, area, span.start, span.end))


def posted_span(tx: Transaction, area: str) -> Span | None:
    """From the start of the first period with a posting, to just after that of the last."""
    first, last = (value(tx, f"SELECT {end}(start) FROM postings WHERE area = ?", area) for end in ("min", "max"))
    return None if first is None else Span(first, last + 1)


def clearings_near(tx: Transaction, area: str, span: Span) -> Iterator[Cleared]:
    """Those whose last period starts in the span, among others of the same months. An id says when one ends."""
    first, last = (np.datetime64(moment, "s").astype("datetime64[M]") for moment in (span.start, span.end + DAY))
    for month in np.arange(first, last + 1):
        yield from map(
            Cleared.model_validate_json, messages.starting_with(tx, JOURNAL, f"clearing/{area}/{month}")
        )


def consumption_by_brp(tx: Transaction, area: str, span: Span) -> dict[str, int]:
    """In Wh, of each BRP that has a record."""
    statement = (
        f"SELECT brp, sum(consumption_wh) FROM settlements WHERE shadow = '' AND {WITHIN} AND withdrawn = 0"
    )
    return dict(tx.rows(f"{statement} GROUP BY brp", area, span.start, span.end))


def short_prices(tx: Transaction, area: str, span: Span) -> list[tuple[int, int]]:
    """The start of each priced period, and what a short BRP pays."""
    statement = f"SELECT start, price_short_micros FROM prices WHERE shadow = '' AND {WITHIN} AND withdrawn = 0"
    return tx.rows(statement, area, span.start, span.end)


def last_priced(tx: Transaction, area: str, before: int) -> int | None:
    statement = "SELECT start FROM prices WHERE shadow = '' AND area = ? AND start < ? AND withdrawn = 0"
    found: int | None = value(tx, f"{statement} ORDER BY start DESC LIMIT 1", area, before)
    return found
