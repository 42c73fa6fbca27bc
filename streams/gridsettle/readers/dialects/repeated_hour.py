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


def by_row_order(
    earlier: Ints, later: Ints, series: Sequence[Ints], stated: str | None = None, summer: Flags | None = None
) -> tuple[Ints, Flags]:
    """Chooses between each row's two possible moments. Also gives the rows that their order does not settle.

    `stated` is the option `repeated_hour`. `summer` are rows whose own end shows that they are of the first pass.
    """
    starts, unplaced = earlier.copy(), earlier != later
    pending = np.unique(earlier[unplaced])
    while len(pending):
        night, pending = pending[0], pending[pending > pending[0] + DAY]
        rows = np.flatnonzero(abs(earlier - night) <= _NEARBY_SECONDS)
        rows = rows[np.lexsort([column[rows] for column in series])]
        for group in np.split(rows, np.flatnonzero(changes(*(column[rows] for column in series)))[1:]):
            choices = tuple(earlier[group].tolist()), tuple(later[group].tolist())
            moments = _only_order(*choices)
            if stated == "interleaved":
                known = () if summer is None else tuple(np.flatnonzero(summer[group]).tolist())
                moments = _in_pairs(*choices, known, only_neighbours=bool(moments)) or moments
            elif stated and not moments:
                moments = _standing_once(*choices, stated == "second")
            if moments:
                starts[group], unplaced[group] = moments, False
    return starts, unplaced


@lru_cache(maxsize=256)
def _in_pairs(
    earlier: tuple[int, ...], later: tuple[int, ...], summer: tuple[int, ...], only_neighbours: bool
) -> tuple[int, ...] | None:
    """Of two rows with the same time the first is summer time, unless their ends show the opposite."""
    rows: dict[int, list[int]] = {}
    for row, moment in enumerate(earlier):
        if moment != later[row]:
            rows.setdefault(moment, []).append(row)
    pairs = [each for each in rows.values() if len(each) == 2]
    if any(len(each) > 2 for each in rows.values()) or (only_neighbours and any(b - a > 1 for a, b in pairs)):
        return None
    is_reversed = any(second in summer for _, second in pairs)
    moments = list(earlier)
    for pair in pairs:
        moments[pair[not is_reversed]] = later[pair[0]]
    # Where times mark ends, the hour's first or last one stands once, and takes the moment that is left.
    taken = {moments[row] for pair in pairs for row in pair}
    for (row,) in (each for each in rows.values() if len(each) == 1):
        if len(left := {earlier[row], later[row]} - taken) != 1:
            return None
        moments[row] = left.pop()
    return tuple(moments)


def _standing_once(earlier: tuple[int, ...], later: tuple[int, ...], is_second: bool) -> tuple[int, ...] | None:
    doubtful = [a for a, b in zip(earlier, later, strict=True) if a != b]
    if len(set(doubtful)) < len(doubtful):
        return None
    # Where times mark ends, the row that ends as the hour begins is not of that hour.
    before = max(doubtful, default=0) - HOUR
    return tuple(b if is_second and a > before else a for a, b in zip(earlier, later, strict=True))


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
