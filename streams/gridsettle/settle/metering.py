"""Sum meter readings per holder and period."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, sum_by
from gridsettle.model.values import Values, constant, is_constant
from gridsettle.rules.market import Market
from gridsettle.settle.register import NOBODY, Holder, Register
from gridsettle.settle.split import by_period, covered_in_part, slots, split
from gridsettle.settle.versions import Conflict, Contest

_WITHOUT_AN_AREA = Calendar.of(15)


class Metered(NamedTuple):
    """In the period at `start`, this many of the holder's meters were read, giving `wh`.

    Some of them were read by estimate, and some for only a part of the period.
    """

    holder: Ints
    start: Ints
    wh: Ints
    meters: Ints
    estimated: Ints
    partial: Ints

    @classmethod
    def joined(cls, parts: Sequence["Metered"]) -> "Metered":
        """A holder and period may then have several rows, which add up."""
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(np.zeros((len(cls._fields), 0), np.int64), *parts, strict=True)))

    def negated(self) -> "Metered":
        return Metered(self.holder, self.start, *(-column for column in self[2:]))

    def summed(self) -> "Metered":
        """One row for each holder and period, less those where all is 0."""
        _, first, cell = np.unique(slots(self.holder, self.start), return_index=True, return_inverse=True)
        totals = [sum_by(cell, column, len(first)) for column in self[2:]]
        kept = np.any(totals, axis=0)
        return Metered(*(column[kept] for column in (self.holder[first], self.start[first], *totals)))


class Grids(NamedTuple):
    """The market's distinct calendars, the finest first, and for each holder the index of its own."""

    calendars: Sequence[Calendar]
    of_holder: Ints

    @classmethod
    def of(cls, market: Market, holders: Sequence[Holder]) -> "Grids":
        calendars = sorted({area.calendar for area in market.areas.values()}) or [_WITHOUT_AN_AREA]
        index = {name: calendars.index(area.calendar) for name, area in market.areas.items()}
        return cls(calendars, np.array([index[holder.area] for holder in holders], np.int64))


class Metering:
    """The readings of some meters, with every version that is known of them, over a span of whole periods."""

    def __init__(self, readings: Values, register: Register, grids: Grids, span: Span) -> None:
        self._register, self._grids = register, grids
        self._contests = [
            Contest(split(own, calendar, span), calendar)
            for calendar, own in zip(grids.calendars, self._by_grid(readings), strict=True)
        ]

    def conflicts(self) -> list[Conflict]:
        found = {conflict.second: conflict for c in self._contests for conflict in c.conflicts()}
        return [found[origin] for origin in sorted(found)]

    def repeats(self) -> Ints:
        return np.concatenate([contest.repeats() for contest in self._contests])

    def sums(self) -> tuple[Metered, Values]:
        """The sums, and the standing readings that no meter row holds."""
        sums, unassigned = [], []
        for grid, calendar in enumerate(self._grids.calendars):
            standing = self._contests[grid].standing()
            readings = by_period(standing, calendar)
            holder = self._register.holders_at(readings.key, readings.start)
            held = holder != NOBODY
            unassigned.append(readings.take(~held))
            if len(self._contests) > 1:
                held[held] = self._grids.of_holder[holder[held]] == grid
            if held.any():
                sums.append(_summed(readings._replace(key=holder).take(held), calendar))
                if (partial := covered_in_part(standing, calendar)).size:
                    sums.append(self._counted_as_partial(partial, grid))
        return Metered.joined(sums), Values.joined(unassigned)

    def _counted_as_partial(self, readings: Values, grid: int) -> Metered:
        holder = self._register.holders_at(readings.key, readings.start)
        held = (holder != NOBODY) & (self._grids.of_holder[holder] == grid)
        none, one = (constant(count, int(held.sum())) for count in (0, 1))
        return Metered(holder[held], readings.start[held], none, none, none, one).summed()

    def _by_grid(self, readings: Values) -> Iterator[Values]:
        """A meter is read on the grid of each area that it has been in; one in no area, on the finest."""
        if len(self._grids.calendars) == 1:
            yield readings
            return
        register = self._register
        for grid in range(len(self._grids.calendars)):
            own = np.isin(readings.key, register.meter[self._grids.of_holder[register.holder] == grid])
            if not grid:
                own |= ~np.isin(readings.key, register.meter)
            yield readings.take(own)


def _summed(readings: Values, calendar: Calendar) -> Metered:
    """Of readings keyed by their holder."""
    cell = calendar.number(readings.start)
    first = cell.min()
    periods = cell.max() + 1 - first
    cell += readings.key * periods - first
    if (size := cell.max() + 1) <= 4 * readings.size:
        cells = np.arange(size)
    else:
        cells, cell = np.unique(cell, return_inverse=True)
    meters = np.bincount(cell, minlength=len(cells))
    read = np.flatnonzero(meters)
    if is_constant(readings.marked) and not readings.marked[0]:
        estimated = constant(0, len(read))
    else:
        estimated = np.bincount(cell[readings.marked != 0], minlength=len(cells))[read]
    holder, period = np.divmod(cells[read], periods)
    wh = sum_by(cell, readings.value, len(cells))[read]
    return Metered(holder, calendar.start(first + period), wh, meters[read], estimated, constant(0, len(read)))
