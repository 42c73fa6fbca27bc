"""The sums of a window that has many holders, kept in one table to which every bucket adds.

With thousands of holders, nearly every meter of a bucket has another. So a bucket's own sums would be as many as
its readings.
"""

import threading

import numpy as np

from gridsettle.history.meter_table import HolderSums
from gridsettle.model import limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, magnitude
from gridsettle.model.values import Values, constant, is_constant
from gridsettle.settle.metering import Metered, summed


class RunningTotals:
    """Several threads may add at once."""

    def __init__(self, holders: int, span: Span) -> None:
        self._holders, self._span = holders, span
        self._tables: dict[Calendar, Ints] = {}
        self._lock, self._bound = threading.Lock(), 0

    def add(self, readings: Values, calendar: Calendar) -> Metered:
        """Serves as a `Summing`. It gives back only the sums that might not fit."""
        periods = calendar.count(self._span)
        cell = calendar.number(readings.start)
        cell += readings.key * periods - calendar.number(self._span.start)
        bound = magnitude(readings.value) * readings.size
        with self._lock:
            if self._bound + bound < limits.TOTAL:
                self._bound += bound
                wh, meters, estimated = self._table(calendar)
                np.add.at(wh, cell, readings.value.astype(np.int64, copy=False))
                np.add.at(meters, cell, 1)
                if not is_constant(readings.marked) or readings.marked[0]:
                    np.add.at(estimated, cell[readings.marked != 0], 1)
                return Metered.joined([])
        return summed(readings, calendar)

    def add_sums(self, sums: HolderSums) -> Metered:
        """As `add`, for readings that are summed already."""
        first = sums.first - sums.calendar.number(self._span.start)
        cells, bound = (sums.holder, slice(first, first + sums.wh.shape[1])), magnitude(sums.wh)
        with self._lock:
            if self._bound + bound < limits.TOTAL:
                self._bound += bound
                tables = self._table(sums.calendar).reshape(3, self._holders, -1)
                for table, more in zip(tables, (sums.wh, sums.meters, sums.estimated), strict=True):
                    table[cells] += more
                return Metered.joined([])
        return sums.metered()

    def _table(self, calendar: Calendar) -> Ints:
        if calendar not in self._tables:
            self._tables[calendar] = np.zeros((3, self._holders * calendar.count(self._span)), np.int64)
        return self._tables[calendar]

    def take_out(self) -> Metered:
        parts = []
        while self._tables:
            calendar, table = self._tables.popitem()
            read = np.flatnonzero(table[1])
            holder, period = np.divmod(read, calendar.count(self._span))
            start = calendar.start(calendar.number(self._span.start) + period)
            wh, meters, estimated = table[:, read]
            parts.append(Metered(holder, start, wh, meters, estimated, constant(0, len(read))))
        return Metered.joined(parts)
