"""Sums as arrays, with a row for each period of a span and a column for each BRP or holder."""

from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, sum_by
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import NOBODY, Steps


class MeterSums(NamedTuple):
    """The energy of some meters, and how many of them there are."""

    wh: Ints
    valid: Ints
    read: Ints
    estimated: Ints
    partial: Ints

    @property
    def missing(self) -> Ints:
        """Not read, or read for only a part of the period."""
        return np.asarray(self.valid - self.read + self.partial)


class PeriodTable(NamedTuple):
    span: Span
    calendar: Calendar
    columns: int

    def sum(self, column: Ints, start: Ints, values: Ints) -> Ints:
        periods = self.calendar.count(self.span)
        cell = (self.calendar.number(start) - self.calendar.number(self.span.start)) * self.columns + column
        return sum_by(cell, values, periods * self.columns).reshape(periods, self.columns)

    def of_meters(self, metered: Metered, steps: Steps, column_of: Ints) -> MeterSums:
        """`column_of` is by holder, and NOBODY for one that is left out."""
        span, counts = self.span, column_of != NOBODY
        rows = np.flatnonzero(counts[metered.holder] & (metered.start >= span.start) & (metered.start < span.end))
        column, start = column_of[metered.holder[rows]], metered.start[rows]
        wh, *others = (self.sum(column, start, values[rows]) for values in metered[2:])

        # A meter counts from the first period that starts while it is valid.
        first = np.maximum(self.calendar.end_of(steps.moment - 1), span.start)
        felt = counts[steps.holder] & (first < span.end)
        valid = self.sum(column_of[steps.holder[felt]], first[felt], steps.change[felt]).cumsum(axis=0)
        return MeterSums(wh, valid, *others)


def regrouped(table: Ints, group_of: Ints, groups: int) -> Ints:
    """The sum of each group's columns. `group_of` is by column, and NOBODY for one that is left out."""
    kept, periods = np.flatnonzero(group_of != NOBODY), len(table)
    cell = np.arange(periods)[:, np.newaxis] * groups + group_of[kept]
    return sum_by(cell.ravel(), table[:, kept].ravel().astype(np.int64), periods * groups).reshape(periods, groups)
