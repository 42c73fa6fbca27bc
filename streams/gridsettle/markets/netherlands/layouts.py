"""TenneT's settlement prices, and the two files that give the mid price which those lack."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import partial
from zoneinfo import ZoneInfo

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import MINUTE, midnight
from gridsettle.model.refusal import quoted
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
_PRICES, _DELTAS = "TenneT's settlement prices", "TenneT's balance deltas"
_POINT_START, _POINT_CURRENCY, _SEQUENCE = "timeInterval_start", "currency_Unit_name", "sequence"
_POINT_SERIES = dict(
    zip(_SERIES, ("regulation_state", "dispatch_up", "dispatch_down", "shortage", "surplus"), strict=True)
)
_UP, _DOWN, _MID = "power_afrr_in", "power_afrr_out", "mid_price"


def _settlement_price(row: Row, time: str, currency: str, unit: str, columns: Mapping[str, str]) -> Interval:
    row.read(currency, lambda text: _expect(text, "EUR"))
    row.read(unit, lambda text: _expect(text, "MWh"))
    start, state = _start(row, time, _ISP, 15), columns["regulation_state"]
    values = {series: row.value(column) for series, column in columns.items()}
    for series, states in _STATES_THAT_USE.items():
        if values[series].number is None and start >= _BLANK_IS_ZERO_FROM and row.number(state) in states:
            values[series] = Value("0", columns[series])
    return Interval(_AREA, start, 15, values)


def _mid_price(row: Row) -> Interval:
    return Interval(_AREA, row.time("time", _ZONE), 15, {"mid_price": row.value(_MID)})


def _balance_delta(row: Row) -> Interval:
    if row.cells.get(_POINT_CURRENCY):
        row.read(_POINT_CURRENCY, lambda text: _expect(text, "EUR"))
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


def _settlement_prices(time: str, currency: str, unit: str, columns: Mapping[str, str]) -> Download:
    return _download(
        _PRICES,
        partial(_settlement_price, time=time, currency=currency, unit=unit, columns=columns),
        told_by=[columns["up_price"], columns["down_price"]],
        texts=(time, currency, unit),
        numbers=(_ISP, *columns.values()),
    )


_download = partial(Download, currency="EUR", rules="netherlands-2020")
LAYOUTS = (
    _settlement_prices(_START, _CURRENCY, _UNIT, _SERIES),
    _settlement_prices(_POINT_START, _POINT_CURRENCY, "price_Measurement_Unit_name", _POINT_SERIES),
    _download(
        "TenneT's mid prices",
        _mid_price,
        told_by=[(_MID, "max_price", "min_price")],
        texts=["time"],
        numbers=[_MID],
    ),
    _download(
        _DELTAS,
        _balance_delta,
        told_by=[_UP, _DOWN],
        texts=[_POINT_START, _POINT_CURRENCY],
        optional=[_POINT_CURRENCY],
        numbers=(_SEQUENCE, _UP, _DOWN, _MID),
    ),
    Layout(_PRICES, mark=b"SETTLEMENT_PRICES"),
    Layout(_DELTAS, mark=b"BALANCE_DELTA"),
)
