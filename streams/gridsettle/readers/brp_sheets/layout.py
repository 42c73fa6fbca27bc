"""Where a sheet has its times and its parks, and the unit of each named column."""

import glob
import re
from dataclasses import dataclass

from gridsettle.model.refusal import Refusal, Remedy, Undecided, quoted
from gridsettle.readers.brp_sheets.finding import BrpSheet
from gridsettle.readers.tables.unknown_columns import Found, Holds, Times, columns_of, listed, times_among, unit_in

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
    times, units = _times(sheet, columns, others), _units(sheet, columns, headings, unit)
    return Layout(sheet, times, parks[0] if parks else None, headings, units)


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


def _units(sheet: BrpSheet, columns: list[Found], headings: dict[str, str], given: str | None) -> dict[str, str]:
    """A heading's own comes first, then the user's, and then one that the sheet states for all its columns."""
    grid, units = sheet.grid, {name: unit_in(heading) for name, heading in headings.items()}
    said = set(filter(None, units.values()))
    if given and all(units.values()) and given not in said:
        raise Refusal(
            f"{grid.header_place}: its headings say {' and '.join(sorted(said))}, and not the unit {given}"
        )
    cells = {cell for each in columns if each.says(_UNITS) and len(each.words) == 1 for cell in each.cells}
    stated = unit_in(" ".join(cells)) if cells else unit_in(" ".join(grid.titles))
    fallback = given or sheet.context.options.unit or stated
    if fallback is None and (lacking := [quoted(headings[name]) for name, unit in units.items() if not unit]):
        raise Undecided(
            f"{grid.header_place}: no unit is named for {' or '.join(lacking)}. "
            f"It has the columns:{listed(columns)}",
            [
                Remedy("For mean power in MW (or kw, w)", [("unit", "mw")]),
                Remedy("For energy in MWh (or kwh, wh)", [("unit", "mwh")]),
            ],
        )
    return {name: unit or str(fallback) for name, unit in units.items()}
