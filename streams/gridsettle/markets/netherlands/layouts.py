"""TenneT's settlement prices, and the two files that give the mid price which those lack."""

import json
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime
from functools import partial
from zoneinfo import ZoneInfo

import pyarrow as pa

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.model import arrays, fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import MINUTE, midnight
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.columns import column_name
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.text import whole
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.tables.download import Layout

_AREA, _ZONE = "NL", ZoneInfo("Europe/Amsterdam")
_START, _ISP, _STATE = "Timeinterval Start Loc", "Isp", "Regulation State"
_CURRENCY, _UNIT = "Currency Unit Name", "Price Measurement Unit Name"
_SERIES = {
    "regulation_state": _STATE,
    "up_price": "Price Dispatch Up",
    "down_price": "Price Dispatch Down",
    OFFICIAL_SHORT: "Price Shortage",
    OFFICIAL_LONG: "Price Surplus",
}
_STATES_THAT_USE = {"up_price": (1, 2), "down_price": (-1, 2)}
_BLANK_IS_ZERO_FROM = midnight(date(2023, 1, 1), _ZONE)
_POINT_START, _SEQUENCE = "timeInterval_start", "sequence"
_UP, _DOWN, _MID = "power_afrr_in", "power_afrr_out", "mid_price"


def _settlement_price(row: Row) -> Interval:
    row.read(_CURRENCY, lambda text: _expect(text, "EUR"))
    row.read(_UNIT, lambda text: _expect(text, "MWh"))
    start = _start(row, _START, _ISP, 15)
    values = {series: row.value(column) for series, column in _SERIES.items()}
    for series, states in _STATES_THAT_USE.items():
        if values[series].number is None and start >= _BLANK_IS_ZERO_FROM and row.number(_STATE) in states:
            values[series] = Value("0", _SERIES[series])
    return Interval(_AREA, start, 15, values)


def _mid_price(row: Row) -> Interval:
    return Interval(_AREA, row.time("time", _ZONE), 15, {"mid_price": row.value(_MID)})


def _balance_delta(row: Row) -> Interval:
    up, down = row.number(_UP), row.number(_DOWN)
    delta = Value(None if up is None or down is None else up - down, _UP)
    values = {"balance_delta_mw": delta, "mid_price": row.value(_MID)}
    return Interval(_AREA, _start(row, _POINT_START, _SEQUENCE, 1), 1, values)


def _start(row: Row, column: str, ordinal: str, minutes: int) -> int:
    """The passes of the repeated hour can be interleaved, so only a row's number in its day tells them apart."""

    def by_ordinal(time: datetime) -> int:
        before = row.read(ordinal, fields.whole_number(1, 25 * 60 // minutes)) - 1
        return midnight(time.date(), _ZONE) + before * minutes * MINUTE

    return row.time(column, _ZONE, by_ordinal)


def _expect(text: str, expected: str) -> None:
    if text.lower() != expected.lower():
        raise ValueError(f"{quoted(text)} is not {expected}")


def _open_json(path: File, head: bytes) -> Grid | None:
    """The points of a balance delta in JSON."""
    if not head.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{") or b"BALANCE_DELTA" not in head:
        return None
    points = _points(path)
    keys = {column_name(key): key for point in points for key in point}

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        texts = {name: [str(point.get(keys[name]) or "") for point in points] for name in columns}
        cells = {name: tidy(arrays.from_texts(column), str(path)) for name, column in texts.items()}
        yield Chunk(pa.table(cells), lambda row: f"{path}, point {row + 1}", path.stat().st_size)

    return Grid(str(path), list(keys), str(path), chunks, list(keys.values()), name=path.name)


def _points(path: File) -> list[dict[str, object]]:
    points: list[dict[str, object]] = []
    data = whole(path)
    try:
        document = json.loads(data, parse_float=str, parse_int=str)
        for series in document.get("Response", document)["TimeSeries"]:
            _expect(series.get("currency_Unit_name", "EUR"), "EUR")
            for period in series["Period"] if isinstance(series["Period"], list) else [series["Period"]]:
                points += map(dict, period["Points"])
    except (ValueError, RecursionError) as error:
        raise Refusal(f"{path}: cannot be read as TenneT's balance delta: {error}") from None
    except (KeyError, TypeError, AttributeError):
        raise Refusal(f"{path}: TenneT's balance delta needs Points in the Period of each TimeSeries") from None
    return points


_download = partial(Download, currency="EUR", rules="netherlands-2020")
LAYOUTS = (
    _download(
        "TenneT's settlement prices",
        _settlement_price,
        told_by=[_SERIES["up_price"], _SERIES["down_price"]],
        texts=(_START, _CURRENCY, _UNIT),
        numbers=(_ISP, *_SERIES.values()),
    ),
    _download(
        "TenneT's mid prices",
        _mid_price,
        told_by=[(_MID, "max_price", "min_price")],
        texts=["time"],
        numbers=[_MID],
    ),
    _download(
        "TenneT's balance deltas",
        _balance_delta,
        told_by=[_UP, _DOWN],
        texts=[_POINT_START],
        numbers=(_SEQUENCE, _UP, _DOWN, _MID),
    ),
    Layout("TenneT's balance deltas", open_grid=_open_json),
)
