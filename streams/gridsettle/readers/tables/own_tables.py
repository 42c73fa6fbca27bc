"""The five tables of a market folder, from any grid."""

import re

from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import UNITS
from gridsettle.readers.columns import (
    COLUMNS,
    FOREIGN_MISSING,
    KNOWN,
    TIME_HEADINGS,
    WATTS,
    check_header,
    lacking,
    near_grid_columns,
    table_of,
)
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.dialects.heading_zones import without_zone
from gridsettle.readers.dialects.interval_headings import intervals_in
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.tables.column_plan import Plan
from gridsettle.readers.tables.namesakes import without_namesakes
from gridsettle.readers.tables.row_per_day import column_of_days, meter_of

_UNIT = f"({'|'.join(UNITS)})"
_ENERGY_HEADING = re.compile(rf"(?:energy|power|quantity|volume|value|reading)?_?[\[(]{{0,1}}{_UNIT}[\])]?")
_NAME_AND_UNIT = re.compile(rf"(.+?)(?:\s*[\[(]\s*{_UNIT}\s*[\])]|[\s_]{_UNIT})", re.IGNORECASE)
_UNIT_WORD = re.compile(rf"(?<![a-z]){_UNIT}(?![a-z/])", re.IGNORECASE)
_WATTS_HEADING = re.compile(r"(?:power|quantity|volume|value|reading)?_?[\[(]?(?:w|watts?)[\])]?")
# Only in brackets, since `Block W` is a name.
_NAME_AND_WATTS = re.compile(r"(.+?)\s*[\[(]\s*(?:w|watts?)\s*[\])]", re.IGNORECASE)
_WATTS_TITLE = re.compile(r"\bin W$|(?i:\bwatts?\b|\bpower [\[(]w[\])])")
_WIDEST_OWN_TABLE = 100
_UNITLESS = ("energy", "quantity", "volume", "value", "reading")
_BESIDE_METERS = ("start", "end", "minutes", "version", "quality")


def recognise(grid: Grid, named: str | None, context: Context) -> Content | None:
    if plan := _row_per_day(grid, named, context):
        return plan.content("Readings, a row per day", grid, context)
    header = _without_clocks(_in_our_words(grid.header, context.options.unit), grid.headings)
    if plan := _column_per_meter(grid, header, named, context):
        return plan.content("Readings, a column per meter", grid, context)
    watts = _watts(grid.header, header, context.options.unit)
    header = ["kw" if position in watts else name for position, name in enumerate(header)]
    if (table := table_of(header, named, grid.source)) is None:
        return None
    if table == "activations":
        header = without_namesakes(header, grid, context)
    check_header(table, header, grid.header_place)
    for name, meant in near_grid_columns(header) if table == "meters" else ():
        context.warn(f"{grid.header_place}: the column {quoted(name)} is not read; did you mean {meant}?")
    columns = {ours: [theirs] for ours, theirs in zip(header, grid.header, strict=True) if ours in COLUMNS[table]}
    if watts and "kw" in columns:
        columns[WATTS] = columns.pop("kw")
    return Plan(table, columns).content(f"The table {table}", grid, context)


def _in_our_words(header: list[str], unit: str | None) -> list[str]:
    """`Energy (kWh)` is `kwh`, unless the table has its energy under a unit already."""
    if not UNITS.keys().isdisjoint(header):
        return header
    words = [found[1] if (found := _ENERGY_HEADING.fullmatch(name)) else name for name in header]
    if unit and unit != WATTS and words == header and not {"series", "value"} <= set(header):
        return [unit if name in _UNITLESS else name for name in header]
    return words


def _without_clocks(header: list[str], headings: list[str]) -> list[str]:
    """`Start (UTC)` is `start`, unless the table has that column already."""
    names = list(header)
    is_timed = not {"start", "end"}.isdisjoint(header)
    for position, heading in enumerate(headings[:_WIDEST_OWN_TABLE]):
        bare = without_zone(heading).replace("time_stamp", "timestamp")
        leads = position == 0 and bare in TIME_HEADINGS
        if (bare in TIMES or leads) and bare not in names and not (is_timed and bare in TIME_HEADINGS):
            names[position] = bare
    return names


