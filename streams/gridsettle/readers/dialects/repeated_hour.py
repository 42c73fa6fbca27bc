"""Row order can only settle autumn's repeated hour if both of its passes are in one sheet."""

from collections.abc import Iterator

import pyarrow as pa

from gridsettle.model import arrays, fields
from gridsettle.readers.grid import Chunk
from gridsettle.readers.sheet import SHEET_ROWS, Place

_MOST_JOINED_ROWS = 16 * SHEET_ROWS
_SATURDAY = 5


def whole_nights(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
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
