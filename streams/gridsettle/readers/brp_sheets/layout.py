"""Where a sheet has its times, its parks and its area, and the unit of each named column."""

import re
from dataclasses import dataclass

from gridsettle.model.refusal import Refusal
from gridsettle.readers.brp_sheets.finding import BrpSheet
from gridsettle.readers.brp_sheets.times import stated_zone, times_of
from gridsettle.readers.brp_sheets.units import units_of
from gridsettle.readers.documents.eic import area_name
from gridsettle.readers.tables.unknown_columns import (
    AREAS,
    Found,
    Holds,
    Times,
    columns_of,
    distinct_cells,
    units_below,
)
from gridsettle.rules.known_areas import known_area

_PARKS = re.compile(r"\w*park|\w*farm|site|asset|plant|portfolio|brp|anlage|name|meter|ean")


@dataclass(frozen=True)
class Layout:
    """`headings` and `units` are by the grid's names of the named columns."""

    sheet: BrpSheet
    times: Times
    parks: Found | None
    areas: tuple[Found, list[str]] | None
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

    @property
    def where(self) -> dict[str, list[str]]:
        """Picks the area's rows, where the sheet has those of others too."""
        return {self.areas[0].name: self.areas[1]} if self.areas else {}


def layout_of(sheet: BrpSheet, area: str, unit: str | None) -> Layout:
    columns = columns_of(sheet.grid)
    if not any(each.cells for each in columns):
        raise Refusal(f"{sheet.grid.source}: has no row under its header")
    named = [each for each in columns if each.name in sheet.roles]
    others = [each for each in columns if each.name not in sheet.roles]
    parks = [each for each in others if each.holds in (Holds.TEXT, Holds.NUMBERS) and _names_parks(each)]
    below, times, options = units_below(named), times_of(sheet, columns), sheet.context.options
    units, zone = units_of(sheet, columns, below, unit), options.zone or stated_zone(sheet, others, times)
    # The row of units has no values.
    update = {"missing": (*options.missing, *below.values()), "timezone": zone and zone.key}
    sheet = sheet._replace(context=sheet.context._replace(options=options.model_copy(update=update)))
    headings = {each.name: each.heading for each in named}
    return Layout(sheet, times, parks[0] if parks else None, _areas(sheet, others, area), headings, units)


def _names_parks(column: Found) -> bool:
    words = [word for word in column.words if word not in ("id", "no", "nr", "wind", "solar", "power")]
    return bool(words) and all(map(_PARKS.fullmatch, words))


def _areas(sheet: BrpSheet, columns: list[Found], area: str) -> tuple[Found, list[str]] | None:
    """A column that names other bidding zones, and how it spells this one."""
    for column in (each for each in columns if each.holds is Holds.TEXT and each.says(AREAS)):
        names = {cell: area_name(cell.upper()).replace(" ", "") for cell in distinct_cells(sheet.grid, column)}
        # A country's code may stand for its zone, as DE does for DE-LU.
        own = [
            cell for cell, name in names.items() if area.upper().startswith(name) or name.startswith(area.upper())
        ]
        if others := sorted({name for cell, name in names.items() if cell not in own and known_area(name)}):
            if own:
                return column, own
            if known_area(area):
                cause = f"its rows are of {' and '.join(others)}, and the prices of {area}; give their own area's"
                raise Refusal(f"{sheet.grid.source}, {column.heading}: {cause}")
    return None
