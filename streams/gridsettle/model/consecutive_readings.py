"""Runs of consecutive readings as columns: how readings travel and how they are stored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridsettle.model.periods import Span
from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import Values, changes, constant, is_constant

# Stands for a reading that is not there. No energy comes near it.
ABSENT = np.iinfo(np.int64).min


class Runs(NamedTuple):
    """Run i has `length` values of `seconds` each from `start`; they stand in `wh` from `first` on."""

    key: Ints
    start: Ints
    seconds: Ints
    length: Ints
    version: Ints
    estimated: Ints
    first: Ints
    wh: Ints

    @classmethod
    def of(cls, values: Values) -> "Runs":
        """Joins the values that follow each other both in the array and in time."""
        opens = changes(
            values.key, *(c for c in (values.seconds, values.version, values.marked) if not is_constant(c))
        )
        opens[1:] |= values.start[1:] != values.start[:-1] + values.seconds[:-1]
        first = np.flatnonzero(opens)
        head = values.take(first)
        length = np.diff(first, append=values.size)
        return cls(head.key, head.start, head.seconds, length, head.version, head.marked, first, values.value)

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> "Runs":
        if len(parts) == 1:
            return parts[0]
        shifts = np.cumsum([0, *(len(part.wh) for part in parts[:-1])])
        shifted = (part._replace(first=part.first + shift) for part, shift in zip(parts, shifts, strict=True))
        return cls(*map(np.concatenate, zip(*shifted, strict=True)))

    @property
    def end(self) -> Ints:
        return np.asarray(self.start + self.seconds * self.length)

    def take(self, which: Ints | Flags) -> "Runs":
        return Runs._make([*(column[which] for column in self[:-1]), self.wh])

    def within(self, since: Ints | int, until: Ints | int) -> "Runs":
        """Cut down to the values that overlap the time between two moments, which may differ by run."""
        skipped = np.maximum((since - self.start) // self.seconds, 0)
        length = np.minimum(-((self.start - until) // self.seconds), self.length) - skipped
        cut = self._replace(start=self.start + skipped * self.seconds, length=length, first=self.first + skipped)
        return cut.take(length > 0)

    def during(self, span: Span) -> "Runs":
        return self.within(span.start, span.end)

    def positions(self) -> Ints:
        """Where the values of these runs stand in `wh`, run by run."""
        before = np.cumsum(self.length) - self.length
        return np.asarray(np.arange(self.length.sum()) + self._spread(self.first - before))

    def packed(self) -> "Runs":
        """With only their own values, in the order of the runs."""
        first = np.cumsum(self.length) - self.length
        if self.length.sum() == len(self.wh) and np.array_equal(first, self.first):
            return self
        if len(first) and (self.length == self.length[0]).all():
            return self._replace(first=first, wh=sliding_window_view(self.wh, self.length[0])[self.first].ravel())
        return self._replace(first=first, wh=self.wh[self.positions()])

    def values(self) -> Values:
        """The readings that are there, one by one. An origin is a position in `wh`."""
        origin, seconds = self.positions(), self._spread(self.seconds)
        start = self._spread(self.start - self.first * self.seconds) + origin * seconds
        wh, version, estimated = self.wh[origin], self._spread(self.version), self._spread(self.estimated)
        return Values(np.repeat(self.key, self.length), start, seconds, wh, version, estimated, origin).take(
            wh != ABSENT
        )

    def _spread(self, column: Ints) -> Ints:
        if len(column) and (column == column[0]).all():
            return constant(column[0], self.length.sum())
        return np.repeat(column, self.length)
