"""The days by which readings are stored.

They are the local days of the store's first area, so that a day's run of readings is one row. They are
fixed when the store is made: a later change to the zone's rules must not move readings out of reach.
"""

from collections.abc import Sequence
from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from gridsettle.model import limits
from gridsettle.model.periods import DAY, HOUR, Span, midnight
from gridsettle.model.units import Ints
from gridsettle.model.values import expand

_FIRST = date(limits.FIRST_YEAR - 1, 12, 30)
# The longest fact that starts in the last year still ends within these.
_COUNT = (date(limits.LAST_YEAR + 2, 1, 5) - _FIRST).days
_FIRST_UTC = midnight(_FIRST, ZoneInfo("UTC"))


def shifts_of(zone: ZoneInfo) -> list[tuple[int, int]]:
    """From which day on, counted from the first, local midnight is how many whole hours from UTC's."""
    hours = [(midnight(_FIRST + timedelta(n), zone) - _FIRST_UTC - n * DAY) // HOUR for n in range(_COUNT)]
    return [(n, shift) for n, shift in enumerate(hours) if not n or shift != hours[n - 1]]


class Days:
    def __init__(self, shifts: Sequence[Sequence[int]]) -> None:
        since, hours = np.array(shifts, np.int64).T
        self._starts = (
            _FIRST_UTC + np.arange(_COUNT) * DAY + np.repeat(hours, np.diff(since, append=_COUNT)) * HOUR
        )

    def at(self, moment: int) -> Span:
        return self._day(np.searchsorted(self._starts, moment, "right") - 1)

    def touched(self, start: Ints, end: Ints) -> list[Span]:
        """The days that any of these stretches of time overlaps, in order."""
        first, after = np.searchsorted(self._starts, start, "right") - 1, np.searchsorted(self._starts, end)
        owner, position = expand(after - first)
        return [self._day(index) for index in np.unique(first[owner] + position)]

    def _day(self, index: np.integer) -> Span:
        return Span(int(self._starts[index]), int(self._starts[index + 1]))
