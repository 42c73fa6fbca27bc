"""Energinet's ImbalancePrice dataset."""

from zoneinfo import ZoneInfo

from gridsettle.formats.operators.publication import (
    OFFICIAL_LONG,
    OFFICIAL_SHORT,
    Interval,
    Publication,
    Row,
    Value,
    moment,
)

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


def _read(row: Row) -> Interval:
    values = {series: row.value(column) for series, column in _SERIES.items()}
    values["direction"] = Value(row.cells[_DIRECTION] or "0", _DIRECTION)
    for series, volume in _VOLUMES.items():
        if not any([row.number(volume), row.number(_SERIES[series])]):
            del values[series]
    return Interval(row.read(_AREA, str), row.read(_TIME, lambda text: moment(text, _UTC)), 15, values)


IMBALANCE_PRICES = Publication(
    "Energinet's imbalance prices",
    "denmark-2025",
    "EUR",
    # The time, the area and the two prices are in other datasets of Energinet's too.
    marks=[[_DIRECTION], ["aFRRVWAUpEUR"], ["aFRRVWADownEUR"]],
    texts=(_TIME, _AREA),
    numbers=tuple(dict.fromkeys((*_SERIES.values(), *_VOLUMES.values()))),
    optional=[_OFFICIAL],
    read=_read,
)
