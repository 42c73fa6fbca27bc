"""Pile up readings, then sum them a bucket of meters at a time."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gridsettle.formats.batch import ReadingBatch
from gridsettle.formats.origins import Origins
from gridsettle.formats.threads import in_parallel
from gridsettle.history.budget import Budget
from gridsettle.history.meters import Meters
from gridsettle.history.pile import Pile, Room
from gridsettle.model.periods import HOUR, Span
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import Ints
from gridsettle.model.values import Values, changes, constant, is_constant
from gridsettle.settle.metering import Grids, Metered, Metering
from gridsettle.settle.register import Register
from gridsettle.settle.split import slots

_WIDE_RUNS = 24
_MOST_HELD_ROWS = 1 << 22


class Unassigned(NamedTuple):
    """Stretches in which a meter was read and had no row. `origin` is the first reading's."""

    meter: Ints
    start: Ints
    end: Ints
    origin: Ints


class Bucket(NamedTuple):
    metered: Metered
    unassigned: Unassigned
    of_how_many: int


class Readings:
    def __init__(self, meters: Meters, origins: Origins, budget: Budget) -> None:
        self._meters, self._origins, self._budget = meters, origins, budget
        self._pile = Pile(len(Values._fields), Room(budget.memory_bytes))
        self._held: list[Values] = []
        self._rows, self._period_seconds = 0, HOUR

    def add(self, batch: ReadingBatch, first_origin: int, period_seconds: int) -> None:
        """`period_seconds` is the market's shortest period, which tells how many pieces a reading makes."""
        values = batch.values
        numbered = values._replace(
            key=self._meters.names.numbers(batch.keys)[values.key], origin=values.origin + first_origin
        )
        if not numbered.size:
            return
        self._held.append(numbered)
        self._rows, self._period_seconds = self._rows + numbered.size, period_seconds
        # Every bucket has to visit a run that spans all meters, so those grow with the pile, to stay few.
        is_wide = 2 * np.ptp(numbered.key) > len(self._meters.names)
        enough = min(self._rows // _WIDE_RUNS, _MOST_HELD_ROWS) if is_wide else 0
        if sum(part.size for part in self._held) >= enough:
            self._pile_up()

    def _pile_up(self) -> None:
        values, self._held = Values.joined(self._held), []
        self._pile.add(values, pieces_of(values.seconds, self._period_seconds))

    def summed(self, register: Register, grids: Grids, span: Span) -> Iterator[Bucket]:
        """The span is of whole periods on every grid. Raises Refusal for readings in it that conflict."""
        self._pile_up()
        buckets = list(pairwise(self._pile.cuts(self._budget.bucket_pieces)))

        def sum_bucket(meters: tuple[int, int]) -> Bucket:
            readings = Values(*self._pile.between(*meters))
            near = slice(*register.meter.searchsorted(meters))
            metering = Metering(readings, Register(*(column[near] for column in register)), grids, span)
            for first, second, start, version in metering.conflicts():
                meter = self._meters.names[readings.key[readings.origin == second][0]]
                raise self._origins.conflict(
                    first, second, f"the reading of meter {quoted(meter)}", start, version
                )
            try:
                metered, unassigned = metering.sums()
            except OverflowError:
                place = self._origins.place(readings.origin[0])
                raise Refusal(f"{place} and on: the readings add up to more than can be right") from None
            return Bucket(metered, _stretches(unassigned), len(buckets))

        return in_parallel(sum_bucket, buckets)


def pieces_of(seconds: Ints, period_seconds: int) -> Ints:
    """About how many periods each value touches."""
    if is_constant(seconds):
        return constant(-(-seconds[0] // period_seconds), len(seconds))
    return -(-seconds // period_seconds)


def _stretches(readings: Values) -> Unassigned:
    readings = readings.take(np.argsort(slots(readings.key, readings.start), kind="stable"))
    reach = np.maximum.accumulate(slots(readings.key, readings.start + readings.seconds)) & 0xFFFF_FFFF
    opens = changes(readings.key)
    opens[1:] |= readings.start[1:] > reach[:-1]
    return Unassigned(
        readings.key[opens], readings.start[opens], reach[np.roll(opens, -1)], readings.origin[opens]
    )
