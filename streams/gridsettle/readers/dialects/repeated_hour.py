"""The hour that autumn repeats, told apart by the order of the rows."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, fields
from gridsettle.model.periods import DAY, HOUR
from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import changes
from gridsettle.readers.grid import Chunk
from gridsettle.readers.sheet import SHEET_ROWS, Place

_MOST_JOINED_ROWS = 16 * SHEET_ROWS
_SATURDAY = 5
# Rows this close to the repeated hour show which way a file runs.
_NEARBY_SECONDS = 3 * HOUR


def whole_nights(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Joins chunks, so that both passes of the hour are in one."""
    held = None
    for chunk in chunks:
        if held and held.cells.schema == chunk.cells.schema:
            place = _joined(held.place, held.cells.num_rows, chunk.place)
            chunk = Chunk(pa.concat_tables([held.cells, chunk.cells]), place, chunk.bytes_read)
        elif held:
            yield held
        held = chunk if chunk.cells.num_rows < _MOST_JOINED_ROWS and _may_end_in_clock_change(chunk) else None
        if not held:
            yield chunk
    if held:
        yield held


def _joined(first: Place, rows: int, second: Place) -> Place:
    return lambda row: first(row) if row < rows else second(row - rows)


def _may_end_in_clock_change(chunk: Chunk) -> bool:
    if not (names := [name for name in ("start", "end") if name in chunk.cells.column_names]):
        return False
    last = arrays.whole(chunk.cells[names[0]].slice(chunk.cells.num_rows - 1))
    try:
        time = fields.time(arrays.as_text(arrays.encode(last)[0])[0].as_py())
    except ValueError:
        return False
    return time.tzinfo is None and time.weekday() >= _SATURDAY and not 5 <= time.hour < 22


def by_row_order(earlier: Ints, later: Ints, series: Sequence[Ints]) -> tuple[Ints, Flags]:
    """Chooses between each row's two possible moments. Also gives the rows that their order does not settle."""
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
    doubtful = [earlier[row] for row in repeated]
    if len(repeated) > 2 and max(doubtful) - min(doubtful) < HOUR and any(a == b for a, b in pairwise(doubtful)):
        return None  # the two hours are interleaved, or a row is there twice
    choices = set()
    for turn in (*repeated, len(earlier)):
        for sign, before, after in ((1, earlier, later), (-1, later, earlier)):
            moments = before[:turn] + after[turn:]
            if all(sign * (b - a) > 0 for a, b in pairwise(moments)):
                choices.add(moments)
    return choices.pop() if len(choices) == 1 else None
