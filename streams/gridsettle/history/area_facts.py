"""One area's facts, kept so that those of any span are quick to find."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from gridsettle.history.memory_budget import Budget
from gridsettle.history.readings import pieces_of
from gridsettle.history.spill import Room, Spill
from gridsettle.model.facts import Activation, MarketValue
from gridsettle.model.periods import DAY, LATEST, Span, runs_of
from gridsettle.model.units import Ints
from gridsettle.model.values import Values
from gridsettle.settle.metering import Metered
from gridsettle.settle.schedules import ScheduleKey, Schedules

_DAYS = LATEST // DAY


class AreaFacts:
    def __init__(self, period_seconds: int, room: Room) -> None:
        self._period_seconds, self._room = period_seconds, room
        self._metered = Spill(len(Metered._fields), room)
        self._schedule_keys: list[ScheduleKey] = []
        self._schedule_numbers: dict[ScheduleKey, int] = {}
        # By how far a schedule can reach, so that a yearly contract does not slow the search for the rest.
        self._schedules: dict[int, Spill] = {}
        self._activations: defaultdict[int, dict[int, Activation]] = defaultdict(dict)
        self._market: defaultdict[int, dict[int, MarketValue]] = defaultdict(dict)
        self._opened = np.zeros(_DAYS + 1, np.int64)  # by day: the rows that start, less those that have ended

    def add_metered(self, metered: Metered) -> None:
        self._metered.add((metered.start, metered.holder, *metered[2:]))
        self._note_days(metered.start, metered.start + self._period_seconds)

    def schedule_number(self, key: ScheduleKey) -> int:
        if key not in self._schedule_numbers:
            self._schedule_numbers[key] = len(self._schedule_keys)
            self._schedule_keys.append(key)
        return self._schedule_numbers[key]

    def add_schedules(self, values: Values, submitted_at: Ints) -> None:
        """A value's key is a `schedule_number`."""
        self._note_days(values.start, values.start + values.seconds)
        for shorter, reach in pairwise((0, DAY, 32 * DAY, int(values.seconds.max(initial=0) // DAY + 33) * DAY)):
            if (own := (values.seconds > shorter) & (values.seconds <= reach)).any():
                rows = values.take(own)
                spill = self._schedules.setdefault(reach, Spill(len(Values._fields) + 1, self._room))
                columns = (rows.start, rows.key, *rows[2:], submitted_at[own])
                spill.add(columns, pieces_of(rows.seconds, self._period_seconds))

    def add_activation(self, activation: Activation, origin: int) -> None:
        for day in _days(activation.start, activation.start + activation.seconds):
            self._activations[day][origin] = activation

    def add_market_value(self, value: MarketValue, origin: int) -> None:
        for day in _days(value.start, value.start + value.seconds):
            self._market[day][origin] = value

    def metered(self, span: Span) -> Metered:
        start, holder, *sums = self._metered.between(span.start, span.end)
        return Metered(holder, start, *sums)

    def schedules(self, span: Span) -> tuple[Schedules, Ints]:
        """Those that touch the span, in the order of the input, and the origin of each."""
        found, submissions = [], [np.zeros(0, np.int64)]
        for reach, spill in self._schedules.items():
            start, key, *rest, submitted_at = spill.between(span.start - reach, span.end)
            rows = Values(key, start, *rest)
            touches = rows.start + rows.seconds > span.start
            found.append(rows.take(touches))
            submissions.append(submitted_at[touches])
        rows = Values.joined(found)
        order = np.argsort(rows.origin)
        rows = rows.take(order)
        used, key = np.unique(rows.key, return_inverse=True)
        keys = [self._schedule_keys[number] for number in used.tolist()]
        values = rows._replace(key=key, origin=np.arange(rows.size))
        return Schedules(keys, values, np.concatenate(submissions)[order]), rows.origin

    def activations(self, span: Span) -> list[Activation]:
        found = {at for day in _days(span.start, span.end) for at in self._activations.get(day, {}).values()}
        return sorted(found, key=lambda activation: activation[:3])

    def market(self, span: Span) -> dict[int, MarketValue]:
        """By origin, in that order."""
        days = (self._market.get(day, {}) for day in _days(span.start, span.end))
        return dict(sorted({origin: value for day in days for origin, value in day.items()}.items()))

    def parts(self, span: Span, holding_brps: set[str], budget: Budget) -> Iterator[Span]:
        """Short spans that cover every fact of this one. It is of whole periods, and so are they."""
        seconds = self._period_seconds
        trading = {name for key in self._schedule_keys for name in (key.brp, key.counterparty)}
        periods = min(budget.part_periods, budget.part_cells // (len(holding_brps | trading) + 1))
        spills = (self._metered, *self._schedules.values())
        cuts = sorted({cut - cut % seconds for spill in spills for cut in spill.cuts(4 * budget.part_cells)[1:-1]})
        days = {*np.flatnonzero(self._opened.cumsum()).tolist(), *self._activations, *self._market}
        for stretch in runs_of([day * DAY for day in sorted(days)], DAY):
            start, end = max(stretch.start, span.start), min(stretch.end, span.end)
            if start < end:
                for since, until in pairwise([start, *(cut for cut in cuts if start < cut < end), end]):
                    borders = [*range(since, until, max(periods, 1) * seconds), until]
                    yield from (Span(*ends) for ends in pairwise(borders))

    def _note_days(self, start: Ints, end: Ints) -> None:
        self._opened += np.bincount(start // DAY, minlength=_DAYS + 1)
        self._opened -= np.bincount(np.minimum(-(-end // DAY), _DAYS), minlength=_DAYS + 1)


def _days(start: int, end: int) -> range:
    return range(start // DAY, -(-end // DAY))
