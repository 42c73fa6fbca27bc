"""Settle the periods that have changed and have ended."""

from dataclasses import dataclass, field

from gridsettle.live.intake import warn_once
from gridsettle.live.revising import revise
from gridsettle.model.outputs import Published
from gridsettle.model.periods import Span, united, without
from gridsettle.model.records import PRICES
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.coupling import SHARED_SERIES, Neighbour
from gridsettle.settle.figures import settle
from gridsettle.settle.grid_losses import FAULTS
from gridsettle.settle.market_data import MarketValues
from gridsettle.settle.schedules import Schedules
from gridsettle.settle.unplaced_meters import unplaced_warnings
from gridsettle.settle.volumes import Inputs
from gridsettle.store import facts, held_periods, periods, sums
from gridsettle.store.sql import Transaction

# Bounds the time for which one transaction holds up new facts.
_PERIODS_AT_ONCE = 200
# Settling a few unchanged periods between two changed ones costs less than a second round of queries.
_BRIDGED_PERIODS = 4


@dataclass
class Settled:
    """`delays_ms` has, for each period, the time from when it could first have been settled."""

    published: list[Published] = field(default_factory=list)
    delays_ms: list[int] = field(default_factory=list)
    more: bool = False


def settle_due(tx: Transaction, market: Market, now_ms: int) -> Settled:
    """The caller holds the settling lock."""
    periods.collect_changes(tx, market.areas)
    settled, now = Settled(), now_ms // 1000
    books = sum(len(area.books) for area in market.areas.values())
    for area in market.areas.values():
        calendar = area.calendar
        due = periods.due(tx, area, now, _PERIODS_AT_ONCE)
        fit = _PERIODS_AT_ONCE
        if len(due) > 1:
            reach = Span(due[0][0], calendar.end_of(due[-1][0]))
            fit = periods.that_fit(tx, area, reach, shared_by=books)
        due = due[:fit]
        bridged = _BRIDGED_PERIODS if len(due) * (_BRIDGED_PERIODS + 1) <= fit else 0
        for span in united((calendar.period(start) for start, _ in due), across=bridged * min(calendar.lengths)):
            settled.published += _settle_span(tx, market, area, span, now)
        settled.delays_ms += [now_ms - max(due_ms, calendar.end_of(start) * 1000) for start, due_ms in due]
        settled.more |= len(due) == min(fit, _PERIODS_AT_ONCE)
    return settled


def _settle_span(tx: Transaction, market: Market, area: Area, span: Span, now: int) -> list[Published]:
    inputs, published, touched = stored_inputs(tx, market, area, span), [], set[int]()
    for warning in unplaced_warnings(area, span, inputs.holders, inputs.steps):
        warn_once(warning)
    for shadow, under_rules in area.books.items():
        kept = held_periods.spans(tx, area, span, shadow)
        touched.update(start for each in kept for start in area.calendar.starts(each).tolist())
        for part in without(span, kept):
            figures = settle(under_rules, part, inputs)
            published += revise(tx, area, shadow, part, figures, now)
            for detail in sorted({each.detail for each in figures.waiting if each.lacks in FAULTS}):
                warn_once(f"periods of {area.name} wait: {detail}")
            periods.put_waiting(tx, area.name, part, figures.waiting, shadow)
            touched.update(figures.tables[PRICES]["start"].to_pylist(), (each.start for each in figures.waiting))
    periods.mark_settled(tx, area.name, span, touched)
    return published


def stored_inputs(tx: Transaction, market: Market, area: Area, span: Span) -> Inputs:
    with_period_before = area.calendar.with_period_before(span)
    return Inputs(
        *sums.load(tx, market, area, span),
        schedules=Schedules.of(facts.schedules(tx, area.name, span)),
        activations=facts.standing_activations(tx, area.name, span),
        market=MarketValues.of(facts.market_values(tx, area.name, with_period_before)),
        neighbours=stored_neighbours(tx, area, span),
    )


def stored_neighbours(tx: Transaction, area: Area, span: Span) -> list[Neighbour]:
    return [
        Neighbour(name, facts.standing_activations(tx, name, span), shared_series(tx, name, span))
        for name in area.coupled
    ]


def shared_series(tx: Transaction, area: str, span: Span) -> MarketValues:
    return MarketValues.of(facts.market_values(tx, area, span, SHARED_SERIES))
