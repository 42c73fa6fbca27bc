"""One area's facts, kept so that those of any span are quick to find."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gridsettle.history.activations import Activations
from gridsettle.history.memory_budget import Budget
from gridsettle.history.readings import pieces_of
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import DAY, LATEST, Span, hull, united
from gridsettle.model.units import Ints
from gridsettle.model.values import Numbered, Values
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.checks.times import Timing
from gridsettle.readers.spill import Room, Spill
from gridsettle.settle.market_data import MarketValues, Numbers
from gridsettle.settle.metering import Metered
from gridsettle.settle.schedules import ScheduleKey, Schedules

_DAYS = LATEST // DAY


class _TimedRows:
    """Values, each with some further columns, by how far they reach.

    So a yearly contract does not slow the search for the rest.
    """

    def __init__(self, more_columns: int, period_seconds: int, room: Room) -> None:
        self.spills: dict[int, Spill] = {}
        self._width, self._period_seconds, self._room = len(Values._fields) + more_columns, period_seconds, room

    def add(self, values: Values, *more: Ints) -> None:
        for shorter, reach in pairwise((0, DAY, 32 * DAY, int(values.seconds.max(initial=0) // DAY + 33) * DAY)):
            if (own := (values.seconds > shorter) & (values.seconds <= reach)).any():
                rows = values.take(own)
                columns = (rows.start, rows.key, *rows[2:], *(column[own] for column in more))
                spill = self.spills.setdefault(reach, Spill(self._width, self._room))
                spill.add(columns, pieces_of(rows.seconds, self._period_seconds))

    def touching(self, span: Span) -> tuple[Values, list[Ints]]:
        """In the order of the input."""
        found = [spill.between(span.start - reach, span.end) for reach, spill in self.spills.items()]
        start, key, *rest = map(np.concatenate, zip(np.zeros((self._width, 0), np.int64), *found, strict=True))
        rows, more = Values(key, start, *rest[:5]), rest[5:]
        wanted = np.flatnonzero(rows.start + rows.seconds > span.start)
        wanted = wanted[np.argsort(rows.origin[wanted])]
        return rows.take(wanted), [column[wanted] for column in more]


class AreaFacts:
    def __init__(self, calendar: Calendar, room: Room, numbers: Numbers, origins: Origins) -> None:
        """`numbers` are what the values of market data stand for."""
        self._calendar, self._numbers, shortest = calendar, numbers, min(calendar.lengths)
        self._metered = Spill(len(Metered._fields), room)
        self.schedule_keys, self.series = Numbered[ScheduleKey](), Numbered[str]()
        self._schedules, self._market = _TimedRows(1, shortest, room), _TimedRows(0, shortest, room)
        self.activations = Activations(room, origins)
        self._market_spans: list[Span] = []
        self._opened = np.zeros(_DAYS + 1, np.int64)  # by day: the rows that start, less those that have ended

    def add_metered(self, metered: Metered) -> None:
        self._metered.add((metered.start, metered.holder, *metered[2:]))
        self._note_days(metered.start, metered.start + 1)

    def add_schedules(self, values: Values, submitted_at: Ints) -> None:
        """A value's key is from `schedule_keys`."""
        self._note_days(values.start, values.start + values.seconds)
        self._schedules.add(values, submitted_at)

    def add_activations(self, rows: pa.Table, timing: Timing, origin: Ints) -> None:
        self._note_days(timing.start, timing.start + timing.seconds)
        self.activations.add(rows, origin)

    def add_market_values(self, values: Values) -> None:
        """A value's key is from `series`."""
        self._note_days(values.start, values.start + values.seconds)
        self._market.add(values)
        self._market_spans.append(Span(int(values.start.min()), int((values.start + values.seconds).max())))

    @property
    def market_span(self) -> Span:
        return hull(self._market_spans or [Span()])

    def metered(self, span: Span) -> Metered:
        start, holder, *sums = self._metered.between(span.start, span.end)
        return Metered(holder, start, *sums)

    def schedules(self, span: Span) -> tuple[Schedules, Ints]:
        """Those that touch the span, in the order of the input, and the origin of each."""
        rows, (submitted_at,) = self._schedules.touching(span)
        used, key = np.unique(rows.key, return_inverse=True)
        keys = [self.schedule_keys.things[number] for number in used.tolist()]
        return Schedules(keys, rows._replace(key=key, origin=np.arange(rows.size)), submitted_at), rows.origin

    def market(self, span: Span) -> MarketValues:
        return MarketValues(self.series.things, self._numbers, self._market.touching(span)[0])

    def parts(self, span: Span, holding_brps: set[str], grid_holders: int, budget: Budget) -> Iterator[Span]:
        """Short spans that cover every fact of this one. It is of whole periods, and so are they."""
        calendar = self._calendar
        trading = {name for key in self.schedule_keys.things for name in (key.brp, key.counterparty)}
        periods = min(budget.part_periods, budget.part_cells // (len(holding_brps | trading) + grid_holders + 1))
        spills = (self._metered, *self._schedules.spills.values())
        moments = [cut for spill in spills for cut in spill.cuts(4 * budget.part_cells)[1:-1]]
        cuts = sorted(set(map(calendar.start_of, [*moments, *self.activations.cuts(budget.part_activations)])))
        days = np.flatnonzero(self._opened.cumsum()).tolist()
        for stretch in united(Span(day * DAY, (day + 1) * DAY) for day in days):
            start, end = max(stretch.start, span.start), min(stretch.end, span.end)
            if start < end:
                for since, until in pairwise([start, *(cut for cut in cuts if start < cut < end), end]):
                    yield from calendar.cut(Span(since, until), max(periods, 1))

    def _note_days(self, start: Ints, end: Ints) -> None:
        self._opened += np.bincount(start // DAY, minlength=_DAYS + 1)
        self._opened -= np.bincount(np.minimum(-(-end // DAY), _DAYS), minlength=_DAYS + 1)
