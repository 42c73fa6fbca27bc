"""A replay's report: for each area, the live page's charts over the whole span."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from heapq import nlargest, nsmallest
from pathlib import Path

from gridsettle.charts.document import Section, Table, write_sections
from gridsettle.charts.market import Course, MarketCharts, Price, brp_charts, cost_cents
from gridsettle.model.periods import Span, local_time
from gridsettle.model.records import ACCOUNT, PRICES, Figures, rows_of
from gridsettle.model.refusal import counted
from gridsettle.model.units import money_text, mwh_text, price_text
from gridsettle.rules.area import Area
from gridsettle.writers.results.totals import AreaTotal, Totals

_EXTREMES_SHOWN = 5
_RUNS_SHOWN = 50


def reported(parts: Iterable[Figures], areas: Mapping[str, Area], path: Path | None) -> Iterator[Figures]:
    """Passes on the figures, which are in order of area and time. With a path, writes their report at the end."""
    if path is None:
        yield from parts
        return
    totals, courses = Totals(), {name: Course(area) for name, area in areas.items()}
    for figures in parts:
        for (name, start, *_), cents in zip(rows_of(figures.tables[ACCOUNT]), totals.add(figures), strict=True):
            courses[name].balances_cents[start] = cents
        for row in rows_of(figures.tables[PRICES]):
            courses[row[0]].prices[row[1]] = Price.of(row)
        for name, start, lacks, _ in figures.waiting:
            courses[name].waiting[start] = lacks
        yield figures
    write_sections(path, "Imbalance settlement", [_section(courses[n], totals.areas[n]) for n in sorted(courses)])


def _section(course: Course, total: AreaTotal) -> Section:
    area, starts = course.area, [*course.prices, *course.waiting]
    if not starts:
        return Section(area.name, "No period was settled.", {}, [], [])
    span = Span(min(starts), area.calendar.end_of(max(starts)))
    rules = ", then ".join(dict.fromkeys(price.rules for price in course.prices.values()))
    lead = f"{_local(area, span.start)} to {_local(area, span.end)}, on the clock of {area.clock.zone.key}."
    figures = {
        "Periods settled": f"{total.periods:,}",
        "Periods waiting": f"{len(course.waiting):,}",
        "Missing readings": f"{sum(brp.missing_readings for brp in total.brps.values()):,}",
        "Balancing account": f"{Decimal(money_text(total.balance_cents)):,} {area.currency}",
    }
    market = MarketCharts(course, span)
    charts = [market.prices(), market.direction(), market.activations(), market.balance()]
    charts += brp_charts(total.brps, area.currency) if total.brps else []
    tables = [table for table in (_waiting(area, total), _brps(area, total), *_extremes(course)) if table.rows]
    return Section(area.name, lead + f" Rules: {rules}." * bool(rules), figures, charts, tables)


def _local(area: Area, moment: int) -> str:
    return local_time(moment, area.clock.zone).strftime("%Y-%m-%d %H:%M %Z")


def _brps(area: Area, total: AreaTotal) -> Table:
    money = (f"{name} {area.currency}" for name in ("Paid to BRP", "Fees", "Cost"))
    rows = [
        [
            brp,
            *(Decimal(mwh_text(wh)) for wh in (own.short_wh, own.long_wh)),
            *(Decimal(money_text(cents)) for cents in (own.amount_cents, own.fees_cents, cost_cents(own))),
            own.missing_readings,
        ]
        for brp, own in sorted(total.brps.items(), key=lambda item: (-cost_cents(item[1]), item[0]))
    ]
    return Table("BRPs", ["BRP", "Short MWh", "Long MWh", *money, "Missing readings"], rows)


def _extremes(course: Course) -> Iterator[Table]:
    """A day's mean hides them."""
    prices = course.prices
    for caption, starts in (
        ("Highest", nlargest(_EXTREMES_SHOWN, prices, key=lambda start: prices[start].price_short_micros)),
        ("Lowest", nsmallest(_EXTREMES_SHOWN, prices, key=lambda start: prices[start].price_long_micros)),
    ):
        rows = []
        for start in starts:
            direction, _, _, *micros, _ = prices[start]
            shown = (None if each is None else Decimal(price_text(each)) for each in micros)
            rows.append([_local(course.area, start), direction or "", *shown])
        headings = ["Period", "System", "Short pays", "Long gets", "Day-ahead"]
        yield Table(f"{caption} prices, in {course.area.currency}/MWh", headings, rows)


def _waiting(area: Area, total: AreaTotal) -> Table:
    rows = [
        [_local(area, run.first.start), counted(run.periods, "period"), run.first.lacks]
        for run in total.waiting[:_RUNS_SHOWN]
    ]
    part = f": the first {_RUNS_SHOWN} stretches; waiting.csv has all" * (len(total.waiting) > _RUNS_SHOWN)
    return Table(f"Waiting, and left out of every figure{part}", ["From", "For", "Lacks"], rows)
