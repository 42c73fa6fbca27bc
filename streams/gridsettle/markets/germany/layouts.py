"""The four tables of netztransparenz.de: the modules, the reBAP, the NRV-Saldo and the intraday index."""

import re
from contextlib import suppress
from datetime import date, time
from functools import partial

from gridsettle.layouts import Download, Interval, Row, Value
from gridsettle.markets.germany.formulas import INDEX, MODULES
from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import DAY, HOUR, MINUTE
from gridsettle.model.refusal import quoted

_DAY, _FROM, _ZONE, _UNIT = "Datum", "von", "Zeitzone", "Einheit"
_INDEX_DAY, _INDEX_FROM, _INDEX_TO = "Datum von", "(Uhrzeit) von", "(Uhrzeit) bis"
_CATEGORY, _TYPE, _BALANCE = "Datenkategorie", "Datentyp", "Deutschland"
_MODULES = {series: f"AEP Modul {n}" for n, series in enumerate(MODULES, 1)}
_OFFICIAL = {OFFICIAL_SHORT: "reBAP unterdeckt", OFFICIAL_LONG: "reBAP ueberdeckt"}
_INDEX = ("ID AEP in €/MWh", "ID AEP in EUR/MWh")
_HOURS_AHEAD = {"UTC": 0, "CET": 1, "CEST": 2}
_STARTS_ON = {("01:45", "03:00"): "CET", ("02:45", "02:00"): "CEST"}
_MINUTES = 15


def _prices(columns: dict[str, str], row: Row) -> Interval:
    row.read(_UNIT, partial(_check_unit, ("EUR/MWh", "€/MWh")))
    return _quarter(row, _DAY, _FROM, {series: row.value(column) for series, column in columns.items()})


def _balance(row: Row) -> Interval:
    """The NRV-Saldo is positive when the system is short, which is against our sign."""
    row.read(_UNIT, partial(_check_unit, ("MW",)))
    if row.cells.get(_CATEGORY):
        row.read(_CATEGORY, _check_category)
    shortage = row.number(_BALANCE)
    return _quarter(row, _DAY, _FROM, {"system_imbalance_mw": Value(shortage and -shortage, _BALANCE)})


def _index(row: Row) -> Interval:
    column = next(name for name in _INDEX if name in row.cells)
    ends = tuple((row.cells.get(name) or "").zfill(5)[:5] for name in (_INDEX_FROM, _INDEX_TO))
    if ends in _STARTS_ON:
        row.read(_ZONE, partial(_check_zone, _STARTS_ON[ends]))
    return _quarter(row, _INDEX_DAY, _INDEX_FROM, {INDEX: row.value(column)})


def _check_zone(expected: str, zone: str) -> None:
    """The index has two columns of that name, which differ only in the row in which the clock changes."""
    if zone.upper() != expected:
        raise ValueError(f"this row starts in {expected}, not {quoted(zone)}; the start's {_ZONE} must come first")


def _quarter(row: Row, day: str, since: str, values: dict[str, Value]) -> Interval:
    """The end is not read: at a clock change it is on the other clock. Operational values give way to others."""
    start = row.read(day, _midnight) + row.read(since, _time_of_day) - row.read(_ZONE, _hours_ahead) * HOUR
    version = 0 if (row.cells.get(_TYPE) or "").lower().startswith("betrieblich") else 1
    return Interval("DE", start, _MINUTES, {name: each._replace(version=version) for name, each in values.items()})


def _midnight(text: str) -> int:
    """As if it were in UTC. A workbook gives a day as its midnight."""
    german = re.fullmatch(r"(\d\d)\.(\d\d)\.(\d{4})", text)
    with suppress(ValueError):
        given = fields.time("-".join(german.groups()[::-1]) if german else text)
        if given.time() == time.min and not given.tzinfo:
            return (given.date() - date(1970, 1, 1)).days * DAY
    raise ValueError(f"{quoted(text)} is not a date such as 31.12.2025")


def _time_of_day(text: str) -> int:
    if not (found := re.fullmatch(r"([01]?[0-9]|2[0-3]):(00|15|30|45)(:00)?", text)):
        raise ValueError(f"{quoted(text)} is not the start of a quarter-hour, such as 23:45")
    return int(found[1]) * HOUR + int(found[2]) * MINUTE


def _hours_ahead(zone: str) -> int:
    if zone.upper() not in _HOURS_AHEAD:
        raise ValueError(f"{quoted(zone)} is not one of {', '.join(_HOURS_AHEAD)}")
    return _HOURS_AHEAD[zone.upper()]


def _check_unit(allowed: tuple[str, ...], unit: str) -> None:
    if unit.lower() not in map(str.lower, allowed):
        raise ValueError(f"{quoted(unit)} is not {allowed[0]}")


def _check_category(category: str) -> None:
    if not re.search("(?i)nrv|saldo", category):
        raise ValueError(f"{quoted(category)} is not the NRV-Saldo, the only such table that is read")


_TEXTS = (_DAY, _ZONE, _FROM, _UNIT, _CATEGORY, _TYPE)
_download = partial(
    Download,
    texts=_TEXTS,
    optional=(_CATEGORY, _TYPE),
    common=(_DAY, _ZONE, _FROM, _UNIT, _BALANCE, _INDEX_DAY),
    missing=("N.E.", "N.A."),
    currency="EUR",
    rules="germany-2022",
)
LAYOUTS = (
    *(
        _download(title, partial(_prices, columns), told_by=list(columns.values()), numbers=list(columns.values()))
        for title, columns in (("The German AEP modules", _MODULES), ("The German reBAP prices", _OFFICIAL))
    ),
    _download(
        "The German NRV-Saldo figures",
        _balance,
        told_by=[(_BALANCE, _ZONE, _FROM), (_BALANCE, _CATEGORY)],
        numbers=[_BALANCE],
    ),
    _download(
        "The German ID AEP prices",
        _index,
        told_by=_INDEX,
        texts=(_INDEX_DAY, _INDEX_FROM, _INDEX_TO, _ZONE),
        numbers=_INDEX,
        optional=(*_INDEX, _INDEX_TO),
    ),
)
