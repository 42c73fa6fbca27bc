"""A BRP's report: when its imbalance cost it money, and why."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate
from pathlib import Path

import numpy as np

from gridsettle.analysis.cost import records, tables
from gridsettle.analysis.cost.periods import Periods, Sums, sums_by, total
from gridsettle.analysis.cost.settling import Settled
from gridsettle.analysis.cost.tables import money, mwh
from gridsettle.charts.document import Chart, Section, Table, write_sections
from gridsettle.model.local_times import on_the_clock
from gridsettle.model.periods import DAY, HOUR, local_time
from gridsettle.model.refusal import counted
from gridsettle.model.units import decimal_text, divide
from gridsettle.settle.amounts import cents_of
from gridsettle.settle.prices import DIRECTIONS

_GAPS_SHOWN = 50
_MOST_PERIODS_DRAWN = 300
_SIDES = ("Against the system", "With the system", "System balanced", "Direction not known", "No imbalance")


def write_report(path: Path, settled: Settled, how_read: Sequence[str]) -> None:
    report = _Report(settled)
    sections = [report.summary(), report.over_time(), report.sides(), report.forecast(), report.worst()]
    read = Section(
        "Data", " ".join(line.strip() for line in how_read), {}, [], _tables(tables.left_out(settled, _GAPS_SHOWN))
    )
    write_sections(path, f"Imbalance cost in {settled.area.name}", [*sections, read])


class _Report:
    """Without day-ahead prices, a cost is fees less the amount. That is shown as what was paid."""

    def __init__(self, settled: Settled) -> None:
        self._settled, self._pool, self._currency = settled, settled.pool, settled.area.currency
        self._what = "Cost" if settled.has_day_ahead else "Net payment"
        self._total, self._shown = total(settled.pool), on_the_clock(settled.pool.start, settled.area.clock.zone)

    def summary(self) -> Section:
        settled, several = self._settled, len(self._settled.parks) > 1
        every = list(tables.totals(settled))
        in_money = sorted(
            (each for each in every if each[2] != "MWh"), key=lambda each: not each[0].startswith("Cost")
        )
        figures = {f"{label}, {unit}": f"{value:,}" for label, value, unit in in_money}
        volumes = Table("Volumes", ["", "MWh"], [each[:2] for each in every if each[2] == "MWh"])
        meaning = "The cost is the imbalance's day-ahead value, less the amount paid to you, plus fees."
        if not settled.has_day_ahead:
            meaning = tables.without_day_ahead(settled)
            meaning += " The charts show the net payment: fees, less the amount paid to you."
        lead = [f"{tables.counted_periods(settled)}.", meaning, *[tables.pooling(settled)] * several]
        lead += [f"{tables.left_out(settled, _GAPS_SHOWN).title}."] * bool(settled.left_out)
        return Section("", " ".join(lead), figures, [], [*_tables(tables.parks(settled)) * several, volumes])

    def over_time(self) -> Section:
        pool, zone = self._pool, self._settled.area.clock.zone
        x: Sequence[date]
        if len(pool.start) <= _MOST_PERIODS_DRAWN and np.ptp(pool.start) < 4 * DAY:
            step, keys, by = (
                "period",
                self._settled.area.calendar.starts(tables.span_of(self._settled)).tolist(),
                pool.start,
            )
            x = [local_time(start, zone) for start in keys]
        else:
            step, by = "day", self._shown // DAY
            keys = range(by[0], by[-1] + 1)
            x = [date(1970, 1, 1) + timedelta(days=day) for day in keys]
        sums = sums_by(pool, by)
        each = [money(sums[key].cost_cents) if key in sums else None for key in keys]
        so_far = list(map(money, accumulate(sums[key].cost_cents if key in sums else 0 for key in keys)))
        charts = [
            Chart(f"{self._what} by {step}", "", self._currency, x, {self._what: each}, "bars", 2, wide=True),
            Chart(f"{self._what} so far", "", self._currency, x, {self._what: so_far}, decimals=2),
            self._by_hour(
                f"{self._what} by hour of day", self._currency, self._what, lambda own: money(own.cost_cents)
            ),
        ]
        return Section("Over time", "", {}, charts, _tables(tables.months(self._settled)))

    def sides(self) -> Section:
        own, system = np.sign(self._pool.imbalance_wh), self._pool.direction
        system_is = {name: system == DIRECTIONS.index(name) for name in DIRECTIONS}
        against = np.where(own < 0, system_is["short"], system_is["long"])
        side = np.select([own == 0, system_is[None], system_is["balanced"], against], [4, 3, 2, 0], 1)
        if system_is[None].all():
            return Section("With or against", "The price files do not give the system's direction.", {}, [], [])
        sums = {_SIDES[key]: each for key, each in sums_by(self._pool, side).items()}
        lead = (
            "You are against the system when you add to its imbalance: short while it is short, or long while "
            "it is long. You are with it when your imbalance helps."
        )
        names = [
            name.removesuffix(" the system").removeprefix("System ").removeprefix("Direction ").capitalize()
            for name in sums
        ]
        costs = {self._what: [money(each.cost_cents) for each in sums.values()]}
        volumes = {"Imbalance": [mwh(each.long_wh + each.short_wh) for each in sums.values()]}
        charts = [
            Chart(f"{self._what}, with or against the system", "", self._currency, names, costs, "bars", 2),
            Chart("Imbalance, with or against the system", "", "MWh", names, volumes, "bars", 3),
        ]
        return Section(
            "With or against",
            lead,
            {},
            charts,
            _tables(tables.of_sums(self._settled, "By side", "You were", sums)),
        )

    def forecast(self) -> Section:
        """The forecast is what was traded, and its error the imbalance."""
        sums = self._total
        net_wh, figures = sums.long_wh - sums.short_wh, {}
        lead = f"On balance you were {'short' if net_wh < 0 else 'long'} by {mwh(abs(net_wh)):,} MWh."
        if sums.metered_wh:
            excess_wh = -net_wh if abs(sums.production_wh) >= abs(sums.consumption_wh) else net_wh
            figures["Bias"] = f"{_percent(excess_wh, sums.metered_wh):+} %"
            figures["Mean absolute error"] = f"{_percent(sums.long_wh + sums.short_wh, sums.metered_wh)} %"
            lead += f" The forecast that you traded was too {'high' if excess_wh > 0 else 'low'}." * bool(net_wh)
            lead += " Both figures are shares of the metered energy."
        figures["Periods long"] = f"{_percent(int((self._pool.imbalance_wh > 0).sum()), sums.periods)} %"
        figures["Periods short"] = f"{_percent(int((self._pool.imbalance_wh < 0).sum()), sums.periods)} %"

        def mean_mw(own: Sums) -> Decimal:
            return mwh(divide(own.long_wh - own.short_wh, own.periods))

        per_hour = HOUR // self._settled.area.calendar.seconds_at(self._pool.start)
        in_watts = self._pool._replace(imbalance_wh=self._pool.imbalance_wh * per_hour)
        months = records.by_month(replace(self._settled, pool=in_watts))
        charts = [
            self._by_hour("Mean imbalance by hour of day", "MW, long is positive", "Imbalance", mean_mw, in_watts),
            Chart(
                "Mean imbalance by month",
                "",
                "MW, long is positive",
                list(months),
                {"Imbalance": list(map(mean_mw, months.values()))},
                "bars",
                3,
            ),
        ]
        return Section("Forecast bias", lead, figures, charts, [])

    def worst(self) -> Section:
        so_far, count = (
            list(accumulate(sorted(self._pool.cost.tolist(), reverse=True), initial=0)),
            len(self._pool.start),
        )
        ranks = [-(-count * percent // 100) for percent in range(101)]
        curve = [cents_of(so_far[rank]) for rank in ranks]
        worst, whole, what = curve[1], self._total.cost_cents, self._what.lower()
        figures = {
            f"Worst {counted(ranks[1], 'period')}, {self._currency}": f"{money(worst):,}",
            f"All other periods, {self._currency}": f"{money(whole - worst):,}",
        }
        lead = f"The {what} is not above 0 in all, so the worst periods have no share of it."
        if whole > 0:
            figures[f"Share of the {what}"] = f"{_percent(worst, whole):,} %"
            lead = f"The worst 1% of the periods make up {_percent(worst, whole):,}% of the {what}."
            lead += " That is more than all of it, since the other periods gained on the whole." * (worst > whole)
        if (losses := cents_of(max(so_far))) > 0:
            figures["Share of the losses"] = f"{_percent(min(worst, losses), losses):,} %"
            lead += f" The periods with a loss add up to {money(losses):,} {self._currency}."
        series = {self._what: list(map(money, curve))}
        chart = Chart(
            f"{self._what} so far, dearest periods first",
            "% of periods",
            self._currency,
            range(101),
            series,
            decimals=2,
            wide=True,
        )
        return Section("Worst periods", lead, figures, [chart], _tables(tables.dearest(self._settled)))

    def _by_hour(
        self, title: str, unit: str, name: str, figure: Callable[[Sums], Decimal], of: Periods | None = None
    ) -> Chart:
        hours = sums_by(of or self._pool, self._shown % DAY // HOUR)
        values = [figure(hours[hour]) if hour in hours else None for hour in range(24)]
        return Chart(
            title, f"Hour, in {self._settled.area.clock.zone.key}", unit, range(24), {name: values}, "bars"
        )


def _percent(part: int, whole: int) -> Decimal:
    return Decimal(decimal_text(divide(part * 1000, whole), 1))


def _tables(titled: tables.Titled) -> list[Table]:
    """The money comes first among the figures, where a narrow screen shows it."""
    first = "Cost" if "Cost" in titled.headings else "Amount"
    order = sorted(range(len(titled.headings)), key=lambda n: (n > 0, titled.headings[n] != first))
    rows = [[row[n] for n in order] for row in titled.rows]
    return [Table(titled.title, [titled.headings[n] for n in order], rows)] if rows else []
