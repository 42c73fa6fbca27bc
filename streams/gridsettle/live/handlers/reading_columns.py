"""Read a batch of reading messages into columns.

Plain messages, with whole Wh, are read in bulk. Any other, and any that the bulk reader is in doubt about,
goes through ReadingMessage, which alone decides what is refused and why.
"""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from gridsettle.live.handlers.plain_readings import Parsed, parse_plain
from gridsettle.model import fields, limits
from gridsettle.model.consecutive_readings import ABSENT, Runs
from gridsettle.model.facts import Run
from gridsettle.model.periods import LATEST, MINUTE, Clock, Span
from gridsettle.model.units import Flags
from gridsettle.settle.split import slots

# Given whether a message leaves out its offset, and its minutes: the clock that reads it, if one will do for any.
SharedClock = Callable[[bool, bool], Clock | None]


class Decoded(NamedTuple):
    """A run for each message, with its meter. A run's key is the index of its message."""

    meters: list[str]
    runs: Runs

    @classmethod
    def of(cls, facts: Sequence[tuple[int, Run]]) -> "Decoded":
        heads = [(index, run.start, run.seconds, len(run.wh), run.version, run.estimated) for index, run in facts]
        columns = np.array(heads, np.int64).reshape(-1, 6).T
        wh = np.array([ABSENT if value is None else value for _, run in facts for value in run.wh], np.int64)
        return cls([run.meter for _, run in facts], Runs._make([*columns, np.cumsum(columns[3]) - columns[3], wh]))

    def take(self, which: Flags) -> "Decoded":
        if which.all():
            return self
        return Decoded(list(compress(self.meters, which.tolist())), self.runs.take(which))

    def merged(self, other: "Decoded") -> "Decoded":
        """In the order of the messages, so that a value's position also says which came first."""
        runs, meters = Runs.joined([self.runs, other.runs]), self.meters + other.meters
        order = np.argsort(runs.key)
        return Decoded([meters[row] for row in order.tolist()], runs.take(order).packed())


def decode_plain(
    payloads: Sequence[bytes], shared_clock: SharedClock, within: Span, parsed: Parsed | None = None
) -> Decoded:
    """Those of the messages that are plain and beyond doubt. They may have been `parsed` already."""
    _, meters, starts, runs, sound = parsed or parse_plain(payloads)
    distinct, index = np.unique(slots(runs.start, runs.seconds // MINUTE), return_inverse=True)
    times = [(starts[each >> 32], each & 0xFFFF_FFFF) for each in distinct.tolist()]
    intervals = {time: _interval(*time, shared_clock) for time in set(times)}
    start, seconds, until = np.array([intervals[time] for time in times], np.int64).reshape(-1, 3).T[:, index]
    runs = runs._replace(start=start, seconds=seconds)
    sound = sound & (seconds > 0) & (seconds * runs.length <= limits.FACT_MINUTES * MINUTE)
    sound &= (start >= within.start) & (runs.end <= np.minimum(until, within.end))
    return Decoded(meters, runs).take(sound)


def _interval(start: str, minutes: int, shared_clock: SharedClock) -> tuple[int, int, int]:
    """The start, the seconds, and until when those hold. No seconds, where that takes more than a look."""
    try:
        time = fields.time(start)
        if clock := shared_clock(time.tzinfo is None, not minutes):
            first, calendar = clock.start(time), clock.calendar
            if minutes:
                return first, minutes * MINUTE, 2 * LATEST
            return (
                first,
                calendar.seconds_at(first),
                next((at for at in calendar.changes if at > first), 2 * LATEST),
            )
    except ValueError:
        pass
    return 0, 0, 0
