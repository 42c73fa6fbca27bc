"""All that the page shows of one local month: its prices, and with a BRP that BRP's money so far."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from fractions import Fraction
from functools import cached_property

import numpy as np

from gridsettle.analysis.cost.periods import Periods, Sums, periods_of, sums_by, total
from gridsettle.billing.lacking_inputs import lacking_feed
from gridsettle.charts.document import Chart
from gridsettle.charts.market import Course, MarketCharts, Price, payments
from gridsettle.model.outputs import FINAL, PRELIMINARY
from gridsettle.model.periods import Span, local_time, midnight
from gridsettle.model.records import PRICES, SETTLEMENTS, Figures, Kind
from gridsettle.model.refusal import counted
from gridsettle.model.units import CENTS, MICROS, money_text, mwh_text, rounded
from gridsettle.rules.area import Area
from gridsettle.store import followed, overview, periods, records
from gridsettle.store.records import Revision
from gridsettle.store.sql import Transaction
from gridsettle.web.page_overview import ALL, Document, sums_shown


@dataclass(frozen=True)
class Month:
    """With a `brp`, it holds prices and that BRP's own figures, and nothing else."""

    tx: Transaction
    area: Area
    day: date
    brp: str | None
    now: int

    def document(self) -> Document:
        tx, area, own = self.tx, self.area, self._own
        by_day = sums_by(own, np.array([self._day_of(at).toordinal() for at in own.start.tolist()])) if own else {}
        unknown = {self._day_of(at) for at in own.start[~own.has_day_ahead].tolist()} if own else set()
        days = [
            {"day": day.isoformat()}
            | self._state(starts)
            | _money(by_day.get(day.toordinal()), has_day_ahead=day not in unknown)
            for day, starts in self._days.items()
        ]
        final = own and total(own.take(np.isin(own.start, list(self._final))))
        return {
            "days": days,
            "total": self._state(self._ended) | _money(own and total(own), has_day_ahead=not unknown),
            "final": _money(final, has_day_ahead=not unknown),
            "lacks": list(self._lacks()),
            "charts": [chart.document() for chart in self._charts(by_day)],
            "brps": [
                {"brp": row[0]} | sums_shown(*row[1:])
                for row in (overview.settled_by(tx, "brp", area.name, self.span, None) if self.brp is None else ())
            ],
        }

    @cached_property
    def span(self) -> Span:
        month = next(self.area.months(Span(midnight(self.day, self.area.clock.zone))))
        return self.area.calendar.whole(month)

    @cached_property
    def _ended(self) -> Sequence[int]:
        calendar = self.area.calendar
        return list(calendar.starts(self.span.within(Span(end=calendar.start_of(self.now)))).tolist())

    @cached_property
    def _days(self) -> dict[date, Sequence[int]]:
        days, first, ended = {}, 0, self._ended
        while first < len(ended):
            day = self._day_of(ended[first])
            end = bisect_left(ended, midnight(day + timedelta(1), self.area.clock.zone), first + 1)
            days[day], first = ended[first:end], end
        return days

    @cached_property
    def _prices(self) -> dict[int, Revision]:
        return {each.row[1]: each for each in self._standing(PRICES, None)}

    @cached_property
    def _records(self) -> list[Revision]:
        return [] if self.brp is None else self._standing(SETTLEMENTS, self.brp)

    @cached_property
    def _own(self) -> Periods | None:
        rows = {PRICES: list(self._prices.values()), SETTLEMENTS: self._records}
        tables = {kind: kind.table([each.row for each in own]) for kind, own in rows.items()}
        return periods_of(Figures(tables, [])).get(self.brp or "")

    @cached_property
    def _final(self) -> set[int]:
        revisions = (*self._prices.values(), *self._records)
        return self._prices.keys() - {each.row[1] for each in revisions if each.status != FINAL}

    @cached_property
    def _waiting(self) -> dict[int, str]:
        return {each.start: each.lacks for each in periods.waiting(self.tx, self.area.name, self.span)}

    @cached_property
    def _missing(self) -> Counter[int]:
        own = self._own
        return Counter(dict(zip(own.start.tolist(), own.missing_meters.tolist(), strict=True)) if own else {})

    def _standing(self, kind: Kind, brp: str | None) -> list[Revision]:
        return records.page(self.tx, kind, self.area.name, self.span, brp, None, ALL)

    def _day_of(self, moment: int) -> date:
        return local_time(moment, self.area.clock.zone).date()

    def _state(self, starts: Sequence[int]) -> Document:
        priced = [Price.of(self._prices[at].row) for at in starts if at in self._prices]
        final, waiting = len(self._final.intersection(starts)), len(self._waiting.keys() & starts)
        status = "waiting" if waiting else None if not priced else FINAL if final == len(starts) else PRELIMINARY
        mean = Fraction(sum(each.price_short_micros for each in priced), len(priced) * MICROS) if priced else None
        return {
            "periods": len(starts),
            "final_periods": final,
            "unpriced_periods": len(starts) - len(priced),
            "missing_meters": sum(self._missing[at] for at in self._missing.keys() & starts),
            "mean_price": None if mean is None else money_text(rounded(mean * CENTS)),
            "status": status,
        }

    def _lacks(self) -> Iterator[Document]:
        """Only what a BRP may know: nothing here names a file, a message or another party."""
        for lack in lacking_feed(self.tx, self.area, self.span, self.now):
            yield {"text": lack.text, "day": None}
        if (feed := followed.status(self.tx, self.area.name)) and self.span.start < feed.since:
            yield {
                "text": f"prices are followed only from {self._day_of(feed.since)}; see --follow-from",
                "day": None,
            }
        known = self._prices.keys() | self._waiting.keys()
        groups = {
            f"waiting for {cause}": [at for at, lacks in self._waiting.items() if lacks == cause]
            for cause in sorted(set(self._waiting.values()))
        }
        groups["without any fact"] = [at for at in self._ended if at not in known]
        groups["with readings missing, which count as 0"] = sorted(+self._missing)
        if self._records:
            own = {each.row[1] for each in self._records}
            groups[f"without a meter or a schedule of {self.brp}"] = [at for at in self._prices if at not in own]
        for words, starts in groups.items():
            if starts:
                yield {
                    "text": f"{counted(len(starts), 'period')} {words}",
                    "day": self._day_of(starts[0]).isoformat(),
                }

    def _charts(self, by_day: dict[int, Sums]) -> Iterator[Chart]:
        if by_day:
            days = (by_day.get(day.toordinal()) for day in self._days)
            series = payments([None if sums is None else sums.fees_cents - sums.amount_cents for sums in days])
            yield Chart(
                "Cost by day", "", f"{self.area.currency}, with fees", list(self._days), series, "opposed", 2
            )
        if self._prices:
            course = Course(
                self.area, {at: Price.of(each.row) for at, each in self._prices.items()}, {}, self._waiting
            )
            yield MarketCharts(course, self.span).prices()


def _money(sums: Sums | None, has_day_ahead: bool) -> Document:
    if sums is None:
        return {}
    return {
        "short_mwh": mwh_text(sums.short_wh),
        "long_mwh": mwh_text(sums.long_wh),
        "amount": money_text(sums.amount_cents),
        "fees": money_text(sums.fees_cents),
        "cost": money_text(sums.fees_cents - sums.amount_cents),
        "against_day_ahead": money_text(sums.cost_cents) if has_day_ahead else None,
    }
