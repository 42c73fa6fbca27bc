"""Elexon's system prices and market index. Its stack has a module of its own."""

from functools import partial
from zoneinfo import ZoneInfo

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.markets.britain.formulas import BPA, INDEX_PRICE, INDEX_VOLUME, SPA
from gridsettle.markets.britain.stack_layout import AREA, CREATED, PERIOD_MINUTES, RULES, STACK, TIME, version_of
from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT

_SHORTAGE, _PROVIDER = "netImbalanceVolume", "dataProvider"
_OFFICIAL = {OFFICIAL_SHORT: "systemBuyPrice", OFFICIAL_LONG: "systemSellPrice"}
_ADJUSTERS = {BPA: "buyPriceAdjustment", SPA: "sellPriceAdjustment"}
_TOTALS = {
    "activated_up_mw": ("totalAcceptedOfferVolume", "totalAdjustmentBuyVolume"),
    "activated_down_mw": ("totalAcceptedBidVolume", "totalAdjustmentSellVolume"),
}
_INPUTS = (_SHORTAGE, *_ADJUSTERS.values(), *(column for columns in _TOTALS.values() for column in columns))
_PER_HOUR = 60 // PERIOD_MINUTES


def _system_prices(row: Row) -> Interval:
    version = row.read(CREATED, version_of) if row.cells.get(CREATED) else 1
    values = {series: row.value(column) for series, column in (_OFFICIAL | _ADJUSTERS).items()}
    # It is in MWh, and positive when the system is short.
    shortage = row.number(_SHORTAGE)
    values["system_imbalance_mw"] = Value(shortage and -shortage * _PER_HOUR, _SHORTAGE)
    for series, columns in _TOTALS.items():
        accepted, adjusted = map(row.number, columns)
        if accepted is not None and adjusted is not None:
            values[series] = Value((abs(accepted) + abs(adjusted)) * _PER_HOUR, columns[0])
    return _period(row, {series: value._replace(version=version) for series, value in values.items()})


def _market_index(row: Row) -> Interval:
    provider = row.read(_PROVIDER, fields.series_name)
    if row.number("price") is None and row.number("volume") is None:
        return _period(row, {})
    columns = {INDEX_PRICE: "price", INDEX_VOLUME: "volume"}
    values = {f"{name}.{provider}": Value(row.read(column, str), column) for name, column in columns.items()}
    return _period(row, values)


def _period(row: Row, values: dict[str, Value]) -> Interval:
    return Interval(AREA, row.time(TIME, ZoneInfo("UTC")), PERIOD_MINUTES, values)


_download = partial(Download, currency="GBP", rules=RULES, periods={AREA: PERIOD_MINUTES})
LAYOUTS = (
    _download(
        "Elexon's system prices",
        _system_prices,
        told_by=[(TIME, column) for column in _OFFICIAL.values()],
        texts=(TIME, CREATED),
        numbers=(*_OFFICIAL.values(), *_INPUTS),
        optional=(CREATED, *_INPUTS),
    ),
    _download(
        "Elexon's market index",
        _market_index,
        told_by=[(TIME, _PROVIDER)],
        texts=(TIME, _PROVIDER),
        numbers=("price", "volume"),
    ),
    STACK,
)
