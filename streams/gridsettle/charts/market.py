"""The charts of a market, which the live page and a replay's report both show."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from gridsettle.charts.document import Chart
from gridsettle.model.periods import DAY, HOUR, Span, local_time
from gridsettle.model.records import PRICES, Row
from gridsettle.model.units import CENTS, MICROS, WH_PER_MWH
from gridsettle.rules.area import Area
from gridsettle.writers.results.totals import BrpTotal

# Beyond this, a period is narrower than a pixel.
_LONGEST_BY_PERIOD = 8 * DAY + HOUR
_BRPS_SHOWN = 12
_LEVELS = {1: "short", 0: "balanced", -1: "long"}


class Price(NamedTuple):
    direction: str | None
    up_wh: int
    down_wh: int
    price_short_micros: int
    price_long_micros: int
    day_ahead_price_micros: int | None
    rules: str

    @classmethod
    def of(cls, row: Row) -> "Price":
        return cls._make(_PRICE_CELLS(row))


_PRICE_CELLS = itemgetter(*(PRICES.index[name] for name in Price._fields))


@dataclass
class Course:
    """How an area's periods went, each by its start. `waiting` has what a period lacks."""

    area: Area
    prices: dict[int, Price] = field(default_factory=dict)
    balances_cents: dict[int, int] = field(default_factory=dict)
    waiting: dict[int, str] = field(default_factory=dict)


class MarketCharts:
    """By period, or over a long span by local day."""

    def __init__(self, course: Course, span: Span) -> None:
        self._course, self._currency = course, course.area.currency
        self._daily = span.end - span.start > _LONGEST_BY_PERIOD
        places = _days(course, span) if self._daily else _periods(course.area, span)
        self._x, self._starts = [x for x, _ in places], [starts for _, starts in places]
        self._prices = [[course.prices[s] for s in starts if s in course.prices] for starts in self._starts]
        self._hatched = {
            index: f"Waiting for {', '.join(lacks)}"
            for index, starts in enumerate(self._starts)
            if (lacks := sorted({course.waiting[s] for s in starts if s in course.waiting}))
        }

    def prices(self) -> Chart:
        def mean(name: str, prices: list[Price]) -> float | None:
            known = [micros for price in prices if (micros := getattr(price, f"{name}_micros")) is not None]
            return sum(known) / (len(known) * MICROS) if known else None

        columns = {"Short pays": "price_short", "Long gets": "price_long", "Day-ahead": "day_ahead_price"}
        series = {label: self._each(partial(mean, name)) for label, name in columns.items()}
        unit = f"{self._currency}/MWh" + ", the mean of each day" * self._daily
        chart = self._chart("Imbalance prices", unit, series)
        return replace(chart, style="lines" if self._daily else "steps", reference="Day-ahead", wide=True)

    def direction(self) -> Chart:
        def hours(level: int, starts: list[int]) -> float | None:
            prices, calendar = self._course.prices, self._course.area.calendar
            priced = [start for start in starts if start in prices]
            seconds = sum(calendar.seconds_at(at) for at in priced if prices[at].direction == _LEVELS[level])
            return level * seconds / HOUR if priced else None

        def lane(level: int, prices: list[Price]) -> int | None:
            return level if prices[0].direction == _LEVELS[level] else None

        if self._daily:
            series = {_LEVELS[n].title(): [hours(n, starts) for starts in self._starts] for n in (1, -1)}
            return replace(self._chart("System direction", "hours a day", series), wide=True)
        series = {_LEVELS[level]: self._each(partial(lane, level)) for level in (1, -1, 0)}
        chart = self._chart("System direction", "", series)
        return replace(chart, levels=_LEVELS, reference="balanced", wide=True)

    def activations(self) -> Chart:
        series = {
            "Up": self._each(lambda prices: sum(price.up_wh for price in prices) / WH_PER_MWH),
            "Down": self._each(lambda prices: -sum(price.down_wh for price in prices) / WH_PER_MWH),
        }
        return replace(self._chart("Activated energy", "MWh" + " a day" * self._daily, series), decimals=3)

    def balance(self) -> Chart:
        balances = self._course.balances_cents
        closing = ([balances[start] for start in starts if start in balances] for starts in self._starts)
        series = {"Balance": [cents[-1] / CENTS if cents else None for cents in closing]}
        return replace(self._chart("Balancing account", self._currency, series), style="steps")

    def losses(self, wh: Mapping[int, tuple[int, int]]) -> Chart:
        """By the start of each period, the sums of the positive losses and of the negative ones."""
        series = {
            label: [wh[start][side] / WH_PER_MWH if start in wh else None for (start,) in self._starts]
            for side, label in enumerate(("Lost", "Negative"))
        }
        return replace(self._chart("Grid losses", "MWh, over all grid areas", series), decimals=3, wide=True)

    def of_brp(self, totals: Mapping[int, BrpTotal]) -> list[Chart]:
        """`totals` are one BRP's, by the start of their period. For a span that is shown by period."""
        volumes, costs = _brp_series([totals.get(start) for (start,) in self._starts])
        imbalance = replace(self._chart("Imbalance", "MWh", volumes), decimals=3)
        return [imbalance, self._chart("Cost", f"{self._currency}, with fees", costs)]

    def _each(self, figure: Callable[[list[Price]], Any]) -> list[Any]:
        return [figure(prices) if prices else None for prices in self._prices]

    def _chart(self, title: str, unit: str, series: Mapping[str, Sequence[Any]]) -> Chart:
        return Chart(title, "", unit, self._x, series, "opposed", decimals=2, hatched=self._hatched)


