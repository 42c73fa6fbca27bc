"""What each BRP metered, scheduled and delivered in each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.facts import Activation
from gridsettle.model.periods import Span
from gridsettle.model.units import Flags, Ints, sum_by
from gridsettle.rules.area import Area
from gridsettle.settle.market_data import MarketValues
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import Holder, Steps
from gridsettle.settle.schedules import Positions, Schedules


@dataclass(frozen=True)
class Inputs:
    """All that bears on a span of one area. What lies outside the span is ignored.

    `metered` and `steps` are the area's own, and index `holders`. `activations` are those that stand.
    `market` has every version, and reaches one period further back, since a formula may ask for that.
    """

    holders: Sequence[Holder]
    metered: Metered
    steps: Steps
    schedules: Schedules
    activations: Sequence[Activation]
    market: MarketValues


class Side(NamedTuple):
    """The meters of one kind."""

    wh: Ints
    valid: Ints
    read: Ints
    estimated: Ints
    partial: Ints

    @property
    def missing(self) -> Ints:
        """Not read, or read for only a part of the period."""
        return np.asarray(self.valid - self.read + self.partial)


@dataclass(frozen=True)
class Volumes:
    """Arrays of periods by BRPs. A BRP is `present` where it has a valid meter, a schedule or an activation."""

    brps: list[str]
    touched: Flags  # by period alone: whether any reading or schedule falls in it
    present: Flags
    production: Side
    consumption: Side
    traded_wh: Ints
    planned_wh: Ints
    activated_wh: Ints


def sum_volumes(area: Area, span: Span, inputs: Inputs, activated: Mapping[int, list[Activation]]) -> Volumes:
    delivered = [(start, part) for start, parts in activated.items() for part in parts if part.brp]
    holding = {holder.brp for holder in inputs.holders if holder.area == area.name}
    names = sorted(holding | inputs.schedules.parties() | {part.brp for _, part in delivered})
    number = {name: index for index, name in enumerate(names)}
    grid = _Grid(span, area.calendar, len(names))

    brp_of = np.array([number.get(holder.brp, -1) for holder in inputs.holders], np.int64)
    produces = np.array([holder.kind == "production" for holder in inputs.holders], bool)
    production, consumption = (_side(grid, inputs, brp_of, kind) for kind in (produces, ~produces))
    trades, plans = inputs.schedules.positions(area, span, number)
    signed = [(number[part.brp], at, part.wh if part.direction == "up" else -part.wh) for at, part in delivered]
    activations = Positions(*np.array(signed, np.int64).reshape(-1, 3).T)

    named = grid.any(trades) | grid.any(plans) | grid.any(activations)
    return Volumes(
        brps=names,
        touched=np.asarray((named | (production.read + consumption.read > 0)).any(axis=1)),
        present=named | (production.valid + consumption.valid > 0),
        production=production,
        consumption=consumption,
        traded_wh=grid.sum(*trades),
        planned_wh=grid.sum(*plans),
        activated_wh=grid.sum(*activations),
    )


class _Grid(NamedTuple):
    span: Span
    calendar: Calendar
    brps: int

    def sum(self, brp: Ints, start: Ints, values: Ints) -> Ints:
        periods = self.calendar.count(self.span)
        cell = (self.calendar.number(start) - self.calendar.number(self.span.start)) * self.brps + brp
        return sum_by(cell, values, periods * self.brps).reshape(periods, self.brps)

    def any(self, positions: Positions) -> Flags:
        return self.sum(positions.brp, positions.start, np.ones_like(positions.start)) > 0


def _side(grid: _Grid, inputs: Inputs, brp_of: Ints, of_kind: Flags) -> Side:
    span, metered, steps = grid.span, inputs.metered, inputs.steps
    rows = np.flatnonzero(of_kind[metered.holder] & (metered.start >= span.start) & (metered.start < span.end))
    brp, start = brp_of[metered.holder[rows]], metered.start[rows]
    wh, *counts = (grid.sum(brp, start, column[rows]) for column in metered[2:])

    # A meter counts from the first period that starts while it is valid.
    first = np.maximum(grid.calendar.end_of(steps.moment - 1), span.start)
    felt = of_kind[steps.holder] & (first < span.end)
    valid = grid.sum(brp_of[steps.holder[felt]], first[felt], steps.change[felt]).cumsum(axis=0)
    return Side(wh, valid, *counts)
