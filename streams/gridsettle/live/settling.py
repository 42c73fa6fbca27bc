"""Settle the periods that have changed and have ended."""

from dataclasses import dataclass, field

from gridsettle.live.revising import revise
from gridsettle.model.outputs import Published
from gridsettle.model.periods import Span, united
from gridsettle.model.records import PRICES
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.figures import settle
from gridsettle.settle.schedules import Schedules
from gridsettle.settle.volumes import Inputs
from gridsettle.store import facts, periods, sums
from gridsettle.store.sql import Transaction

# Bounds one transaction's memory and the time for which it holds up new facts.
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
    for area in market.areas.values():
        seconds = area.period_seconds
        due = periods.due(tx, area, now, _PERIODS_AT_ONCE)
        for span in united((Span(start, start + seconds) for start, _ in due), across=_BRIDGED_PERIODS * seconds):
            inputs = stored_inputs(tx, area, span)
            touched: set[int] = set()
            for shadow, under_rules in area.books.items():
                figures = settle(under_rules, span, inputs)
                settled.published += revise(tx, area, shadow, span, figures, now)
                periods.put_waiting(tx, area.name, span, figures.waiting, shadow)
                touched.update(
                    figures.tables[PRICES]["start"].to_pylist(), (each.start for each in figures.waiting)
                )
            periods.mark_settled(tx, area.name, span, touched)
        settled.delays_ms += [now_ms - max(due_ms, (start + seconds) * 1000) for start, due_ms in due]
        settled.more |= len(due) == _PERIODS_AT_ONCE
    return settled


def stored_inputs(tx: Transaction, area: Area, span: Span) -> Inputs:
    return Inputs(
        *sums.load(tx, area.name, span),
        schedules=Schedules.of(facts.schedules(tx, area.name, span)),
        activations=facts.standing_activations(tx, area.name, span),
        market=facts.market_values(tx, area.name, Span(span.start - area.period_seconds, span.end)),
    )
