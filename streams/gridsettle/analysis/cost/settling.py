"""Settle each park, and all of them as one BRP. A period that lacks a figure is left out, and never taken as 0."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.analysis.cost.periods import Periods, periods_of
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import Span, hull
from gridsettle.model.records import Waiting
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Ints, sum_by
from gridsettle.model.values import Values, constant
from gridsettle.rules.area import Area
from gridsettle.settle.activations import activated
from gridsettle.settle.figures import settle
from gridsettle.settle.metering import Metered
from gridsettle.settle.prices import DIRECTIONS
from gridsettle.settle.register import Holder, Steps
from gridsettle.settle.schedules import ScheduleKey, Schedules
from gridsettle.settle.split import lengths_of
from gridsettle.settle.volumes import Inputs, sum_volumes

_POOL = "pool"
_NO_READING, _NO_DAY_AHEAD = "no reading of a meter", "no day-ahead price"
ONLY_PRICES = {OFFICIAL_SHORT, OFFICIAL_LONG, "day_ahead_price"}

Gaps = Mapping[str, Mapping[str, Ints]]  # the starts of periods, by park and by reason


class LeftOut(NamedTuple):
    span: Span
    park: str
    reason: str


@dataclass(frozen=True)
class Settled:
    """`pool` is the one park where there is only one."""

    area: Area
    parks: dict[str, Periods]
    pool: Periods
    left_out: list[LeftOut]
    has_day_ahead: bool


def settle_parks(basis: Basis, area: Area, gaps: Gaps | None) -> Settled:
    """`gaps` are what the parks' sheets lack. Without sheets, each BRP of the area is a park.

    As in a comparison, a period needs a day-ahead price, unless none has one.
    """
    settled: defaultdict[str, list[Periods]] = defaultdict(list)
    lacking: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
    has_evidence = False
    for part, inputs in all_inputs(basis, area):
        has_evidence |= bool(inputs.activations) or not ONLY_PRICES.issuperset(inputs.market.names)
        figures = settle(area, part, inputs)
        for name, periods in periods_of(figures).items():
            settled[name].append(periods)
        for name, waiting in _waiting(area, part, inputs, figures.waiting):
            lacking[name, f"no {_in_words(waiting.lacks, inputs)}"].append(waiting.start)
    parks = {
        name: Periods.joined(settled[name])
        for name in (sorted(settled) if gaps is None else gaps)
        if settled[name]
    }
    for name, periods in parks.items():
        parks[name] = periods.take(periods.missing_meters == 0)
        lacking[name, _NO_READING] = _unread(periods).tolist()
    if has_day_ahead := any(periods.has_day_ahead.any() for periods in parks.values()):
        for name, periods in parks.items():
            parks[name] = periods.take(periods.has_day_ahead)
            lacking[name, _NO_DAY_AHEAD] = periods.start[~periods.has_day_ahead].tolist()
    left_out = _left_out(lacking, gaps, basis.spans[area.name], area)
    if not (counting := [periods for periods in parks.values() if len(periods.start)]):
        spans = {reason: [each.span for each in left_out if each.reason == reason] for _, _, reason in left_out}
        why = "; ".join(f"there is {reason} from {hull(own)}" for reason, own in spans.items())
        raise Refusal(
            f"no period of {area.name} can be settled: {why or 'no BRP has a reading or a trade in one'}"
        )
    pool = _pooled(basis, area, Periods.joined(counting)) if len(counting) > 1 else counting[0]
    # With only the prices to go by, the engine has no evidence of any regulation, and calls that balanced.
    if not has_evidence:
        for periods in (pool, *parks.values()):
            periods.direction[:] = DIRECTIONS.index(None)
    return Settled(area, parks, pool, left_out, has_day_ahead)


def _in_words(lacks: str, inputs: Inputs) -> str:
    """Where only one of the two published series is given, the other is named."""
    if lacks == "rules":
        return "rule set in force"
    has_one = len({OFFICIAL_SHORT, OFFICIAL_LONG}.intersection(inputs.market.names)) == 1
    return "published imbalance price" if lacks in (OFFICIAL_SHORT, OFFICIAL_LONG) and not has_one else lacks


def _waiting(area: Area, part: Span, inputs: Inputs, waiting: list[Waiting]) -> Iterator[tuple[str, Waiting]]:
    """Each period that waits, with each BRP that has a fact in it."""
    if waiting:
        volumes = sum_volumes(area, part, inputs, activated(inputs.activations, area.calendar, part))
        sides = (volumes.production, volumes.consumption)
        unread = sum(side.valid for side in sides) > 0
        has_facts = volumes.present & ~(
            unread & (sum(side.read for side in sides) == 0) & (volumes.traded_wh == 0)
        )
        for period in waiting:
            for brp in np.flatnonzero(has_facts[area.calendar.count(Span(part.start, period.start))]).tolist():
                yield volumes.brps[brp], period


def _unread(periods: Periods) -> Ints:
    """Prices that reach beyond a BRP's own facts leave no gap in those."""
    is_missing = periods.missing_meters > 0
    own = np.flatnonzero(
        ~is_missing | np.any([periods.production_wh, periods.consumption_wh, periods.scheduled_wh], 0)
    )
    within = slice(own[0], own[-1] + 1) if len(own) else slice(None)
    starts: Ints = periods.start[within][is_missing[within]]
    return starts


