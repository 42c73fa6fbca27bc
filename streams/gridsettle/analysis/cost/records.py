"""A cost's figures as text cells, for JSON, CSV and frames alike. What is not known is None."""

from collections.abc import Callable, Iterator, Sequence
from heapq import nlargest
from typing import Any

import numpy as np

from gridsettle.analysis.cost.periods import Periods, Sums, sums_by, total
from gridsettle.analysis.cost.settling import Settled
from gridsettle.model.local_times import on_the_clock
from gridsettle.model.periods import local_time, utc_text
from gridsettle.model.units import WH_PER_MWH, Ints, decimal_text, divide, money_text, mwh_text, price_text
from gridsettle.settle.prices import DIRECTIONS

Record = dict[str, Any]

VOLUMES = ("production_mwh", "consumption_mwh", "scheduled_mwh")
MONEY = ("amount", "fees", "at_day_ahead", "cost")
OF_SUMS = (*VOLUMES, "long_mwh", "short_mwh", *MONEY, "cost_per_mwh", "cost_per_imbalance_mwh")
OF_A_PERIOD = (*VOLUMES, "imbalance_mwh", "price", "day_ahead_price", *MONEY)
PERIOD_COLUMNS = ("start", "local_start", "direction", *OF_A_PERIOD)
LEFT_OUT_COLUMNS = ("park", "start", "end", "periods", "reason")

_DEAREST = 10
_EXACT_DECIMALS = 12


def of_sums(sums: Sums, has_day_ahead: bool) -> Record:
    def per_mwh(wh: int) -> int | None:
        return divide(sums.cost_cents * WH_PER_MWH, wh) if wh else None

    costs = (
        sums.at_day_ahead_cents,
        sums.cost_cents,
        *map(per_mwh, (sums.metered_wh, sums.long_wh + sums.short_wh)),
    )
    money = (sums.amount_cents, sums.fees_cents, *(cents if has_day_ahead else None for cents in costs))
    cells = (*map(mwh_text, sums[1:6]), *(None if cents is None else money_text(cents) for cents in money))
    return {"periods": sums.periods} | dict(zip(OF_SUMS, cells, strict=True))


def by_month(settled: Settled) -> dict[str, Sums]:
    shown = on_the_clock(settled.pool.start, settled.area.clock.zone)
    months = sums_by(settled.pool, shown.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64))
    return {str(np.datetime64(month, "M")): sums for month, sums in months.items()}


def of_months(settled: Settled) -> list[Record]:
    return [{"month": month} | of_sums(sums, settled.has_day_ahead) for month, sums in by_month(settled).items()]


def of_parks(settled: Settled) -> list[Record]:
    return [{"park": name} | of_sums(total(own), settled.has_day_ahead) for name, own in settled.parks.items()]


def pooling_saves_cents(settled: Settled) -> int:
    """The imbalances are worth the same at the day-ahead price either way, so this is known without one."""
    apart = sum(total(periods).cost_cents for periods in settled.parks.values())
    return apart - total(settled.pool).cost_cents


def of_periods(settled: Settled, periods: Periods) -> Iterator[Record]:
    return (
        dict(zip(PERIOD_COLUMNS, row, strict=True)) for row in zip(*period_cells(settled, periods), strict=True)
    )


def period_cells(settled: Settled, periods: Periods) -> Sequence[Sequence[str | None]]:
    """By column. The value at day-ahead and the cost are not rounded, so that they add up to the totals."""

    def cells(text: Callable[[int], str], column: Ints, known: Ints | bool = True) -> list[str | None]:
        pairs = zip(column.tolist(), np.broadcast_to(known, column.shape).tolist(), strict=True)
        return [text(value) if is_known else None for value, is_known in pairs]

    zone, known = settled.area.clock.zone, settled.has_day_ahead
    volumes = (periods.production_wh, periods.consumption_wh, periods.scheduled_wh, periods.imbalance_wh)
    return (
        cells(utc_text, periods.start),
        cells(lambda start: local_time(start, zone).isoformat(), periods.start),
        [DIRECTIONS[index] for index in periods.direction.tolist()],
        *(cells(mwh_text, wh) for wh in volumes),
        cells(price_text, periods.price_micros, periods.has_price),
        cells(price_text, periods.day_ahead_micros, known),
        *(cells(money_text, cents) for cents in (periods.amount_cents, periods.fees_cents)),
        *(cells(_exact, product, known) for product in (periods.worth, periods.cost)),
    )


def dearest(settled: Settled) -> Periods:
    """By cost. Where no day-ahead price is known, that is what the BRP paid."""
    cost = settled.pool.cost.tolist()
    return settled.pool.take(np.array(nlargest(_DEAREST, range(len(cost)), key=cost.__getitem__)))


def of_left_out(settled: Settled) -> list[Record]:
    rows = (
        (park, utc_text(span.start), utc_text(span.end), settled.area.calendar.count(span), reason)
        for span, park, reason in settled.left_out
    )
    return [dict(zip(LEFT_OUT_COLUMNS, row, strict=True)) for row in rows]


def _exact(wh_micros: int) -> str:
    text, spare = decimal_text(wh_micros, _EXACT_DECIMALS), _EXACT_DECIMALS - 2
    return text[:-spare] + text[-spare:].rstrip("0")
