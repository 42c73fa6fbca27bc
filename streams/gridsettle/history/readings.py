"""Put readings away, then sum them a bucket at a time: a range of meters in a window of time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridsettle.history.memory_budget import Budget
from gridsettle.history.meter_table import usual_sums
from gridsettle.history.meters import Meters
from gridsettle.history.running_totals import RunningTotals
from gridsettle.history.windows import Windows
from gridsettle.model.periods import HOUR, LATEST, Span
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import Ints
from gridsettle.model.values import Values, changes, constant, is_constant
from gridsettle.readers.checks.batch import ReadingBatch
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.spill import Room, Spill
from gridsettle.readers.threads import in_parallel
from gridsettle.settle.holder_table import HolderTable
from gridsettle.settle.metering import Metered, Metering
from gridsettle.settle.register import Register
from gridsettle.settle.split import slots

_WIDE_RUNS = 24
_MOST_HELD_ROWS = 1 << 22


class Bucket(NamedTuple):
    metered: Metered
    unassigned: Values  # the stretches in which a meter was read and had no row
    of_bearers: Values  # and those in which its row says that it has no readings
    of_how_many: int


class _Task(NamedTuple):
    spill: Spill
    meters: tuple[int, int]
    span: Span
    totals: RunningTotals | None
    ends_window: bool


class Readings:
    def __init__(self, meters: Meters, origins: Origins, budget: Budget) -> None:
        self._meters, self._origins, self._budget = meters, origins, budget
        self._room = Room(budget.memory_bytes)
        self._windows = Windows(0, HOUR)
        self._spills: dict[int, Spill] = {}
        self._held: list[Values] = []
        self._rows, self._period_seconds = 0, HOUR

    def add(self, batch: ReadingBatch, first_origin: int, period_seconds: int) -> None:
        """`period_seconds` is the market's shortest period, which tells how many pieces a reading makes."""
        values, numbers = batch.values, self._meters.names.numbers(batch.keys)
        numbered = values._replace(key=numbers.take(values.key), origin=values.origin + first_origin)
        if not numbered.size:
            return
        if not self._rows:
            # Few meters get long windows, which fill a bucket.
            filling = self._budget.bucket_pieces // len(self._meters.names) * period_seconds
            self._windows = Windows.around(numbered, max(filling, self._budget.window_seconds))
        self._held.append(numbered)
        self._rows, self._period_seconds = self._rows + numbered.size, period_seconds
        # Rows that span all meters or many windows reach many buckets, so they go in ever larger runs.
        is_wide = 2 * np.ptp(numbers) > len(self._meters.names) or len(self._windows.reached(numbered)) > 2
        enough = min(self._rows // _WIDE_RUNS, _MOST_HELD_ROWS) if is_wide else 0
        if sum(part.size for part in self._held) >= enough:
            self._spill_held()

    def _spill_held(self) -> None:
        held, self._held = self._held, []
        for window, values in self._windows.spread(Values.joined(held)) if held else ():
            spill = self._spills.setdefault(window, Spill(len(Values._fields), self._room))
            spill.add(values, pieces_of(values.seconds, self._period_seconds, self._windows.seconds))

    def summed(self, register: Register, holders: HolderTable, span: Span) -> Iterator[Bucket]:
        """The span is of whole periods on every calendar. Raises Refusal for readings in it that conflict."""
        self._spill_held()
        tasks = list(self._tasks(holders, span))

        def sum_bucket(task: _Task) -> Bucket:
            readings = Values(*task.spill.between(*task.meters))
            near = register.take(slice(*register.meter.searchsorted(task.meters)))
            if usual := usual_sums(readings, near, holders, task.span):
                metered = task.totals.add_sums(usual) if task.totals else usual.metered()
                return Bucket(metered, Values.of([]), Values.of([]), len(tasks))
            metering = Metering(readings, near, holders, task.span)
            for first, second, start, version in metering.conflicts():
                meter = self._meters.names[readings.key[readings.origin == second][0]]
                raise self._origins.conflict(
                    first, second, f"the reading of meter {quoted(meter)}", start, version
                )
            try:
                metered, unassigned = metering.sums(task.totals.add if task.totals else None)
            except OverflowError:
                place = self._origins.place(readings.origin[0])
                raise Refusal(f"{place} and on: the readings add up to more than can be right") from None
            return Bucket(metered, stretches(unassigned), stretches(metering.of_bearers()), len(tasks))

        for bucket, task in zip(in_parallel(sum_bucket, tasks), tasks, strict=True):
            if task.totals and task.ends_window:
                bucket = bucket._replace(metered=Metered.joined([bucket.metered, task.totals.take_out()]))
            yield bucket

    def _tasks(self, holders: HolderTable, span: Span) -> Iterator[_Task]:
        budget, count = self._budget, len(holders.calendar_of)
        for window, spill in sorted(self._spills.items()):
            if (part := self._windows.span(window, span)) is not None:
                cuts = spill.cuts(budget.bucket_pieces)
                cells = count * sum(calendar.count(part) for calendar in holders.calendars)
                is_worth_it = len(cuts) > 2 and budget.bucket_pieces // 4 < cells <= budget.total_cells
                totals = RunningTotals(count, part) if is_worth_it else None
                yield from (_Task(spill, meters, part, totals, meters[1] == cuts[-1]) for meters in pairwise(cuts))


def pieces_of(seconds: Ints, period_seconds: int, window_seconds: int = LATEST) -> Ints:
    """About how many periods each value touches, in one window."""
    if is_constant(seconds):
        return constant(-(-min(seconds[0], window_seconds) // period_seconds), len(seconds))
    pieces: Ints = -(-np.minimum(seconds, window_seconds) // period_seconds)
    return pieces


def stretches(readings: Values) -> Values:
    """A value for each unbroken stretch of a meter's readings, with the origin of the first."""
    if not readings.size:
        return readings
    readings = readings.take(np.argsort(slots(readings.key, readings.start), kind="stable"))
    reach = np.maximum.accumulate(slots(readings.key, readings.start + readings.seconds)) & 0xFFFF_FFFF
    opens = changes(readings.key)
    opens[1:] |= readings.start[1:] > reach[:-1]
    return readings.take(opens)._replace(seconds=reach[np.roll(opens, -1)] - readings.start[opens])
