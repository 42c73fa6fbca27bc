"""A BRP's settled periods as columns, and their sums."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.records import PRICES, SETTLEMENTS, Figures
from gridsettle.model.units import Flags, Ints, magnitude, sum_by
from gridsettle.settle.amounts import WH_MICROS_PER_CENT, cents_of
from gridsettle.settle.prices import DIRECTIONS

_SUMMED = (
    "production_wh",
    "consumption_wh",
    "scheduled_wh",
    "activated_wh",
    "imbalance_wh",
    "amount_cents",
    "fees_cents",
    "missing_meters",
)


class Periods(NamedTuple):
    """In order of time. Two portfolios are added up, and have no one price. `direction` indexes DIRECTIONS.

    `planned_wh` is the production plan, and is known only where there are two portfolios.
    """

    start: Ints
    production_wh: Ints
    consumption_wh: Ints
    scheduled_wh: Ints
    activated_wh: Ints
    imbalance_wh: Ints
    amount_cents: Ints
    fees_cents: Ints
    missing_meters: Ints
    planned_wh: Ints
    price_micros: Ints
    has_price: Flags
    is_single_price: Flags
    day_ahead_micros: Ints
    has_day_ahead: Flags
    direction: Ints

    @classmethod
    def joined(cls, parts: Sequence["Periods"]) -> "Periods":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, which: Ints | Flags) -> "Periods":
        return Periods(*(column[which] for column in self))

    @property
    def worth(self) -> Ints:
        """The imbalance times the day-ahead price, in Wh times millionths. It may not fit in 64 bits."""
        product: Ints = _wide_enough(self.imbalance_wh, magnitude(self.day_ahead_micros)) * self.day_ahead_micros
        return product

    @property
    def cost(self) -> Ints:
        """Unrounded, in the same unit."""
        cost: Ints = (
            self.worth + _wide_enough(self.fees_cents - self.amount_cents, WH_MICROS_PER_CENT) * WH_MICROS_PER_CENT
        )
        return cost


class Sums(NamedTuple):
    """`short_wh` is not negative."""

    periods: int
    production_wh: int
    consumption_wh: int
    scheduled_wh: int
    long_wh: int
    short_wh: int
    amount_cents: int
    fees_cents: int
    at_day_ahead_cents: int

    @property
    def cost_cents(self) -> int:
        return self.at_day_ahead_cents - self.amount_cents + self.fees_cents

    @property
    def metered_wh(self) -> int:
        return abs(self.production_wh) + abs(self.consumption_wh)


def periods_of(figures: Figures) -> dict[str, Periods]:
    """By BRP."""
    prices, records = figures.tables[PRICES], figures.tables[SETTLEMENTS]
    if not records.num_rows:
        return {}
    brps, brp = arrays.encode(arrays.whole(records["brp"]))
    period = _ints(prices, "start").searchsorted(_ints(records, "start"))
    cells, first, cell, count = np.unique(
        brp * len(prices) + period, return_index=True, return_inverse=True, return_counts=True
    )
    period, day_ahead = period[first], arrays.whole(prices["day_ahead_price_micros"])
    portfolios, portfolio = arrays.encode(arrays.whole(records["portfolio"]))
    produces = np.array([name == "production" for name in portfolios.to_pylist()])[portfolio]
    directions, direction = arrays.encode(arrays.whole(prices["direction"]))
    has_day_ahead = arrays.present(day_ahead)
    every = Periods(
        start=_ints(prices, "start")[period],
        **{name: sum_by(cell, _ints(records, name), len(cells)) for name in _SUMMED},
        planned_wh=sum_by(cell, -_ints(records, "scheduled_wh") * produces, len(cells)),
        price_micros=_ints(records, "price_micros")[first],
        has_price=count == 1,
        is_single_price=(count == 1)
        & (_ints(prices, "price_short_micros") == _ints(prices, "price_long_micros"))[period],
        day_ahead_micros=(arrays.to_numpy(day_ahead) * has_day_ahead)[period],
        has_day_ahead=has_day_ahead[period],
        direction=np.array(list(map(DIRECTIONS.index, directions.to_pylist())))[direction][period],
    )
    return {name: every.take(brp[first] == number) for number, name in enumerate(brps.to_pylist())}


def total(periods: Periods) -> Sums:
    return sums_by(periods, np.zeros(len(periods.start), np.int64)).get(0, Sums(*[0] * len(Sums._fields)))


def sums_by(periods: Periods, keys: Ints) -> dict[int, Sums]:
    """In order of key. The value at day-ahead is rounded as a running total, so that the parts add up."""
    if not len(keys):
        return {}
    order = np.argsort(keys, kind="stable")
    distinct, firsts, counts = np.unique(keys[order], return_index=True, return_counts=True)
    long, short = np.maximum(periods.imbalance_wh, 0), np.maximum(-periods.imbalance_wh, 0)
    volumes = (periods.production_wh, periods.consumption_wh, periods.scheduled_wh, long, short)
    columns = (*volumes, periods.amount_cents, periods.fees_cents, periods.worth)
    *sums, worth = (np.add.reduceat(_wide_enough(column[order], len(keys)), firsts).tolist() for column in columns)
    at_day_ahead = [b - a for a, b in pairwise(map(cents_of, accumulate(worth, initial=0)))]
    return dict(zip(distinct.tolist(), map(Sums, counts.tolist(), *sums, at_day_ahead), strict=True))


def _wide_enough(values: Ints, factor: int) -> Ints:
    """As Python's unbounded integers, if so many times one of them might not fit in 64 bits."""
    return values if magnitude(values) * factor < limits.TOTAL else values.astype(object)


def _ints(table: pa.Table, name: str) -> Ints:
    return arrays.to_numpy(arrays.whole(table[name]))
