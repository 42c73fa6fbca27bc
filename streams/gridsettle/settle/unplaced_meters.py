"""Meters that lie outside the connected grid of an area with a loss to bear.

That is allowed, but it is also what a forgotten or mistyped grid area looks like.
"""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from gridsettle.model.fields import BEARERS
from gridsettle.model.periods import Span
from gridsettle.model.refusal import quoted
from gridsettle.model.units import Flags
from gridsettle.rules.area import Area
from gridsettle.settle.metering import Metered
from gridsettle.settle.period_table import PeriodTable
from gridsettle.settle.register import NOBODY, Holder, Steps


def unplaced(holders: Collection[Holder], area: str) -> Iterator[list[Holder]]:
    """A list for each cause that occurs. An island passes if it has both a bearer and other meters."""
    own = sorted(each for each in holders if each.area == area and each.brp)
    borne = {each.grid_area for each in own if each.kind in BEARERS}
    read = {each.grid_area for each in own if each.kind not in BEARERS}
    reached = {end for each in holders for end in each.ends}
    for names in (read & {""}, read - borne - reached - {""}, borne - read - reached) if borne else ():
        if names:
            yield [each for each in own if each.grid_area in names]


def cause(holder: Holder) -> str:
    """To follow the meter's name."""
    named, twice = f"names the grid area {quoted(holder.grid_area)}", "is billed a second time, as a loss"
    if holder.kind in BEARERS:
        return f"{named}, which has no meter that is read. If another is meant, its loss is not borne"
    if holder.grid_area:
        return f"{named}, which has no exchange and no bearer. If it lies in another, its energy {twice}"
    return f"names no grid area, though {holder.area} has a loss to bear. If it lies in one, its energy {twice}"


def unplaced_warnings(area: Area, span: Span, holders: Sequence[Holder], steps: Steps) -> Iterator[str]:
    """Where such a meter and a bearer are valid in one period."""
    if not (bearers := [each for each in holders if each.area == area.name and each.kind in BEARERS]):
        return
    for doubted in unplaced(steps.with_meters(holders), area.name):
        is_borne = _valid(bearers, area, span, holders, steps).any(axis=1)
        beside_a_bearer = np.flatnonzero(_valid(doubted, area, span, holders, steps)[is_borne].any(axis=0))
        if len(beside_a_bearer):
            first = doubted[beside_a_bearer[0]]
            yield f"a meter of {quoted(first.brp)} {cause(first)}"


def _valid(chosen: Sequence[Holder], area: Area, span: Span, holders: Sequence[Holder], steps: Steps) -> Flags:
    """By period, whether each of the chosen has a valid meter."""
    columns = {each: column for column, each in enumerate(chosen)}
    column_of = np.array([columns.get(each, NOBODY) for each in holders])
    return PeriodTable(span, area.calendar, len(chosen)).of_meters(Metered.joined([]), steps, column_of).valid > 0
