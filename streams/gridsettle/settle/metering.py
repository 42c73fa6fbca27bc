"""Sum meter readings per holder and period."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.units import Flags, Ints, sum_by
from gridsettle.model.values import Values, constant, is_constant
from gridsettle.settle.holder_table import HolderTable, Mirror
from gridsettle.settle.register import NOBODY, Register
from gridsettle.settle.split import by_period, covered_in_part, lengths_of, slots, split
from gridsettle.settle.versions import Conflict, Contest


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

    def take(self, which: Flags) -> "Metered":
        return Metered(*(column[which] for column in self))

    def negated(self) -> "Metered":
        return Metered(self.holder, self.start, *(-column for column in self[2:]))

    def summed(self) -> "Metered":
        """One row for each holder and period, less those where all is 0."""
        _, first, cell = np.unique(slots(self.holder, self.start), return_index=True, return_inverse=True)
        totals = [sum_by(cell, column, len(first)) for column in self[2:]]
        kept = np.any(totals, axis=0)
        return Metered(self.holder[first], self.start[first], *totals).take(kept)


# Sums readings that are keyed by their holder, each of a whole period.
Summing = Callable[[Values, Calendar], Metered]


class Metering:
    """The readings of some meters, with every version that is known of them, over a span of whole periods."""

    def __init__(self, readings: Values, register: Register, holders: HolderTable, span: Span) -> None:
        self._readings, self._register, self._holders, self._span = readings, register, holders, span
        self._bearers = register.take(holders.bears[register.holder])
        self._contests = [
            Contest(split(own, calendar, span), calendar)
            for calendar, own in zip(holders.calendars, self._by_calendar(readings), strict=True)
        ]

    def conflicts(self) -> list[Conflict]:
        found = {conflict.second: conflict for c in self._contests for conflict in c.conflicts()}
        return [found[origin] for origin in sorted(found)]

    def repeats(self) -> Ints:
        return np.concatenate([contest.repeats() for contest in self._contests])

    def of_bearers(self) -> Values:
        """The pieces, in any version, that fall where their meter bears a loss. They count for nothing."""
        found = []
        for index, contest in enumerate(self._contests if len(self._bearers.meter) else ()):
            pieces = contest.pieces.take(np.isin(contest.pieces.key, self._bearers.meter))
            holder = self._bearers.holders_at(pieces.key, self._holders.calendars[index].start_of(pieces.start))
            found.append(pieces.take((holder != NOBODY) & (self._holders.calendar_of[holder] == index)))
        return Values.joined(found)

    def sums(self, summing: Summing | None = None) -> tuple[Metered, Values]:
        """The sums, and the standing readings that no meter row holds."""
        sums, unassigned, table = [], [], self._holders
        for index, calendar in enumerate(table.calendars):
            counts = (table.calendar_of == index) & ~table.bears
            is_plain = len(table.calendars) == 1 and not len(self._bearers.meter)
            metered, strays = _held(
                self._contests[index], calendar, self._register, None if is_plain else counts, summing or summed
            )
            sums += metered
            unassigned.append(strays)
        return Metered.joined([*sums, *map(self._mirrored, table.mirrors)]), Values.joined(unassigned)

    def _mirrored(self, mirror: Mirror) -> Metered:
        """Energy goes by the row that holds where the exchange is listed, so that both ends count the same."""
        register = self._register._replace(holder=mirror.holder[self._register.holder])
        register = register.take(register.holder != NOBODY)
        if not len(register.meter):
            return Metered.joined([])
        calendar, readings = mirror.calendar, self._readings.take(np.isin(self._readings.key, register.meter))
        contest = Contest(split(readings, calendar, self._span), calendar)
        counts = Metered.joined(_held(contest, calendar, register, None, summed)[0])
        pieces = split(contest.standing(), mirror.listed_on, self._span)
        holder = register.holders_at(pieces.key, mirror.listed_on.start_of(pieces.start))
        energy = Metered(holder, calendar.start_of(pieces.start), pieces.value, *[constant(0, pieces.size)] * 3)
        sums = Metered.joined([counts._replace(wh=np.zeros_like(counts.wh)), energy.take(holder != NOBODY)])
        differs = lengths_of(sums.start, calendar) != lengths_of(sums.start, mirror.listed_on)
        return sums.take(differs).summed()

    def _by_calendar(self, readings: Values) -> Iterator[Values]:
        """A meter is read on the calendar of each area that it has been in; one in no area, on the finest."""
        if len(self._holders.calendars) == 1:
            yield readings
            return
        register = self._register
        for index in range(len(self._holders.calendars)):
            own = np.isin(readings.key, register.meter[self._holders.calendar_of[register.holder] == index])
            if not index:
                own |= ~np.isin(readings.key, register.meter)
            yield readings.take(own)


def _held(
    contest: Contest, calendar: Calendar, register: Register, counts: Flags | None, summing: Summing
) -> tuple[list[Metered], Values]:
    """The sums of the holders that count, by default of all, and the readings that have no holder."""

    def keyed_by_holder(values: Values) -> tuple[Values, Flags]:
        holder = register.holders_at(values.key, values.start)
        held = holder != NOBODY
        kept = held if counts is None or not held.any() else held & counts[holder]
        return values._replace(key=holder).take(kept), held

    standing = contest.standing()
    readings = by_period(standing, calendar)
    counted, held = keyed_by_holder(readings)
    sums = [summing(counted, calendar)] if counted.size else []
    if sums and (partial := keyed_by_holder(covered_in_part(standing, calendar))[0]).size:
        none, one = (constant(count, partial.size) for count in (0, 1))
        sums.append(Metered(partial.key, partial.start, none, none, none, one).summed())
    return sums, readings.take(~held)


def summed(readings: Values, calendar: Calendar) -> Metered:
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
