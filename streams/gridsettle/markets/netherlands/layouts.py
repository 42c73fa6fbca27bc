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
from gridsettle.readers.tables.download import ColumnDownload, Layout
from gridsettle.readers.tables.download_columns import Columns, Intervals

_AREA, _ZONE, _RULES = "NL", ZoneInfo("Europe/Amsterdam"), "netherlands-2020"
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


def _read_prices(columns: Columns, time: str, currency: str, unit: str, series: Mapping[str, str]) -> Intervals:
    columns.read(currency, lambda text: _expect(text, "EUR"))
    columns.read(unit, lambda text: _expect(text, "MWh"))
    start = columns.time(time, _ZONE, partial(_by_ordinal, _ISP, 15))
    values = {name: columns.values(column) for name, column in series.items()}
    for name, states in _STATES_THAT_USE.items():
        is_blank = ~values[name].given & (start >= _BLANK_IS_ZERO_FROM)
        is_used = columns.where(series["regulation_state"], states.__contains__, is_blank)
        values[name] = values[name].where(is_blank & is_used, "0")
    return Intervals(_AREA, start, 15, values)


def _mid_price(row: Row) -> Interval:
    return Interval(_AREA, row.time("time", _ZONE), 15, {"mid_price": row.value(_MID)})


def _balance_delta(row: Row) -> Interval:
    if row.cells.get(_POINT_CURRENCY):
        row.read(_POINT_CURRENCY, lambda text: _expect(text, "EUR"))
    up, down = row.number(_UP), row.number(_DOWN)
    delta = Value(None if up is None or down is None else up - down, _UP)
    values = {"balance_delta_mw": delta, "mid_price": row.value(_MID)}
    return Interval(_AREA, row.time(_POINT_START, _ZONE, partial(_by_ordinal, _SEQUENCE, 1, row)), 1, values)


def _by_ordinal(ordinal: str, minutes: int, row: Row, time: datetime) -> int:
    """The passes of the repeated hour can be interleaved, so only a row's number in its day tells them apart."""
    before = row.read(ordinal, fields.whole_number(1, 25 * 60 // minutes)) - 1
    return midnight(time.date(), _ZONE) + before * minutes * MINUTE


def _expect(text: str, expected: str) -> None:
    if text.lower() != expected.lower():
        raise ValueError(f"{quoted(text)} is not {expected}")


def _settlement_prices(time: str, currency: str, unit: str, columns: Mapping[str, str]) -> ColumnDownload:
    return ColumnDownload(
        _PRICES,
        partial(_read_prices, time=time, currency=currency, unit=unit, series=columns),
        told_by=[columns["up_price"], columns["down_price"]],
        texts=(time, currency, unit),
        numbers=(_ISP, *columns.values()),
        currency="EUR",
        rules=_RULES,
    )


_download = partial(Download, currency="EUR", rules=_RULES)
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