def cost_cents(total: BrpTotal) -> int:
    """What the BRP pays, fees included, less what it is paid."""
    return total.fees_cents - total.amount_cents


def brp_charts(totals: Mapping[str, BrpTotal], currency: str) -> list[Chart]:
    """The BRPs with the most imbalance, and those with the largest cost or gain."""

    def largest(size: Callable[[BrpTotal], int]) -> list[str]:
        return sorted(totals, key=lambda brp: (-size(totals[brp]), brp))[:_BRPS_SHOWN]

    by_volume = largest(lambda total: total.long_wh + total.short_wh)
    by_cost = sorted(largest(lambda total: abs(cost_cents(total))), key=lambda brp: -cost_cents(totals[brp]))
    (volumes, _), (_, costs) = (_brp_series([totals[brp] for brp in brps]) for brps in (by_volume, by_cost))
    part = f"; the largest {_BRPS_SHOWN} of {len(totals):,}" * (len(totals) > _BRPS_SHOWN)
    return [
        Chart("BRPs by imbalance", "", f"MWh{part}", by_volume, volumes, "opposed", decimals=3),
        Chart("BRPs by cost", "", f"{currency}, with fees{part}", by_cost, costs, "opposed", decimals=2),
    ]


def payments(costs_cents: Sequence[int | None]) -> dict[str, list[Any]]:
    """The two series of an opposed chart."""
    return {
        label: [None if cents is None else side(-cents, 0) / CENTS for cents in costs_cents]
        for label, side in (("Pays", min), ("Is paid", max))
    }


def _brp_series(totals: Sequence[BrpTotal | None]) -> tuple[dict[str, list[Any]], dict[str, list[Any]]]:
    def in_mwh(wh: Callable[[BrpTotal], int]) -> list[float | None]:
        return [None if total is None else wh(total) / WH_PER_MWH for total in totals]

    volumes = {"Short": in_mwh(lambda total: -total.short_wh), "Long": in_mwh(lambda total: total.long_wh)}
    return volumes, payments([None if total is None else cost_cents(total) for total in totals])


def _periods(area: Area, span: Span) -> list[tuple[date, list[int]]]:
    starts = area.calendar.starts(span).tolist()
    return [(local_time(start, area.clock.zone), [start]) for start in starts]


def _days(course: Course, span: Span) -> list[tuple[date, list[int]]]:
    def day_of(moment: int) -> date:
        return local_time(moment, course.area.clock.zone).date()

    starts = defaultdict(list)
    for start in sorted({*course.prices, *course.waiting}):
        starts[day_of(start)].append(start)
    first, last = day_of(span.start), day_of(span.end - 1)
    days = (first + timedelta(n) for n in range((last - first).days + 1))
    return [(day, starts[day]) for day in days]
