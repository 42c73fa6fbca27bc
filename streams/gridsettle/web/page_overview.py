"""All that the page shows of one local day. Its shape is the page's own, and no part of the API."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

from gridsettle.charts.market import Course, MarketCharts, Price, brp_charts, cost_cents
from gridsettle.model.outputs import FINAL, PRELIMINARY
from gridsettle.model.periods import Span, local_time, midnight, utc_text
from gridsettle.model.records import PRICES, SETTLEMENTS
from gridsettle.model.units import money_text, mwh_text
from gridsettle.rules.area import Area
from gridsettle.store import overview, periods, records
from gridsettle.store.records import Revision
from gridsettle.store.sql import Transaction
from gridsettle.web.page_balance import balances_after
from gridsettle.web.page_grid import grid_parts
from gridsettle.web.record_texts import fields_of
from gridsettle.writers.results.totals import BrpTotal

Document = dict[str, Any]

ALL = 2**31 - 1


@dataclass(frozen=True)
class Overview:
    """With a `brp`, it holds prices and that BRP's own figures, and nothing else."""

    tx: Transaction
    area: Area
    day: date
    brp: str | None

    def document(self, start: int | None) -> Document:
        """Lists the BRP's records, or else those of the period at `start`."""
        tx, area, span, brp = self.tx, self.area, self.span, self.brp
        prices = {each.row[1]: each for each in records.page(tx, PRICES, area.name, span, None, None, ALL)}
        waiting = {each.start: each.lacks for each in periods.waiting(tx, area.name, span)}
        course = Course(area, {at: Price.of(each.row) for at, each in prices.items()}, waiting=waiting)
        by_period, by_brp = (overview.settled_by(tx, key, area.name, span, brp) for key in ("start", "brp"))
        sums = {row[0]: sums_shown(*row[1:]) for row in by_period}
        if brp is None:
            course.balances_cents = balances_after(tx, area, span)
        market = MarketCharts(course, span)
        charts = [market.prices(), market.direction()]
        if brp is not None:
            charts += market.of_brp({row[0]: BrpTotal(*row[1:-1]) for row in by_period})
        else:
            charts += [market.activations(), market.balance()]
            if losses := overview.grid_areas_by(tx, "start", area.name, span):
                by_sign = {at: (each.loss_wh - each.negative_wh, each.negative_wh) for at, each in losses.items()}
                charts.append(market.losses(by_sign))
            charts += brp_charts({row[0]: BrpTotal(*row[1:-1]) for row in by_brp}, area.currency) if by_brp else []
        return {
            "periods": [self._period(at, course, prices.get(at), sums.get(at)) for at in self._labels],
            "charts": [chart.document() for chart in charts],
            "brps": [{"brp": row[0]} | sums_shown(*row[1:]) for row in by_brp],
            "records": self._records(start),
            **grid_parts(tx, area.name, span if start is None else Span(start, start + 1), brp),
        }

    @cached_property
    def span(self) -> Span:
        ends = (midnight(self.day + timedelta(days), self.area.clock.zone) for days in (0, 1))
        return self.area.calendar.whole(Span(*ends))

    @cached_property
    def _labels(self) -> dict[int, str]:
        """Local times. Those that autumn repeats have their zone's name."""
        starts = self.area.calendar.starts(self.span).tolist()
        times = {start: local_time(start, self.area.clock.zone) for start in starts}
        seen = Counter(time.time() for time in times.values())
        return {at: time.strftime("%H:%M %Z" if seen[time.time()] > 1 else "%H:%M") for at, time in times.items()}

    def _period(self, start: int, course: Course, price: Revision | None, sums: Document | None) -> Document:
        period: Document = {"start": utc_text(start), "label": self._labels[start], "status": None}
        if start in course.waiting:
            return period | {"status": "waiting", "lacks": course.waiting[start]}
        if price is None:
            return period
        final = price.status == FINAL and (sums is None or sums["status"] == FINAL)
        period |= {**fields_of(PRICES, price.row), **(sums or {}), "status": FINAL if final else PRELIMINARY}
        if start in course.balances_cents:
            period["balance"] = money_text(course.balances_cents[start])
        return period

    def _records(self, start: int | None) -> list[Document]:
        if start is None and self.brp is None:
            return []
        span = self.span if start is None else Span(start, start + 1)
        return [
            {**fields_of(SETTLEMENTS, row), "revision": revision, "status": status}
            for row, revision, status, _ in records.page(
                self.tx, SETTLEMENTS, self.area.name, span, self.brp, None, ALL
            )
        ]


def sums_shown(*sums: int) -> Document:
    total, not_final = BrpTotal(*sums[:-1]), sums[-1]
    return {
        "long_mwh": mwh_text(total.long_wh),
        "short_mwh": mwh_text(total.short_wh),
        "amount": money_text(total.amount_cents),
        "fees": money_text(total.fees_cents),
        "cost": money_text(cost_cents(total)),
        "missing_meters": total.missing_readings,
        "status": PRELIMINARY if not_final else FINAL,
    }