def _watts(theirs: list[str], header: list[str], unit: str | None) -> list[int]:
    """The columns of watts. `w` may mean much else, so it counts only in a table that has no other energy."""
    if not UNITS.keys().isdisjoint(header) or any(
        not lacking(table, header) for table in ("meters", "market_data")
    ):
        return []
    unitless = [position for position, name in enumerate(theirs) if name in (*_UNITLESS, "power")]
    stated = [position for position, name in enumerate(theirs) if _WATTS_HEADING.fullmatch(name)]
    stated = [position for position in stated if theirs[position] != WATTS or not unitless]
    return stated or (unitless if unit == WATTS else [])


def _row_per_day(grid: Grid, named: str | None, context: Context) -> Plan | None:
    intervals = intervals_in(grid.headings, context.options.stamps == "end")
    if named not in (None, "readings") or not intervals or not (day := column_of_days(grid, intervals)):
        return None
    texts = (*grid.titles, grid.name, *(grid.headings[position] for position in intervals.starts))
    stated = {unit.lower() for text in texts for unit in _UNIT_WORD.findall(re.sub(r"/ ?\w+", "", text))}
    if len(units := {context.options.unit} if context.options.unit else stated) != 1:
        cause = (
            "has a row for each day and a column for each interval, but names no unit; add --read unit=kwh, and "
            "--read timezone=NAME unless a market.toml gives the zone"
        )
        raise Refusal(f"{grid.header_place}: {cause}") if named else NoInput(cause)
    columns = {"start": day} | {name: [name] for name in ("version", "quality") if name in grid.header}
    meter, fixed = meter_of(grid, context)
    return Plan("readings", columns | meter, fixed, missing=FOREIGN_MISSING, intervals=(units.pop(), intervals))


def _column_per_meter(grid: Grid, header: list[str], named: str | None, context: Context) -> Plan | None:
    if named not in (None, "readings") or not header or header[0] not in TIME_HEADINGS:
        return None
    pairs = list(zip(header, grid.header, strict=True))
    beside = {ours: [theirs] for ours, theirs in pairs if ours in _BESIDE_METERS}
    times = [theirs for ours, theirs in pairs[:2] if ours in TIME_HEADINGS and ours not in beside]
    if "start" not in beside and times:
        beside["start"] = times
    taken = {name for names in beside.values() for name in names}
    meters = {name: text for name, text in zip(grid.header, grid.headings, strict=True) if name not in taken}
    if not any(meters.values()) or not KNOWN.isdisjoint(header[grid.header.index(name)] for name in meters):
        return None
    split = {name: _NAME_AND_UNIT.fullmatch(text) for name, text in meters.items() if text}
    units = {found and (found[2] or found[3]).lower() for found in split.values()}
    if units == {None}:
        stated = {unit.lower() for text in (*grid.titles, grid.name) for unit in _UNIT_WORD.findall(text)}
        units = {context.options.unit} if context.options.unit else {*stated} or units
        in_watts = {name: _NAME_AND_WATTS.fullmatch(meters[name]) for name in split}
        if all(in_watts.values()) and units <= {None, WATTS}:
            if any(map(_WATTS_HEADING.fullmatch, split)):
                return None
            split, units = in_watts, {WATTS}
        elif all(in_watts.values()):
            context.warn(f"{grid.header_place}: its headings end in (W), but its values are not read as watts")
        elif units == {None} and any(map(_WATTS_TITLE.search, grid.titles)):
            units = {WATTS}
    is_meant = (
        named or grid.header[0] in ("start", "end") or (context.options.unit and header[0] == grid.header[0])
    )
    if len(units) > 1 or None in units:
        cause = (
            f"has a column per meter, such as {quoted(next(filter(None, meters.values())))}, but not one unit for "
            "all of them; say which with --read unit=kwh, or describe the columns in a mapping"
        )
        raise Refusal(f"{grid.header_place}: {cause}") if is_meant else NoInput(f"perhaps {cause}")
    names = {name: found[1] if found else meters[name] for name, found in split.items()}
    if len(set(names.values())) < len(names):
        raise Refusal(f"{grid.header_place}: a meter has two columns")
    return Plan(
        "readings", beside, spread=(str(units.pop()), "meter", {meter: name for name, meter in names.items()})
    )
