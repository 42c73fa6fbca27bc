"""What each BRP metered, scheduled and delivered in each period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from gridsettle.model.facts import Activation
from gridsettle.model.fields import EXCHANGE
from gridsettle.model.periods import Span
from gridsettle.model.units import Flags, Ints, checked
from gridsettle.rules.area import Area
from gridsettle.settle.coupling import Neighbour, Regulation
from gridsettle.settle.grid_losses import Grid
from gridsettle.settle.market_data import MarketValues
from gridsettle.settle.metering import Metered
from gridsettle.settle.period_table import MeterSums, PeriodTable
from gridsettle.settle.register import NOBODY, Holder, Steps
from gridsettle.settle.schedules import Positions, Schedules


@dataclass(frozen=True)
class Inputs:
    """All that bears on a span of one area. What lies outside the span is ignored.

    `metered` and `steps` index `holders`. They are the area's own, and what `holder_table` says is felt there.
    `activations` are those that stand. `market` has every version, and reaches one period further back, since a
    formula may ask for that.
    """

    holders: Sequence[Holder]
    metered: Metered
    steps: Steps
    schedules: Schedules
    activations: Sequence[Activation]
    market: MarketValues
    neighbours: Sequence[Neighbour] = ()

    def regulation(self, area: Area, span: Span) -> Regulation:
        return Regulation(area, span, self.activations, self.market, self.neighbours)


@dataclass(frozen=True)
class Volumes:
    """Arrays of periods by BRPs. A BRP is `present` where it has a valid meter, a schedule or an activation.

    The energy of `production` and `consumption` includes the losses that a BRP bears.
    """

    brps: list[str]
    touched: Flags  # by period alone: whether any reading or schedule falls in it
    present: Flags
    production: MeterSums
    consumption: MeterSums
    traded_wh: Ints
    planned_wh: Ints
    activated_wh: Ints
    grid: Grid | None


def sum_volumes(area: Area, span: Span, inputs: Inputs, activated: Mapping[int, list[Activation]]) -> Volumes:
    delivered = [(start, part) for start, parts in activated.items() for part in parts if part.brp]
    holding = {holder.brp for holder in inputs.holders if holder.area == area.name} - {""}
    names = sorted(holding | inputs.schedules.parties() | {part.brp for _, part in delivered})
    number = {name: index for index, name in enumerate(names)}
    table = PeriodTable(span, area.calendar, len(names))

    def of_kind(kind: str) -> MeterSums:
        own = (each.area == area.name and each.kind == kind for each in inputs.holders)
        brps = [number[each.brp] if is_own else NOBODY for each, is_own in zip(inputs.holders, own, strict=True)]
        return table.of_meters(inputs.metered, inputs.steps, np.array(brps, np.int64))

    production, consumption = of_kind("production"), of_kind("consumption")
    trades, plans = inputs.schedules.positions(area, span, number)
    signed = [(number[part.brp], at, part.wh if part.direction == "up" else -part.wh) for at, part in delivered]
    activations = Positions(*np.array(signed, np.int64).reshape(-1, 3).T)

    rows = (trades, plans, activations)
    named = np.logical_or.reduce([table.sum(each.brp, each.start, np.ones_like(each.start)) > 0 for each in rows])
    touched = (named | (production.read + consumption.read > 0)).any(axis=1) | _exchanged(area, span, inputs)
    present = named | (production.valid + consumption.valid > 0)
    if grid := Grid.of(area, span, inputs.holders, inputs.metered, inputs.steps):
        valid, produced, consumed = grid.by((grid.sums.valid, *grid.taken_wh), attrgetter("brp"), number)
        present |= valid > 0
        production = production._replace(wh=checked(production.wh + produced))
        consumption = consumption._replace(wh=checked(consumption.wh + consumed))
    traded_wh, planned_wh, activated_wh = (table.sum(*each) for each in rows)
    return Volumes(names, touched, present, production, consumption, traded_wh, planned_wh, activated_wh, grid)


def _exchanged(area: Area, span: Span, inputs: Inputs) -> Flags | bool:
    """By period, whether an exchange meter that is listed in the area was read."""
    listed = np.array([each.kind == EXCHANGE and each.area == area.name for each in inputs.holders], bool)
    if not listed.any():
        return False
    sums = PeriodTable(span, area.calendar, 1).of_meters(inputs.metered, inputs.steps, np.where(listed, 0, NOBODY))
    return sums.read[:, 0] > 0
