"""A shortcut for the usual bucket: its readings laid out as a table of meters by periods, and summed by rows.

It gives the sums that `Metering` gives, and leaves to that every bucket with anything to split, refuse or report.
"""

from typing import NamedTuple

import numpy as np

from gridsettle.model import limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, magnitude
from gridsettle.model.values import Values, changes, constant, is_constant
from gridsettle.settle.holder_table import HolderTable
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import Register

_CELLS_PER_READING = 2
_UNREAD = -1


class HolderSums(NamedTuple):
    """A row for each of `holder`, and a column for each period from the one numbered `first`."""

    calendar: Calendar
    holder: Ints
    first: int
    wh: Ints
    meters: Ints
    estimated: Ints

    def metered(self) -> Metered:
        read = np.flatnonzero(self.meters)
        row, period = np.divmod(read, self.meters.shape[1])
        sums = (each.ravel()[read] for each in (self.wh, self.meters, self.estimated))
        return Metered._make(
            (self.holder[row], self.calendar.start(self.first + period), *sums, constant(0, len(read)))
        )


def usual_sums(readings: Values, register: Register, holders: HolderTable, span: Span) -> HolderSums | None:
    """None unless each reading is of one period, and each meter has one holder throughout."""
    if len(holders.calendars) > 1 or holders.mirrors or not is_constant(readings.seconds):
        return None
    calendar, seconds = holders.calendars[0], int(readings.seconds[0])
    read = Span(int(readings.start.min()), int(readings.start.max()) + seconds)
    is_one_length = calendar.seconds_at(read.start) == seconds and not any(
        read.start < change < read.end for change in calendar.changes
    )
    if not is_one_length or read.start < span.start or read.end > span.end:
        return None
    least, periods = int(readings.key.min()), (read.end - read.start) // seconds
    meters = int(readings.key.max()) + 1 - least
    rows = register.take((register.since <= read.start) & (register.until >= read.end))
    rows = rows.take(slice(*rows.meter.searchsorted([least, least + meters])))
    if len(rows.meter) < meters or holders.bears[rows.holder].any():
        return None
    if meters * periods > _CELLS_PER_READING * readings.size or magnitude(readings.value) * meters >= limits.TOTAL:
        return None
    cell = readings.start // seconds
    if not np.array_equal(cell * seconds, readings.start):
        return None
    # A holder's meters get neighbouring rows.
    order = np.argsort(rows.holder, kind="stable")
    row_starts = np.empty(meters, np.int64)
    row_starts[order] = np.arange(meters) * periods - read.start // seconds
    cell += row_starts.take(readings.key - least)
    if (standing := _standing(cell, readings.version, meters * periods)) is None:
        return None
    return _summed(readings, standing.reshape(meters, periods), rows.holder[order], calendar, read)


def _standing(cell: Ints, version: Ints, cells: int) -> Ints | None:
    """The reading in each cell. None unless its other readings came before it, each with a lower version."""
    rows, standing = np.arange(len(cell)), np.full(cells, _UNREAD)
    standing[cell] = rows
    replaced = np.flatnonzero(standing.take(cell) != rows)
    replaced = replaced[np.argsort(cell[replaced], kind="stable")]
    cell, earlier = cell[replaced], version[replaced]
    rises = (cell[1:] != cell[:-1]) | (earlier[1:] > earlier[:-1])
    return standing if rises.all() and (earlier < version[standing[cell]]).all() else None


def _summed(readings: Values, standing: Ints, holder: Ints, calendar: Calendar, read: Span) -> HolderSums:
    firsts, is_read = np.flatnonzero(changes(holder)), standing != _UNREAD
    is_full = bool(is_read.all())

    def total(column: Ints) -> Ints:
        if is_constant(column) and (is_full or not column[0]):
            each: Ints = np.diff(firsts, append=len(holder)) * column[0]
            return each.repeat(standing.shape[1]).reshape(len(firsts), -1)
        table = column.take(standing)
        return np.add.reduceat(table if is_full else table * is_read, firsts)

    sums = map(total, (readings.value, constant(1, readings.size), readings.marked))
    return HolderSums(calendar, holder[firsts], calendar.number(read.start), *sums)
