"""RTE's monthly downloads: the trend with the imbalance prices, and the weighted average prices."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

from gridsettle.layouts import Row, Value
from gridsettle.model import fields
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.grid import Chunk, Grid
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.sheet_builder import SheetBuilder
from gridsettle.readers.tables.download import FileDownload

_AREA, _ZONE = "FR", ZoneInfo("Europe/Paris")
_START, _END, _SURPLUS, _TREND = "Heure de début", "Heure de fin", "Déséquilibre(MWh)", "Tendance"
# A positive imbalance is a long BRP's.
_OFFICIAL = {
    series: f"Prix de Règlements des Ecarts {sign} (Euros/MWh)"
    for series, sign in ((OFFICIAL_LONG, "Positifs"), (OFFICIAL_SHORT, "Négatifs"))
}
_AVERAGES = {
    series: f"Prix moyen pondéré à la {way} pour l'équilibre du système électrique(Euros/MWh)"
    for series, way in (("up_price", "hausse"), ("down_price", "baisse"))
}
_DIRECTIONS = {"HAUSSE": "1", "BAISSE": "-1", "NULLE": "0"}
_LOCAL = re.compile(r"(\d\d)/(\d\d)/(\d{4}) (\d\d:\d\d(?::00)?)")

Values = Callable[[Row, int], dict[str, Value]]


def _imbalance(row: Row, minutes: int) -> dict[str, Value]:
    surplus = row.number(_SURPLUS)
    return {
        **{series: _price(row, column) for series, column in _OFFICIAL.items()},
        "system_imbalance_mw": Value(surplus and surplus * 60 / minutes, _SURPLUS),
        "direction": Value(row.cells[_TREND] and row.read(_TREND, _direction), _TREND),
    }


def _averages(row: Row, minutes: int) -> dict[str, Value]:
    return {series: _price(row, column) for series, column in _AVERAGES.items()}


def _price(row: Row, column: str) -> Value:
    return Value(row.cells[column] and row.read(column, fields.price), column)


def _direction(trend: str) -> str:
    if trend.upper() not in _DIRECTIONS:
        raise ValueError(f"{quoted(trend)} is not one of {', '.join(_DIRECTIONS)}")
    return _DIRECTIONS[trend.upper()]


def _time(text: str) -> datetime:
    """A workbook gives it in ISO 8601."""
    found = _LOCAL.fullmatch(text)
    with suppress(ValueError):
        return fields.time(f"{found[3]}-{found[2]}-{found[1]}T{found[4]}" if found else text)
    raise ValueError(f"{quoted(text)} is not a time such as 31/12/2025 23:45")


def _minutes(start: datetime, end: str) -> int:
    """At a clock change the end is on the other clock, so its hour says nothing."""
    if (minutes := (_time(end).minute - start.minute) % 60) not in (15, 30) or start.minute % minutes:
        raise ValueError(f"{quoted(end)} does not end a period of 15 or 30 minutes that starts at {start:%H:%M}")
    return minutes


def _sheets(values: Values, grid: Grid, chunks: Iterator[Chunk], context: Context) -> Iterator[tuple[Sheet, int]]:
    """Times stay local, and blank values stay in, so that the order of the rows settles the repeated hour."""
    for chunk in chunks:
        builder = SheetBuilder("market_data", grid.source, chunk.place, _ZONE)
        for position, cells in enumerate(chunk.cells.to_pylist()):
            row = Row(cells, chunk.place, position)
            try:
                start = row.read(_START, _time)
                minutes = row.read(_END, partial(_minutes, start))
                given = values(row, minutes)
            except Refusal as refusal:
                context.fault(str(refusal))
                continue
            period = {"area": _AREA, "start": start.isoformat(), "minutes": minutes, "currency": "EUR"}
            for series, value in given.items():
                builder.add(position, **period, series=series, value=value.number)
        yield from builder.sheets(chunk.bytes_read)


_download = partial(
    FileDownload,
    common=(_START, _END, _TREND),
    missing=("N/A",),
    currency="EUR",
    rules="france-2017",
    periods={_AREA: {"2003-04-01": 30, "2025-01-01": 15}},
)
LAYOUTS = (
    _download(
        "RTE's imbalance prices",
        partial(_sheets, _imbalance),
        told_by=list(_OFFICIAL.values()),
        texts=(_START, _END, _TREND),
        numbers=(_SURPLUS, *_OFFICIAL.values()),
    ),
    _download(
        "RTE's balancing prices",
        partial(_sheets, _averages),
        told_by=list(_AVERAGES.values()),
        texts=(_START, _END),
        numbers=list(_AVERAGES.values()),
    ),
)
