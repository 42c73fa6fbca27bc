"""The unit of each of a sheet's named columns."""

import re
from collections.abc import Mapping, Sequence

from gridsettle.model.refusal import Refusal, Remedy, Undecided, quoted
from gridsettle.readers.brp_sheets.finding import BrpSheet
from gridsettle.readers.grid import Grid
from gridsettle.readers.tables.unknown_columns import Found, distinct_cells, listed, unit_in

_HEADS_UNITS = re.compile(r"units?|uom|einheit|eenheid|enhed|enhet|unité")
_NOT_READ = re.compile(r"[\[(_ ]([gt]wh?|[mk]va[rh]{0,2}|p\.?u\.?|(?<=[\[(])%)(?:[\])]|$)", re.IGNORECASE)
# A title may give the size of the park, or a sum.
_QUANTITY = re.compile(r"\d(?<!\b(?:19|20)\d\d) ?[mk]?wh?\b", re.IGNORECASE)


def units_of(
    sheet: BrpSheet, columns: Sequence[Found], below: Mapping[str, str], given: str | None
) -> dict[str, str]:
    """A heading's own comes first, then the user's, and then one that the sheet states for all its columns."""
    grid, named = sheet.grid, [each for each in columns if each.name in sheet.roles]
    units = {each.name: each.unit(below) for each in named}
    if not (lacking := [each for each in named if not units[each.name]]):
        if given and given not in units.values():
            said = " and ".join(sorted(map(str, set(units.values()))))
            raise Refusal(f"{grid.header_place}: its headings say {said}, and not the unit {given}")
        return {name: str(unit) for name, unit in units.items()}
    for each in lacking:
        if other := _NOT_READ.search(each.heading):
            raise Refusal(
                f"{grid.header_place}, {each.heading}: {other[1]} is not read; give it in MW, kW, MWh or kWh"
            )
    stated = _in_a_column(grid, columns) or unit_in(_QUANTITY.sub("", " | ".join(grid.titles)))
    if (fallback := given or sheet.context.options.unit or stated) is None:
        raise Undecided(
            f"{grid.header_place}: no unit is named for {' or '.join(each.label for each in lacking)}. "
            f"It has the columns:{listed(columns)}",
            [
                Remedy("For mean power in MW (or kw, w)", [("unit", "mw")]),
                Remedy("For energy in MWh (or kwh, wh)", [("unit", "mwh")]),
            ],
        )
    return {name: unit or fallback for name, unit in units.items()}


def _in_a_column(grid: Grid, columns: Sequence[Found]) -> str | None:
    """A column `Unit` may also name generating units."""
    for column in (each for each in columns if each.says(_HEADS_UNITS) and len(each.words) == 1):
        places = distinct_cells(grid, column)
        if first := next((cell for cell in places if unit_in(f"({cell})")), None):
            for cell, place in places.items():
                if unit_in(f"({cell})") != unit_in(f"({first})"):
                    cause = (
                        f"{quoted(cell)}, where other rows have {quoted(first)}; give each unit a sheet of its own"
                    )
                    raise Refusal(f"{place}, {column.heading}: {cause}")
            return unit_in(f"({first})")
    return None
