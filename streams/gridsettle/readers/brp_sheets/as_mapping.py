"""How a BRP's sheets were read, as a mapping that gives any command the same periods."""

import glob
from collections.abc import Iterator, Sequence

from gridsettle.model.refusal import quoted
from gridsettle.model.units import UNITS
from gridsettle.readers.brp_sheets.as_facts import planned
from gridsettle.readers.brp_sheets.columns import Column
from gridsettle.readers.brp_sheets.parks import Park
from gridsettle.readers.brp_sheets.roles import METERED
from gridsettle.readers.tables.mapping_text import entry_text, named, time_columns
from gridsettle.rules.area import Area
from gridsettle.rules.period_lengths import as_setting, lengths_by_day

_OF_THE_FILE = ("encoding", "decimal")
_OF_THE_ROWS = ("missing", "round", "dates", "offsets", "stamps", "repeated_hour")


def as_mapping(parks: Sequence[Park], area: Area, brp: str | None) -> str:
    """Raises ValueError for what a mapping cannot say. That of one sheet serves any file with its columns."""
    sheets = {column.layout.source: column.layout.sheet for park in parks for column in park.columns}
    if len({sheet.grid.name for sheet in sheets.values()}) < len(sheets):
        raise ValueError("a mapping tells files apart by their names, so save one sheet at a time")
    entries = []
    if list((lengths := lengths_by_day(area.clock)).values()) != [15]:
        entries.append(f"# For replay, set {as_setting(lengths)} in a market file, to net as these prices do.\n")
    for sheet in sheets.values():
        if keys := sheet.context.options.model_dump(include=set(_OF_THE_FILE), exclude_none=True):
            entries.append(entry_text("read", {"files": glob.escape(sheet.grid.name)} | keys))
    for park in parks:
        entries += _entries(park, {"area": area.name, "brp": brp or park.name}, area, by_file=len(sheets) > 1)
    return "\n".join(dict.fromkeys(entries))


def _entries(park: Park, owner: dict[str, str], area: Area, *, by_file: bool) -> Iterator[str]:
    if (
        len({tuple(sorted(each.name for each in park.columns if each.layout is c.layout)) for c in park.columns})
        > 1
    ):
        raise ValueError(f"a mapping cannot join the columns of {park.name} from several sheets; put them in one")
    if park.left_out and len({tuple(each.minutes) for each in park.columns}) > 1:
        raise ValueError(f"a mapping cannot leave out the gaps of {park.name}, whose columns differ in length")
    for column in park.columns:
        keys, name = _how(column, park, area, by_file), f"{park.name}: {column.heading}"
        if column.role in METERED:
            yield entry_text("meters", {"fixed": {"meter": name, **owner, "kind": METERED[column.role]}})
            yield entry_text("readings", keys | {"fixed": {"meter": name}})
            continue
        yield entry_text(
            "schedules",
            keys | {"fixed": owner | {"kind": "trade", "series": name}, "negate": column.role == "sold"},
        )
        if sign := planned(park).get(column.role):
            plan = {"fixed": owner | {"kind": "production_plan", "series": name}, "negate": sign < 0}
            yield "# Only rules that settle production apart from trades use a plan.\n" + entry_text(
                "schedules", keys | plan
            )


def _how(column: Column, park: Park, area: Area, by_file: bool) -> dict[str, object]:
    layout, options = column.layout, column.layout.sheet.context.options
    grid, unit = layout.sheet.grid, layout.units[column.name]
    columns = time_columns(layout.times, grid) | {unit: column.heading}
    columns |= {"minutes": "minutes"} if layout.has_minutes else {}
    is_sized = {"start", "end"} <= columns.keys() or layout.has_minutes
    if len(column.minutes) > 1 and not is_sized:
        raise ValueError(f"the rows of {quoted(column.heading)} differ in length; give the sheet a column minutes")
    zone = area.clock.zone if "period" in columns and not options.timezone else column.rows.zone
    of_park = (layout.parks, [str(column.park)]) if layout.parks else None
    return {
        "files": glob.escape(grid.name) if by_file else None,
        "columns": columns,
        "where": {str(named(each, grid)): words for each, words in filter(None, (of_park, layout.areas))},
        "needs": [c.heading for c in park.columns if c.layout is layout and c.minutes == column.minutes],
        "timezone": options.timezone or (zone and zone.key),
        "minutes": None if is_sized or not column.minutes else column.minutes[0],
        "round": UNITS.get(unit) if column.rounded else None,
    } | options.model_dump(include=set(_OF_THE_ROWS), exclude_defaults=True)
