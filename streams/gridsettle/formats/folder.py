"""The five tables of a market folder, from any grid."""

from collections.abc import Iterator

import pyarrow as pa

from gridsettle.formats.grid import Chunk, Content, Grid
from gridsettle.formats.sheet import SHEET_ROWS, Place, Sheet
from gridsettle.formats.tables import COLUMNS, NUMBERS, check_header, table_of
from gridsettle.model import arrays, fields

_MOST_JOINED_ROWS = 16 * SHEET_ROWS
_SATURDAY = 5


def recognise(grid: Grid, named: str | None) -> Content | None:
    if (table := table_of(grid.header, named, grid.source)) is None:
        return None
    check_header(table, grid.header, grid.header_place)
    columns = [name for name in grid.header if name in COLUMNS[table]]

    def sheets() -> Iterator[tuple[Sheet, int]]:
        for chunk in _whole_nights(grid.chunks(columns, NUMBERS)):
            yield Sheet(table, chunk.cells, grid.source, chunk.place), chunk.bytes_read

    return Content(table, sheets)


def _whole_nights(chunks: Iterator[Chunk]) -> Iterator[Chunk]:
    """Row order can only settle autumn's repeated hour if both passes are in one sheet."""
    held = None
    for chunk in chunks:
        if not chunk.cells.num_rows:
            continue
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
    if "start" not in chunk.cells.column_names:
        return False
    last = arrays.whole(chunk.cells["start"].slice(chunk.cells.num_rows - 1))
    try:
        time = fields.time(arrays.as_text(arrays.encode(last)[0])[0].as_py())
    except ValueError:
        return False
    return time.tzinfo is None and time.weekday() >= _SATURDAY and not 5 <= time.hour < 22
