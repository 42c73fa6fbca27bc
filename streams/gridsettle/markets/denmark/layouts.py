"""Energinet's datasets: imbalance prices and day-ahead prices, by the quarter-hour and, earlier, by the hour."""

from decimal import Decimal
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.model import arrays
from gridsettle.model.fields import HALF_PUBLISHED, OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import HOUR, moment_of
from gridsettle.model.units import parse_decimal
from gridsettle.readers.tables.download import ColumnDownload, direction_shown
from gridsettle.readers.tables.download_columns import Columns, Intervals, Values

QUARTER_HOURS_FROM = moment_of("2025-03-04T11:15:00Z")

_UTC = ZoneInfo("UTC")
_TIME, _AREA, _DIRECTION, _OFFICIAL = "TimeUTC", "PriceArea", "DominatingDirection", "ImbalancePriceEUR"
_SERIES = {
    "direction": _DIRECTION,
    "day_ahead_price": "SpotPriceEUR",
    "mfrr_up_price": "mFRRMarginalPriceUpEUR",
    "mfrr_down_price": "mFRRMarginalPriceDownEUR",
    "afrr_up_price": "aFRRVWAUpEUR",
    "afrr_down_price": "aFRRVWADownEUR",
    OFFICIAL_SHORT: _OFFICIAL,
    OFFICIAL_LONG: _OFFICIAL,
}
_VOLUMES = {"afrr_up_price": "aFRRUpMW", "afrr_down_price": "aFRRDownMW"}
_HOUR, _SPOT, _DAY_AHEAD, _DEFICIT = "HourUTC", "SpotPriceEUR", "DayAheadPriceEUR", "ImbalanceMWh"
_HOURLY_PRICES = {
    "up_price": "BalancingPowerPriceUpEUR",
    "down_price": "BalancingPowerPriceDownEUR",
    OFFICIAL_SHORT: _OFFICIAL,
    OFFICIAL_LONG: _OFFICIAL,
}
_HOURLY_VOLUMES = {"activated_up_mw": "mFRRUpActBal", "activated_down_mw": "mFRRDownActBal"}


def _read(columns: Columns) -> Intervals:
    values = {series: columns.values(column) for series, column in _SERIES.items()}
    for side in ("up", "down"):
        values[f"{side}_price"] = values[f"mfrr_{side}_price"]._replace(version=0)
    is_whole = values["up_price"].given & values["down_price"].given
    values[HALF_PUBLISHED] = columns.values(_TIME).where(is_whole, None).where(~is_whole, "1")
    values["direction"] = values["direction"].where(is_whole & ~values["direction"].given, "0")
    for series, volume in _VOLUMES.items():
        values[series] = values[series].where(~(columns.nonzero(volume) | columns.nonzero(_SERIES[series])), None)
    return _intervals(columns, values)


def _hourly_balancing(row: Row) -> Interval:
    prices = {series: _price(row, column) for series, column in _HOURLY_PRICES.items()}
    values = {series: Value(prices[series], column) for series, column in _HOURLY_PRICES.items()}
    direction = direction_shown(prices[OFFICIAL_SHORT], prices["up_price"], prices["down_price"])
    values["direction"] = Value(None if direction is None else str(direction), _OFFICIAL)
    values |= {series: Value(row.number(column), column) for series, column in _HOURLY_VOLUMES.items()}
    # Energinet counts a deficit as positive.
    deficit = row.number(_DEFICIT)
    values["system_imbalance_mw"] = Value(deficit and -deficit, _DEFICIT)
    return _hour(row, values)


def _hourly_spot_price(row: Row) -> Interval:
    return _hour(row, {"day_ahead_price": Value(_price(row, _SPOT), _SPOT)})


def _day_ahead_prices(columns: Columns) -> Intervals:
    given = columns.values(_DAY_AHEAD)
    prices, codes = columns.read(_DAY_AHEAD, lambda text: str(_in_cents(parse_decimal(text))), given.given)
    texts = arrays.from_cells(prices, pa.string()).take(arrays.from_numpy(codes))
    return _intervals(columns, {"day_ahead_price": given._replace(texts=texts)})


def _intervals(columns: Columns, values: dict[str, Values]) -> Intervals:
    columns.read(_AREA, str)
    return Intervals(columns.values(_AREA), columns.time(_TIME, _UTC), 15, values)


def _hour(row: Row, values: dict[str, Value]) -> Interval:
    area, start = row.read(_AREA, str), row.time(_HOUR, _UTC)
    if start < QUARTER_HOURS_FROM < start + HOUR:
        # The quarter-hours began within this hour, and it gives way to them.
        values |= {name: values[name]._replace(version=0) for name in values.keys() & _SERIES.keys()}
    return Interval(area, start, 60, values)


def _price(row: Row, column: str) -> Decimal | None:
    return None if (price := row.number(column)) is None else _in_cents(price)


def _in_cents(price: Decimal) -> Decimal:
    """95.620003 is 95.62 after a stay in a 32-bit float. A price that is not such a float's is left alone."""
    if abs(price) > 10**5:
        return price
    cents = round(price, 2)
    return cents if round(Decimal(float(np.float32(str(cents)))), 6) == round(price, 6) else price


_download = partial(ColumnDownload, currency="EUR", texts=(_TIME, _AREA))
_hourly = partial(Download, currency="EUR", texts=(_HOUR, _AREA))
LAYOUTS = (
    _download(
        "Energinet's imbalance prices",
        _read,
        # The time, the area and the two prices are in other datasets of Energinet's too.
        told_by=[_DIRECTION, "aFRRVWAUpEUR", "aFRRVWADownEUR"],
        numbers=tuple(dict.fromkeys((*_SERIES.values(), *_VOLUMES.values()))),
        optional=[_OFFICIAL],
        rules="denmark-2025",
    ),
    _hourly(
        "Energinet's hourly regulating and imbalance prices",
        _hourly_balancing,
        told_by=[(_HOUR, _OFFICIAL), (_HOUR, _HOURLY_PRICES["up_price"])],
        numbers=(*dict.fromkeys(_HOURLY_PRICES.values()), *_HOURLY_VOLUMES.values(), _DEFICIT),
        optional=(*_HOURLY_VOLUMES.values(), _DEFICIT),
    ),
    _hourly("Energinet's hourly spot prices", _hourly_spot_price, told_by=[(_HOUR, _SPOT)], numbers=[_SPOT]),
    _download("Energinet's day-ahead prices", _day_ahead_prices, told_by=[_DAY_AHEAD], numbers=[_DAY_AHEAD]),
)
