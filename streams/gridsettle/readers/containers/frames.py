"""pandas frames. The caller has imported pandas; this module does not."""

from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal
from gridsettle.readers.columns import COLUMNS, KNOWN, column_name
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import position_of
from gridsettle.readers.sheet import SHEET_ROWS, Rows

if TYPE_CHECKING:
    from pandas import DataFrame, Index, Series


def frame_grid(name: str, frame: "DataFrame") -> Grid:
    """Rows are counted from 0, as `iloc` counts them. An index of times, or one named like a column, is one."""
    source = f"the {name} frame" if name in COLUMNS else name
    if not hasattr(frame, "iloc") or frame.ndim != 2:
        raise Refusal(f"{name}: is a {type(frame).__name__}, not a pandas DataFrame")
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, levels)).strip() for levels in frame.columns], axis=1)
    if name not in COLUMNS and any(
        _holds_times(frame.index.get_level_values(n)) for n in range(frame.index.nlevels)
    ):
        frame = _without_index(frame)
    elif levels := [
        level for level in frame.index.names if column_name(str(level)) in KNOWN and level not in frame
    ]:
        frame = frame.reset_index(levels)
    header = [column_name(str(heading)) for heading in frame.columns]

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        for first in range(0, len(frame), SHEET_ROWS):
            rows = frame.iloc[first : first + SHEET_ROWS]
            cells = {c: tidy(_array(rows.iloc[:, position_of(header, c)]), f"{source}, {c}") for c in columns}
            yield Chunk(pa.table(cells), Rows(source, first), 0)

    return Grid(source, header, source, chunks, list(map(str, frame.columns)), name=name)


def _holds_times(values: "Index[Any]") -> bool:
    return values.dtype.kind == "M" or str(values.dtype).startswith("period")


def _without_index(frame: "DataFrame") -> "DataFrame":
    """A level without a name has the times, or else the parks, as `concat` leaves them."""
    levels = [frame.index.get_level_values(n) for n in range(frame.index.nlevels)]
    named = {each.name or ("start" if _holds_times(each) else "park"): each for each in levels}
    flat = frame.reset_index(drop=True)
    for position, heading in enumerate(heading for heading in named if heading not in frame):
        flat.insert(position, heading, named[heading])
    return flat


def _array(column: "Series[Any]") -> pa.Array:
    if str(column.dtype).startswith("period"):
        column = column.dt.start_time
    # Arrow gives an object column one type, and would take a local time among zoned ones for UTC.
    if column.dtype == object and not (column.isna() | column.map(type).isin([str, int, float])).all():
        return _texts(column)
    try:
        array = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError, UnicodeError):
        return _texts(column)
    return arrays.whole(array) if isinstance(array, pa.ChunkedArray) else array


def _texts(column: "Series[Any]") -> pa.Array:
    texts = [str(cell).encode(errors="surrogatepass").decode(errors="replace") for cell in column]
    return arrays.only_where(column.notna().to_numpy(), arrays.from_texts(texts))
