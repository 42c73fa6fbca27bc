"""A mapping for a table that is not known, with blanks for what only its user can tell."""

import glob
import re
from collections.abc import Iterator, Set
from contextlib import suppress
from itertools import pairwise

from gridsettle.model.periods import MINUTE, seconds_of
from gridsettle.model.refusal import Refusal
from gridsettle.readers.brp_sheets.roles import PLANNED, PRICES
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.dates import is_ambiguous, order_shown
from gridsettle.readers.dialects.heading_zones import zone_in
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.recognition import table_contents
from gridsettle.readers.tables import layouts
from gridsettle.readers.tables.mapping import Mappings
from gridsettle.readers.tables.mapping_text import BLANK, entry_text, named, time_columns
from gridsettle.readers.tables.unknown_columns import (
    AREAS,
    Found,
    Holds,
    Times,
    columns_of,
    time_in,
    times_among,
    unit_in,
    units_below,
)

_MOST_COLUMNS = 12
_IDS = re.compile(r"ean|gsrn|meter|metering|mpan|pod|cups|id|zählpunkt\w*|\w*park|site|asset|plant")
_PER = re.compile(r"(?:/|per[ _]) ?([km]wh)", re.IGNORECASE)
_SERIES = "such as day_ahead_price; an imbalance price is both published_price_short and published_price_long"


class UnknownTables:
    """For `Sources`. It leaves each table to be read as usual, and keeps those that are refused."""

    headings: Set[str] = frozenset()

    def __init__(self) -> None:
        self.found: list[tuple[Grid, Context]] = []

    def contents(self, grid: Grid, context: Context, mappings: Mappings) -> list[Content]:
        try:
            return table_contents(grid, context, mappings)
        except Refusal:
            self.found.append((grid, context))
            raise


def draft_for(grid: Grid, context: Context) -> str:
    """Empty for a table without times, or without numbers."""
    return "" if layouts.result_in(grid) else "\n".join(_entries(grid, context))


def _entries(grid: Grid, context: Context) -> Iterator[str]:
    columns = columns_of(grid)
    if not (ways := times_among(columns)):
        return
    times = ways[0]
    others = [each for each in columns if not any(each in own for own in times.columns.values())]
    ids = next((each for each in others if each.says(_IDS) and each.cells and not unit_in(each.heading)), None)
    areas = next((each for each in others if each.says(AREAS) and each.holds is Holds.TEXT), None)
    numbers = [each for each in others if each.holds is Holds.NUMBERS and each is not ids]
    prices = [each for each in numbers if each.says(PRICES) or _PER.search(each.heading)]
    energies = [each for each in numbers if each not in prices]
    below = units_below(energies)
    units = {each.name: each.unit(below) for each in energies}
    energies = [each for each in energies if units[each.name]] or ([] if prices else energies)
    keys, comments = _timing(grid, times, context)
    # These leave out the row of units.
    keys |= {"missing": sorted(set(below.values())), "needs": [named(each, grid) for each in energies if below]}

    def entry(
        table: str, own: dict[str, object], fixed: dict[str, str], more: dict[str, object], said: dict[str, str]
    ) -> str:
        given = {"files": glob.escape(grid.name), "columns": time_columns(times, grid) | own, "fixed": fixed}
        return entry_text(table, given | more | keys, comments | said)

    area: dict[str, object] = {"area": named(areas, grid)} if areas else {}
    no_area = {} if areas else {"area": BLANK}
    for column in energies[:_MOST_COLUMNS]:
        unit = units[column.name] or context.options.unit or BLANK
        of_unit = {"columns": "the unit is one of mwh, kwh, wh, mw, kw and w"} if unit == BLANK else {}
        if column.says(PLANNED):
            fixed = no_area | {"brp": BLANK, "kind": "trade"} | {"series": column.heading}
            said = {
                "fixed": "your BRP" + ", and an area such as DK1" * (not areas),
                "negate": "true if it is sold, false if bought",
            }
            yield entry("schedules", area | {unit: named(column, grid)}, fixed, {"negate": BLANK}, said | of_unit)
        else:
            meter: dict[str, object] = {"meter": named(ids, grid)} if ids and len(energies) == 1 else {}
            fixed, said = {} if meter else {"meter": BLANK}, {"fixed": "the meter's id, as in meters"}
            # With its trades beside it, the table is all that a BRP needs but for a row of meters.
            if not meter and any(each.says(PLANNED) for each in energies):
                fixed, said = {"meter": column.heading}, {}
                row = {"fixed": fixed | {"area": BLANK, "brp": BLANK, "kind": BLANK}}
                yield entry_text("meters", row, {"fixed": "the kind is production or consumption"})
            yield entry("readings", meter | {unit: named(column, grid)}, fixed, {}, said | of_unit)
    for column in prices[:_MOST_COLUMNS]:
        per = found[1].lower() if (found := _PER.search(column.heading)) else None
        more: dict[str, object] = {"series": {BLANK: named(column, grid)}, "per": per if per == "kwh" else None}
        yield entry("market_data", area, no_area, more, {"series": _SERIES, "fixed": "such as DK1"})


def _timing(grid: Grid, times: Times, context: Context) -> tuple[dict[str, object], dict[str, str]]:
    """The keys that say when a row is, where the table does not, and their comments."""
    first = next(iter(times.columns.values()))
    joined = (
        map(" ".join, zip(*(each.cells for each in first), strict=False)) if len(first) > 1 else first[0].cells
    )
    texts = list(joined)
    stamps = [each for each in map(time_in, texts) if each]
    keys: dict[str, object] = {}
    if "period" in times.columns or not (any(each.tzinfo for each in stamps) or _names_zone(first)):
        keys["timezone"] = context.options.timezone or BLANK
    if "start" not in times.columns or "end" not in times.columns:
        seconds = sorted({seconds_of(each) for each in stamps})
        steps = [b - a for a, b in pairwise(seconds)]
        step = times.minutes or (max(steps, key=steps.count) // MINUTE if len(steps) > 1 else None)
        keys["minutes"] = context.options.minutes or step or BLANK
    if not order_shown(texts) and any(map(is_ambiguous, texts)):
        keys["dates"] = context.options.dates or BLANK
    return keys, {
        "timezone": "such as Europe/Berlin, or UTC",
        "minutes": "how long each row lasts",
        "dates": "day-first or month-first",
    }


def _names_zone(columns: list[Found]) -> bool:
    with suppress(ValueError):
        return any(zone_in(each.heading) for each in columns)
    return False
