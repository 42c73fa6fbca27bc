"""A sheet's times as moments, with the hour that autumn repeats settled by the order of the rows."""

from collections.abc import Callable, Sequence
from datetime import datetime
from functools import lru_cache
from itertools import pairwise

import numpy as np

from gridsettle.formats.cells import Cells, Coded, combined
from gridsettle.model.periods import DAY, HOUR, MINUTE, Clock, clock_readings
from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import changes

# Rows this close to the repeated hour show which way a file runs.
_NEARBY_SECONDS = 3 * HOUR


def read_moments(
    cells: Cells, name: str, clocks: Coded, moment: Callable[[Clock, datetime], int], blank: int
) -> Ints:
    def convert(pair: tuple[Clock, datetime | None]) -> int:
        return blank if pair[1] is None else moment(pair[0], pair[1])

    return cells.convert(name, combined(clocks, cells.read(name)), convert, blank).ints()


def read_seconds(minutes: Coded, clocks: Coded) -> Ints:
    """`minutes` is 0 where the cell is blank."""
    pairs = combined(minutes, clocks)
    return pairs.spread([(given or clock.period_minutes) * MINUTE for given, clock in pairs.values])


def read_starts(cells: Cells, times: Coded, clocks: Coded, series: Sequence[Ints], given: Flags) -> Ints:
    """Rows that agree in all `series` columns are one time series.

    A row that is not `given` has no value, and may stand in an hour that cannot be placed.
    """
    pairs = combined(clocks, times)
    readings = cells.convert("start", pairs, lambda pair: _moments(*pair), (0, 0)).values
    starts = pairs.spread([moments[0] if moments else 0 for moments in readings])
    if all(len(moments) == 2 and moments[0] == moments[1] for moments in readings):
        return starts
    later = pairs.spread([moments[1] if moments else 0 for moments in readings])
    starts, unplaced = _by_row_order(starts, later, series)
    if len(rows := np.flatnonzero((unplaced | Coded(readings, pairs.codes).where(lambda m: not m)) & given)):
        row = int(rows[0])
        clock, time = pairs.values[pairs.codes[row]]
        try:
            clock.start(time)
        except ValueError as error:
            cells.fault(
                row, "start", f"{error}; the order of the rows does not tell which" if unplaced[row] else error
            )
    return starts


def _moments(clock: Clock, time: datetime | None) -> tuple[int, ...]:
    """The earliest and the latest moment that the time can mean; nothing for one that the clocks skip."""
    if time is None:
        return 0, 0
    if time.tzinfo is None and len(clock_readings(time, clock.zone)) != 1:
        first, second = (clock.start(time.replace(tzinfo=clock.zone, fold=fold)) for fold in (0, 1))
        return (first, second) if first < second else ()
    return (clock.start(time),) * 2


def _by_row_order(earlier: Ints, later: Ints, series: Sequence[Ints]) -> tuple[Ints, Flags]:
    starts, unplaced = earlier.copy(), earlier != later
    pending = np.unique(earlier[unplaced])
    while len(pending):
        night, pending = pending[0], pending[pending > pending[0] + DAY]
        rows = np.flatnonzero(abs(earlier - night) <= _NEARBY_SECONDS)
        rows = rows[np.lexsort([column[rows] for column in series])]
        for group in np.split(rows, np.flatnonzero(changes(*(column[rows] for column in series)))[1:]):
            if moments := _only_order(tuple(earlier[group].tolist()), tuple(later[group].tolist())):
                starts[group], unplaced[group] = moments, False
    return starts, unplaced


@lru_cache(maxsize=256)
def _only_order(earlier: tuple[int, ...], later: tuple[int, ...]) -> tuple[int, ...] | None:
    """The moments, if just one choice makes the rows run steadily forwards or steadily backwards."""
    repeated = [row for row in range(len(earlier)) if earlier[row] != later[row]]
    if len(repeated) > 2 and any(earlier[a] == earlier[b] for a, b in pairwise(repeated)):
        return None  # the two hours are interleaved, or a row is there twice
    choices = set()
    for turn in (*repeated, len(earlier)):
        for sign, before, after in ((1, earlier, later), (-1, later, earlier)):
            moments = before[:turn] + after[turn:]
            if all(sign * (b - a) > 0 for a, b in pairwise(moments)):
                choices.add(moments)
    return choices.pop() if len(choices) == 1 else None
