"""Nord Pool's exports: the data portal's auction prices and balance market, and the older Elspot tables."""

import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gridsettle.markets.nordic import esett
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.dialects.dates import ends_of
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.tables.download import Layout, direction_shown
from gridsettle.readers.tables.portal_export import Export, lines_of, zone_named

_HEADING = re.compile(r"(\S+) (.+?) \((\w+)(?:/MWh)?\)", re.IGNORECASE)
_ELSPOT = re.compile(r"elspot prices in (\w{3})/mwh", re.IGNORECASE)
_PRICES = {
    "price": ["day_ahead_price"],
    "up price": ["up_price"],
    "down price": ["down_price"],
    "imbalance price": [OFFICIAL_SHORT, OFFICIAL_LONG],
}
_VOLUMES = {"activated up volume": "activated_up", "activated down volume": "activated_down"}
_AREAS = {
    "OSLO": "NO1",
    "KR.SAND": "NO2",
    "MOLDE": "NO3",
    "TR.HEIM": "NO3",
    "TROMSØ": "NO4",
    "BERGEN": "NO5",
    "GER": "DE-LU",
}
# The system price belongs to no area.
_NO_AREAS = ("SYS", "SYSTEM")


class _Column(NamedTuple):
    position: int
    area: str
    series: str
    currency: str | None


def _heads_times(name: str) -> bool:
    return name == "hours" or name.startswith("delivery_start")


def _recognise(grid: Grid, context: Context) -> Content | None:
    if len(grid.header) < 3:
        return None
    if is_elspot := grid.header[:2] == ["", "hours"]:
        if not (title := _ELSPOT.search(" ".join(grid.titles))):
            raise NoInput("looks like a table of Nord Pool's, but has no title such as 'Elspot Prices in EUR/MWh'")
        areas = enumerate(map(str.upper, grid.headings[2:]), 2)
        columns = [_Column(n, area, "day_ahead_price", title[1].upper()) for n, area in areas if area]
        zone = context.options.zone or ZoneInfo("Europe/Oslo")
    elif grid.header[0].startswith("delivery_start") and grid.header[1].startswith("delivery_end"):
        columns = list(_portal_columns(grid))
        zone = context.options.zone or zone_named(grid.headings[0], grid.header_place)
    else:
        return None
    columns = [c._replace(area=_AREAS.get(c.area, c.area)) for c in columns if c.area not in _NO_AREAS]
    if not columns:
        others = ", ".join(map(quoted, grid.headings[2:5]))
        raise NoInput(f"is an export of Nord Pool's with no area's prices: {others}; a mapping can read it")

    def sheets() -> Iterator[tuple[Sheet, int]]:
        export = Export(grid, context, zone)
        for line in lines_of(grid):
            start, end = line.cells[:2]
            if is_elspot:
                start, until = ends_of(" ".join(f"{start.removesuffix('T00:00:00')} {end}".split()))
                end = until or ""
            with export.reading(line):
                areas: dict[str, dict[str, Decimal]] = {}
                for position, area, series, currency in columns:
                    if (value := export.number(line.cells[position], grid.headings[position])) is not None:
                        export.add(start, end, area, series, value, currency, 1)
                        areas.setdefault(area, {})[series] = value
                for area, values in areas.items():
                    prices = (values.get(name) for name in (OFFICIAL_SHORT, "up_price", "down_price"))
                    if (direction := direction_shown(*prices)) is not None:
                        export.add(start, end, area, "direction", direction, None, 1)
        yield from export.sheets()

    what = "day-ahead prices" if columns[0].series == "day_ahead_price" else "the balance market"
    return Content("market_data", f"Nord Pool's export of {what}", sheets, is_download=True)


def _portal_columns(grid: Grid) -> Iterator[_Column]:
    for position, heading in enumerate(grid.headings):
        if not (found := _HEADING.fullmatch(heading)):
            continue
        area, name, unit = found[1].upper(), found[2].lower(), found[3].upper()
        yield from (_Column(position, area, series, unit) for series in _PRICES.get(name, ()))
        if name in _VOLUMES:
            if unit not in ("MW", "MWH"):
                raise Refusal(f"{grid.header_place}, {heading}: is neither in MW nor in MWh")
            if unit == "MW":
                yield _Column(position, area, f"{_VOLUMES[name]}_mw", None)


LAYOUTS = (Layout("Nord Pool's exports", _recognise, heads_times=_heads_times), esett.PRICES)
