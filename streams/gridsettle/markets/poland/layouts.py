"""PSE's report `energy-prices`."""

from zoneinfo import ZoneInfo

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.markets.poland.formulas import BALANCING_PRICE
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import MINUTE
from gridsettle.model.refusal import quoted
from gridsettle.readers.tables.download_rows import moment

_END, _SURPLUS, _MINUTES = "dtime_utc", "sk_cost", 15
_PRICES = {
    BALANCING_PRICE: "ceb_sr_cost",
    "day_ahead_price": "csdac_pln",
    OFFICIAL_SHORT: "cen_cost",
    OFFICIAL_LONG: "cen_cost",
}


def _read(row: Row) -> Interval:
    values, surplus_mwh = {series: row.value(column) for series, column in _PRICES.items()}, row.number(_SURPLUS)
    values["system_imbalance_mw"] = Value(surplus_mwh and surplus_mwh * (60 // _MINUTES), _SURPLUS)
    return Interval("PL", row.read(_END, _start), _MINUTES, values)


def _start(end: str) -> int:
    if (ended := moment(end, ZoneInfo("UTC"))) % (_MINUTES * MINUTE):
        raise ValueError(f"{quoted(end)} is not the end of a quarter-hour")
    return ended - _MINUTES * MINUTE


LAYOUTS = (
    Download(
        "PSE's energy prices",
        _read,
        told_by=["cen_cost", "ceb_sr_cost", _SURPLUS],
        texts=[_END],
        numbers=[_SURPLUS, *dict.fromkeys(_PRICES.values())],
        optional=["cen_cost"],
        currency="PLN",
        rules="poland-2024",
    ),
)