def _left_out(
    lacking: Mapping[tuple[str, str], list[int]], gaps: Gaps | None, span: Span, area: Area
) -> list[LeftOut]:
    """Each period stands once, and what its sheet lacks comes first."""
    by_reason = {
        (park, reason): starts[(starts >= span.start) & (starts < span.end)]
        for park, own in (gaps or {}).items()
        for reason, starts in own.items()
    }
    for (park, reason), listed in lacking.items():
        if gaps is None or park in gaps:
            by_reason[park, reason] = np.setdiff1d(
                listed, np.concatenate([[], *(gaps or {}).get(park, {}).values()])
            )
    return sorted(
        LeftOut(run, park, reason)
        for (park, reason), starts in by_reason.items()
        for run in area.calendar.runs(starts.tolist())
    )


def _pooled(basis: Basis, area: Area, every: Periods) -> Periods:
    parts: list[Periods] = []
    for part, inputs in all_inputs(basis, area):
        own = every.take((every.start >= part.start) & (every.start < part.end))
        if len(own.start):
            parts += periods_of(settle(area, part, _as_one_brp(own, area, inputs))).values()
    return Periods.joined(parts)


def _as_one_brp(own: Periods, area: Area, inputs: Inputs) -> Inputs:
    """The parks' volumes in place of everyone's, under the same prices. Delivered bids count as sales."""
    starts, period = np.unique(own.start, return_inverse=True)

    def pair(first: Ints, second: Ints) -> Ints:
        return np.concatenate([sum_by(period, column, len(starts)) for column in (first, second)])

    size = 2 * len(starts)
    which, both, none, one = (
        np.repeat([0, 1], len(starts)),
        np.tile(starts, 2),
        constant(0, size),
        constant(1, size),
    )
    scheduled = pair(own.scheduled_wh - own.activated_wh, own.planned_wh + own.activated_wh)
    values = Values(which, both, lengths_of(both, area.calendar), scheduled, one, none, np.arange(size))
    return Inputs(
        holders=[Holder(area.name, _POOL, kind, "") for kind in ("production", "consumption")],
        metered=Metered(which, both, pair(own.production_wh, own.consumption_wh), none, none, none),
        steps=Steps(*(column[:0] for column in inputs.steps)),
        schedules=Schedules(
            [ScheduleKey(_POOL, kind, "", "") for kind in ("trade", "production_plan")], values, none
        ),
        activations=[each._replace(brp="") for each in inputs.activations],
        market=inputs.market,
        neighbours=inputs.neighbours,
    )
