"""The five tables of a market folder, from any grid."""

import re

from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import UNITS
from gridsettle.readers.columns import COLUMNS, KNOWN, TIME_HEADINGS, check_header, table_of
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.tables.column_plan import Plan

_UNIT = f"({'|'.join(UNITS)})"
_ENERGY_HEADING = re.compile(rf"(?:energy|power|quantity|volume|value|reading)?_?[\[(]{{0,1}}{_UNIT}[\])]?")
_NAME_AND_UNIT = re.compile(rf"(.+?)(?:\s*[\[(]\s*{_UNIT}\s*[\])]|[\s_]{_UNIT})", re.IGNORECASE)
_UNIT_WORD = re.compile(rf"(?<![a-z]){_UNIT}(?![a-z/])", re.IGNORECASE)
_UNITLESS = ("energy", "quantity", "volume", "value", "reading")
_BESIDE_METERS = ("start", "end", "minutes", "version", "quality")


def recognise(grid: Grid, named: str | None, context: Context) -> Content | None:
    header = _in_our_words(grid.header, context.options.unit)
    if plan := _column_per_meter(grid, header, named, context):
        return plan.content("Readings, a column per meter", grid, context)
    if (table := table_of(header, named, grid.source)) is None:
        return None
    check_header(table, header, grid.header_place)
    columns = {ours: [theirs] for ours, theirs in zip(header, grid.header, strict=True) if ours in COLUMNS[table]}
    return Plan(table, columns).content(f"The table {table}", grid, context)


def _in_our_words(header: list[str], unit: str | None) -> list[str]:
    """`Energy (kWh)` is `kwh`, unless the table has its energy under a unit already."""
    if not UNITS.keys().isdisjoint(header):
        return header
    words = [found[1] if (found := _ENERGY_HEADING.fullmatch(name)) else name for name in header]
    if unit and words == header and not {"series", "value"} <= set(header):
        return [unit if name in _UNITLESS else name for name in header]
    return words


def _column_per_meter(grid: Grid, header: list[str], named: str | None, context: Context) -> Plan | None:
    if named not in (None, "readings") or not header or header[0] not in TIME_HEADINGS:
        return None
    beside = {name: [name] for name in grid.header if name in _BESIDE_METERS}
    times = [name for name in grid.header[:2] if name in TIME_HEADINGS and name not in beside]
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
    is_meant = named or header[0] in ("start", "end") or context.options.unit
    if len(units) > 1 or None in units:
        cause = (
            f"has a column per meter, such as {quoted(next(filter(None, meters.values())))}, but not one unit for "
            "all of them; say which with --read unit=kwh, or describe the columns in a mapping"
        )
        raise Refusal(f"{grid.header_place}: {cause}") if is_meant else NoInput(f"perhaps {cause}")
    names = {name: found[1] if found else meters[name] for name, found in split.items()}
    if len(set(names.values())) < len(names):
        raise Refusal(f"{grid.header_place}: a meter has two columns")
    return Plan("readings", beside, spread=(str(units.pop()), "meter", names))
