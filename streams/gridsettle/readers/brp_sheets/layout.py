"""Where a sheet has its times and its parks, and the unit of each named column."""

import glob
import re
from collections.abc import Collection
from dataclasses import dataclass

from gridsettle.model.refusal import Refusal, Remedy, Undecided, at_place
from gridsettle.readers.brp_sheets.finding import BrpSheet
from gridsettle.readers.dialects.heading_zones import zone_in
from gridsettle.readers.tables.unknown_columns import (
    Found,
    Holds,
    Times,
    columns_of,
    listed,
    time_in,
    times_among,
    unit_in,
)

_PARKS = re.compile(r"\w*park|\w*farm|site|asset|plant|portfolio|brp|anlage|name|meter|ean")
_UNITS = re.compile(r"units?|uom|einheit|eenheid|enhed|enhet|unité")


@dataclass(frozen=True)
class Layout:
    """`headings` and `units` are by the grid's names of the named columns."""

    sheet: BrpSheet
    times: Times
    parks: Found | None
    headings: dict[str, str]
    units: dict[str, str]

    @property
    def source(self) -> str:
        return self.sheet.grid.source

    @property
    def has_minutes(self) -> bool:
        return (
            "minutes" in self.sheet.grid.header
            and "minutes" not in self.headings
            and "period" not in self.times.columns
        )

    def advice(self, option: str) -> tuple[str, str]:
        """For a remedy: an option of --read, for this sheet alone."""
        return "read", f"{glob.escape(self.sheet.grid.name)}:{option}"


def layout_of(sheet: BrpSheet, unit: str | None) -> Layout:
    columns = columns_of(sheet.grid)
    if not any(each.cells for each in columns):
        raise Refusal(f"{sheet.grid.source}: has no row under its header")
    others = [each for each in columns if each.name not in sheet.roles]
    headings = {each.name: each.heading for each in columns if each.name in sheet.roles}
    parks = [each for each in others if each.holds in (Holds.TEXT, Holds.NUMBERS) and _names_parks(each)]
    below, times = _row_of_units(sheet, columns), _times(sheet, columns, others)
    units = _units(
        sheet, columns, {name: unit_in(f"{text} ({below.get(name)})") for name, text in headings.items()}, unit
    )
    sheet = _past_units(sheet, times, below.values()) if below else sheet
    return Layout(sheet, times, parks[0] if parks else None, headings, units)


def _row_of_units(sheet: BrpSheet, columns: list[Found]) -> dict[str, str]:
    """Its cells by their columns, where the first row has a unit in each named one."""
    first = {each.name: each.cells[0] for each in columns if each.cells and each.name in sheet.roles}
    return first if all(unit_in(f"({cell})") and len(cell) < 12 for cell in first.values()) else {}


def _past_units(sheet: BrpSheet, times: Times, stated: Collection[str]) -> BrpSheet:
    """The row of units has no values. It may name the clock under the time."""
    options, under = (
        sheet.context.options,
        [each.cells[0] for own in times.columns.values() for each in own if each.cells],
    )
    with at_place(sheet.grid.source):
        zone = options.zone or next(filter(None, (zone_in(cell) for cell in under if not time_in(cell))), None)
    options = options.model_copy(update={"missing": (*options.missing, *stated), "timezone": zone and zone.key})
    return sheet._replace(context=sheet.context._replace(options=options))


def _names_parks(column: Found) -> bool:
    words = [word for word in column.words if word not in ("id", "no", "nr", "wind", "solar", "power")]
    return bool(words) and all(map(_PARKS.fullmatch, words))


def _times(sheet: BrpSheet, columns: list[Found], others: list[Found]) -> Times:
    if len(ways := times_among(others, sheet.times)) == 1:
        return ways[0]
    if sheet.times:
        return Times({"start": [each for name in sheet.times for each in columns if each.name == name]})
    cause = (
        "several columns may be its time"
        if ways
        else "no column holds times that can be read, such as 2025-06-01 00:15"
    )
    chosen = ([("time", each.heading) for own in way.columns.values() for each in own] for way in ways)
    remedies = [Remedy(f"For {' and '.join(repr(text) for _, text in each)}", each) for each in chosen]
    raise Undecided(f"{sheet.grid.source}: {cause}. It has the columns:{listed(columns)}", remedies)


def _units(
    sheet: BrpSheet, columns: list[Found], units: dict[str, str | None], given: str | None
) -> dict[str, str]:
    """A heading's own comes first, then the user's, and then one that the sheet states for all its columns."""
    grid = sheet.grid
    said = set(filter(None, units.values()))
    if given and all(units.values()) and given not in said:
        raise Refusal(
            f"{grid.header_place}: its headings say {' and '.join(sorted(said))}, and not the unit {given}"
        )
    cells = {cell for each in columns if each.says(_UNITS) and len(each.words) == 1 for cell in each.cells}
    stated = unit_in(" ".join(cells)) if cells else unit_in(" ".join(grid.titles))
    fallback = given or sheet.context.options.unit or stated
    if fallback is None and (lacking := [each.label for each in columns if not units.get(each.name, True)]):
        raise Undecided(
            f"{grid.header_place}: no unit is named for {' or '.join(lacking)}. "
            f"It has the columns:{listed(columns)}",
            [
                Remedy("For mean power in MW (or kw, w)", [("unit", "mw")]),
                Remedy("For energy in MWh (or kwh, wh)", [("unit", "mwh")]),
            ],
        )
    return {name: unit or str(fallback) for name, unit in units.items()}
