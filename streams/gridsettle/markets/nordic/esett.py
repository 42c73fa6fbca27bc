"""eSett's imbalance prices, as its Open Data gives them."""

from decimal import Decimal
from zoneinfo import ZoneInfo

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.model.fields import HALF_PUBLISHED, OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import moment_of
from gridsettle.model.refusal import quoted
from gridsettle.rules.known_areas import known_area

ONE_PRICE_FROM = moment_of("2021-10-31T23:00:00Z")
QUARTER_HOURS_FROM = moment_of("2023-05-21T22:00:00Z")

_TIME, _AREA, _DIRECTION, _ABOVE_SPOT = "timestampUTC", "mba", "mainDirRegPowerPerMBA", "imblSpotDifferencePrice"
# eSett sells to a BRP that is short.
_OFFICIAL = {OFFICIAL_SHORT: "imblSalesPrice", OFFICIAL_LONG: "imblPurchasePrice"}
_REGULATING = {"up": "upRegPrice", "down": "downRegPrice"}


def _read(row: Row) -> Interval:
    area, start = row.read(_AREA, _one_area), row.time(_TIME, ZoneInfo("UTC"))
    values = {HALF_PUBLISHED: Value("1", _TIME)} if _is_unpublished(row, area) else _values(row)
    return Interval(area, start, 60 if start < QUARTER_HOURS_FROM else 15, values)


def _one_area(name: str) -> str:
    if not known_area(name):
        raise ValueError(f"{quoted(name)} is not one area; ask eSett for one at a time, since it may sum several")
    return name.upper()


def _is_unpublished(row: Row, area: str) -> bool:
    """Denmark's rows have 0.0 until then. A row that is truly all 0 has no difference from the spot price."""
    if all(row.number(column) is None for column in _OFFICIAL.values()):
        return True
    prices = (row.number(column) for column in (*_OFFICIAL.values(), *_REGULATING.values()))
    could_be = area.startswith("DK") or row.number(_DIRECTION) == 0
    return could_be and not any(prices) and row.number(_ABOVE_SPOT) != 0


def _values(row: Row) -> dict[str, Value]:
    values = {series: row.value(column) for series, column in (*_OFFICIAL.items(), ("direction", _DIRECTION))}
    for side, column in _REGULATING.items():
        values[f"{side}_price"] = values[f"mfrr_{side}_price"] = row.value(column)
        values[f"afrr_{side}_price"] = Value(row.number(f"{column}FrrA") or None, f"{column}FrrA")
    price, above_spot = row.number(_OFFICIAL[OFFICIAL_SHORT]), row.number(_ABOVE_SPOT)
    if price is not None and above_spot is not None:
        # The difference may have been worked out in floats.
        values["day_ahead_price"] = Value((price - above_spot).quantize(Decimal("0.000001")), _ABOVE_SPOT)
    return values


_INPUTS = (*_REGULATING.values(), *(f"{column}FrrA" for column in _REGULATING.values()), _DIRECTION)
PRICES = Download(
    "eSett's imbalance prices",
    _read,
    told_by=[(_TIME, column) for column in _OFFICIAL.values()],
    texts=(_TIME, _AREA),
    numbers=(*_OFFICIAL.values(), _ABOVE_SPOT, *_INPUTS),
    optional=_INPUTS,
    currency="EUR",
    rules="nordic-2021",
)
