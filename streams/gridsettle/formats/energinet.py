"""Energinet's ImbalancePrice dataset, as market data in EUR."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
import pyarrow as pa

from gridsettle.formats import arrays
from gridsettle.formats.grid import Chunk, Content, Grid
from gridsettle.formats.sheet import Place, Sheet
from gridsettle.model import fields
from gridsettle.model.periods import seconds_of, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Flags, Ints, parse_decimal

_TIME, _AREA, _DIRECTION, _OFFICIAL = "TimeUTC", "PriceArea", "DominatingDirection", "ImbalancePriceEUR"
_SERIES = {
    "direction": _DIRECTION,
    "day_ahead_price": "SpotPriceEUR",
    "mfrr_up_price": "mFRRMarginalPriceUpEUR",
    "mfrr_down_price": "mFRRMarginalPriceDownEUR",
    "afrr_up_price": "aFRRVWAUpEUR",
    "afrr_down_price": "aFRRVWADownEUR",
    "published_price_short": _OFFICIAL,
    "published_price_long": _OFFICIAL,
}
_VOLUMES = {"afrr_up_price": "aFRRUpMW", "afrr_down_price": "aFRRDownMW"}
_NUMBERS = tuple(dict.fromkeys((*_SERIES.values(), *_VOLUMES.values())))
_COLUMNS = (_TIME, _AREA, *_NUMBERS)
_MINUTES = 15

HEADINGS = frozenset(name.lower() for name in _COLUMNS)


def recognise(grid: Grid, named: str | None) -> Content | None:
    # The time, the area and the two prices are in other datasets of Energinet's too.
    if not any(name.startswith(("dominatingdirection", "afrrvwa")) for name in grid.header):
        return None
    if lacking := [name for name in _COLUMNS if name.lower() not in grid.header and name != _OFFICIAL]:
        raise Refusal(f"{grid.header_place}: Energinet's imbalance prices need the column {' and '.join(lacking)}")
    if twice := [name for name in _COLUMNS if grid.header.count(name.lower()) > 1]:
        raise Refusal(f"{grid.header_place}, {twice[0]}: the column is given twice")

    def sheets() -> Iterator[tuple[Sheet, int]]:
        columns = [name for name in grid.header if name in HEADINGS]
        for chunk in grid.chunks(columns, [name.lower() for name in _NUMBERS]):
            if chunk.cells.num_rows:
                yield _sheet(chunk, grid.source), chunk.bytes_read

    return Content("market_data", sheets)


def _sheet(chunk: Chunk, source: str) -> Sheet:
    size = chunk.cells.num_rows
    texts = {name: _texts(chunk, name) for name in _COLUMNS}
    starts = [_start(text, chunk.place, row) for row, text in enumerate(texts[_TIME].to_pylist())]
    # A blank direction is balanced, so that every row of the file touches its period.
    texts[_DIRECTION] = arrays.from_texts([text or "0" for text in texts[_DIRECTION].to_pylist()])
    values = {series: texts[name] for series, name in _SERIES.items()}
    for series, volume in _VOLUMES.items():
        activated = _not_zero(texts, volume, chunk.place) | _not_zero(texts, _SERIES[series], chunk.place)
        values[series] = arrays.only_where(activated, values[series])

    stacked = pa.concat_arrays(list(values.values()))
    rows, series_index = np.nonzero(arrays.present(stacked).reshape(len(values), size).T)
    cells = {
        "area": texts[_AREA].take(arrays.from_numpy(rows)),
        "start": arrays.from_texts(starts).take(arrays.from_numpy(rows)),
        "minutes": arrays.from_numpy(np.full(len(rows), _MINUTES)),
        "series": arrays.from_texts(list(values)).take(arrays.from_numpy(series_index)),
        "value": stacked.take(arrays.from_numpy(series_index * size + rows)),
    }
    return Sheet("market_data", pa.table(cells), source, _places(chunk.place, rows, series_index))


def _places(place: Place, rows: Ints, series_index: Ints) -> Place:
    names = list(_SERIES.values())
    file_rows, columns = rows.astype(np.int32), series_index.astype(np.int8)
    return lambda row: f"{place(int(file_rows[row]))} ({names[columns[row]]})"


def _texts(chunk: Chunk, name: str) -> pa.Array:
    if name.lower() not in chunk.cells.column_names:
        return pa.nulls(chunk.cells.num_rows, pa.string())
    return arrays.as_text(arrays.whole(chunk.cells[name.lower()]))


def _start(text: str | None, place: Place, row: int) -> str:
    try:
        time = fields.time(text or "")
        return utc_text(seconds_of(time)) if not time.microsecond else time.isoformat()
    except (ValueError, OverflowError) as error:
        raise Refusal(f"{place(row)}, {_TIME}: {error}") from None


def _not_zero(texts: dict[str, pa.Array], name: str, place: Place) -> Flags:
    flags = []
    for row, text in enumerate(texts[name].to_pylist()):
        try:
            flags.append(text is not None and parse_decimal(text) != Decimal(0))
        except ValueError as error:
            raise Refusal(f"{place(row)}, {name}: {error}") from None
    return np.array(flags, bool)
