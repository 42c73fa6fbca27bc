"""Prices as ENTSO-E's Transparency Platform exports them, from its old site and its new, as CSV or a workbook."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice
from typing import NamedTuple

from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import mean_power
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.dialects.dates import ends_of
from gridsettle.readers.documents.versions import FINAL, note_auctions
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.tables.portal_export import Export, Line, lines_of, zone_named

_TIME = re.compile(r"(mtu|isp|time|imbalance_settlement_period)(_\(.*\))?")
_AREA = re.compile(r"\b(?:BZN|SCA|CTA|MBA|IPA|IBA|CTY)\|([^\[(]+)")
_PRICE_UNIT = re.compile(r"[\[(](\w+) ?/ ?mwh[\])]", re.IGNORECASE)
_DAY = re.compile(r"\d\d[./]\d\d[./]\d{4}|\d{4}-\d\d-\d\d")
_IMBALANCE = "system_imbalance_mw"
_SERIES = {
    r"^day.ahead price": "day_ahead_price",
    r"^(\+|positive) imbalance price|^imbalance price \(?(\+|positive)": OFFICIAL_LONG,
    r"^(-|negative) imbalance price|^imbalance price \(?(-|negative)": OFFICIAL_SHORT,
    r"^total imbalance.*[\[(]mwh[\])]": _IMBALANCE,
}
_SIGNS = {"surplus": 1, "deficit": -1, "balanced": 0, "balance": 0}
_QUALIFIERS = ("area", "sequence", "situation", "currency", "status")
_HEADER_ROWS = 3


class _Column(NamedTuple):
    """`beside` has the position of each qualifier, or -1: the nearest of its name, looking right first."""

    position: int
    heading: str
    series: str
    area: str | None
    currency: str | None
    beside: list[int]


def heads_times(name: str) -> bool:
    return name != "time" and _TIME.fullmatch(name) is not None


def recognise(grid: Grid, context: Context) -> Content | None:
    if not grid.header or not _TIME.fullmatch(grid.header[0]) or len(grid.header) < 2:
        return None
    if "(" not in grid.header[0] and not any(map(_AREA.search, grid.headings)):
        return None
    # An old workbook spreads each heading over several rows.
    below = list(islice(lines_of(grid), _HEADER_ROWS))
    more = below[: next((n for n, line in enumerate(below) if line.cells[0]), len(below))]
    columns = _columns(grid.headings, more)
    if not columns:
        if heads_times(grid.header[0]):
            others = ", ".join(map(quoted, filter(None, grid.headings[1:5])))
            raise NoInput(
                f"is an export of ENTSO-E's with no prices to settle by: {others}; a mapping can read it"
            )
        return None
    zone = context.options.zone or zone_named(" ".join([grid.headings[0], *grid.titles]), grid.header_place)

    def sheets() -> Iterator[tuple[Sheet, int]]:
        export, auctions = Export(grid, context, zone), Counter[int]()
        day = next(chain.from_iterable(map(_DAY.findall, grid.titles)), None)
        for line in islice(lines_of(grid), len(more), None):
            text = line.cells[0]
            if (alone := _DAY.match(text)) and not any(line.cells[1:]) and not ends_of(text)[1]:
                day = alone[0]
                continue
            with export.reading(line):
                if not _DAY.match(text):
                    text = f"{day} {text}" if day else text
                for column in columns:
                    _add(export, line, text, column, auctions)
        note_auctions(auctions, grid.source, context)
        yield from export.sheets()

    what = "day-ahead" if columns[0].series == "day_ahead_price" else "imbalance"
    return Content("market_data", f"ENTSO-E's export of {what} prices", sheets, is_download=True)


def _columns(headings: list[str], more: list[Line]) -> list[_Column]:
    tags = [found[1].strip() if (found := _AREA.search(text)) else None for text in headings]
    areas = set(filter(None, tags))
    texts = [
        " ".join(" ".join([_AREA.sub("", text), *(line.cells[n] for line in more)]).split()).removesuffix(" -")
        for n, text in enumerate(headings)
    ]
    columns = []
    for position, text in enumerate(texts):
        if series := next((name for pattern, name in _SERIES.items() if re.search(pattern, text.lower())), None):
            # A workbook names an area once, over the first of its columns.
            area = next(iter(areas)) if len(areas) == 1 else next(filter(None, tags[position::-1]), None)
            nearest = [*range(position), *range(len(texts) - 1, position, -1)]
            named, unit = {texts[n].lower(): n for n in nearest}, _PRICE_UNIT.search(text)
            beside = [named.get(name, -1) for name in _QUALIFIERS]
            columns.append(_Column(position, text, series, area, unit[1].upper() if unit else None, beside))
    return columns


def _add(export: Export, line: Line, interval: str, column: _Column, auctions: Counter[int]) -> None:
    if (value := export.number(line.cells[column.position], column.heading)) is None:
        return
    in_area, sequence, situation, currency, status = [line.cells[n] if n >= 0 else "" for n in column.beside]
    if not (area := _area(in_area) or column.area):
        raise ValueError(f"{column.heading}: names no area")
    if column.series == "day_ahead_price":
        auctions[auction := _auction(sequence)] += 1
        if auction != export.context.options.auction:
            return
    start, end = ends_of(interval)
    if column.series == _IMBALANCE:
        value, currency = mean_power(_signed(value, situation), export.minutes(start, end)), ""
    elif column.currency is None:
        raise Refusal(f"{export.grid.header_place}, {column.heading}: names no price per MWh")
    elif len(currency := currency.upper() or column.currency) != 3:
        raise ValueError(f"{column.heading}: names no currency")
    elif len(column.currency) == 3 and currency != column.currency:
        raise ValueError(f"{column.heading}: the row's currency is {quoted(currency)}")
    export.add(start, end, area.upper(), column.series, value, currency or None, 1 + FINAL * (status == "Final"))


@lru_cache(maxsize=256)
def _area(cell: str) -> str:
    return found[1].strip() if (found := _AREA.search(cell)) else cell


@lru_cache(maxsize=256)
def _auction(cell: str) -> int:
    return int(found[0]) if (found := re.search(r"\d{1,6}", cell)) else 1


def _signed(volume: Decimal, situation: str) -> Decimal:
    if situation.lower() not in _SIGNS and volume:
        raise ValueError(f"Situation: {quoted(situation)} is not Surplus, Deficit or Balanced")
    return abs(volume) * _SIGNS.get(situation.lower(), 0)
