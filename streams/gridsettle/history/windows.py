"""Equal stretches of time, in each of which the readings are summed apart.

Over a long history a bucket would hold only a few meters. Their sums would be as many as their readings, and
it would have to visit every day's rows to collect them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridsettle.model.periods import HOUR, Span
from gridsettle.model.values import Values, is_constant


class Windows(NamedTuple):
    """Window 0 begins at `start`. Borders lie on whole hours, and so on every grid."""

    start: int
    seconds: int

    @classmethod
    def around(cls, values: Values, seconds: int) -> "Windows":
        """The first begins with these values, so that a short history needs no cutting."""
        return cls(int(values.start.min()) // HOUR * HOUR, -(-seconds // HOUR) * HOUR)

    def span(self, window: int, within: Span) -> Span | None:
        start = self.start + window * self.seconds
        start, end = max(start, within.start), min(start + self.seconds, within.end)
        return Span(start, end) if start < end else None

    def reached(self, values: Values) -> range:
        starts, seconds = values.start, values.seconds
        end = starts.max() + seconds[0] if is_constant(seconds) else (starts + seconds).max()
        first, last = int(starts.min()), int(end) - 1
        return range((first - self.start) // self.seconds, (last - self.start) // self.seconds + 1)

    def spread(self, values: Values) -> Iterator[tuple[int, Values]]:
        """Each window's values, in their order. One that crosses a border is in both, whole."""
        if len(windows := self.reached(values)) == 1:
            yield windows[0], values
            return
        first = (values.start - self.start) // self.seconds
        order = np.argsort(first, kind="stable")
        borders = first[order].searchsorted(np.arange(windows.start, windows.stop + 1))
        ends, rows = values.start + values.seconds, order[:0]
        for window, begin, stop in zip(windows, borders, borders[1:], strict=False):
            lasting = rows[ends[rows] > self.start + window * self.seconds]
            if len(rows := np.sort(np.concatenate([lasting, order[begin:stop]]), kind="stable")):
                yield window, values.take(rows)
