"""Elexon's system prices and market index."""

from functools import partial
from zoneinfo import ZoneInfo

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import seconds_of

AREA, PERIOD_MINUTES = "GB", 30
# The other provider's rows have a price and a volume of 0.
INDEX_PROVIDER = "APXMIDP"

_TIME, _CREATED, _SHORTAGE, _PROVIDER = "startTime", "createdDateTime", "netImbalanceVolume", "dataProvider"
_OFFICIAL = {OFFICIAL_SHORT: "systemBuyPrice", OFFICIAL_LONG: "systemSellPrice"}


def _system_prices(row: Row) -> Interval:
    """A later run replaces an earlier one, so the time at which a row was made is its version."""
    version = row.read(_CREATED, lambda text: seconds_of(fields.time(text))) if row.cells.get(_CREATED) else 1
    values = {series: row.value(column) for series, column in _OFFICIAL.items()}
    # It is in MWh, and positive when the system is short.
    shortage = row.number(_SHORTAGE)
    values["system_imbalance_mw"] = Value(shortage and -shortage * 60 / PERIOD_MINUTES, _SHORTAGE)
    return _period(row, {series: value._replace(version=version) for series, value in values.items()})


def _market_index(row: Row) -> Interval:
    is_traded = row.read(_PROVIDER, str.upper) == INDEX_PROVIDER and row.number("volume")
    return _period(row, {"market_index_price": row.value("price")} if is_traded else {})


def _period(row: Row, values: dict[str, Value]) -> Interval:
    return Interval(AREA, row.time(_TIME, ZoneInfo("UTC")), PERIOD_MINUTES, values)


_download = partial(Download, currency="GBP", periods={AREA: PERIOD_MINUTES})
LAYOUTS = (
    _download(
        "Elexon's system prices",
        _system_prices,
        told_by=[(_TIME, column) for column in _OFFICIAL.values()],
        texts=(_TIME, _CREATED),
        numbers=(*_OFFICIAL.values(), _SHORTAGE),
        optional=(_CREATED, _SHORTAGE),
    ),
    _download(
        "Elexon's market index",
        _market_index,
        told_by=[(_TIME, _PROVIDER)],
        texts=(_TIME, _PROVIDER),
        numbers=("price", "volume"),
    ),
)
