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
    bearers = np.array([each.area == area.name and each.kind in BEARERS for each in holders], bool)
    if not bearers.any():
        return

    def valid(column_of: Sequence[int]) -> Flags:
        table = PeriodTable(span, area.calendar, max(column_of) + 1)
        return table.of_meters(Metered.joined([]), steps, np.array(column_of)).valid > 0

    for doubted in unplaced({holders[number] for number in steps.holder[steps.change > 0].tolist()}, area.name):
        columns = {each: column for column, each in enumerate(doubted)}
        is_borne = valid(np.where(bearers, 0, NOBODY).tolist())[:, 0]
        for column in np.flatnonzero(valid([columns.get(each, NOBODY) for each in holders])[is_borne].any(axis=0))[
            :1
        ]:
            yield f"a meter of {quoted(doubted[column].brp)} {cause(doubted[column])}"
