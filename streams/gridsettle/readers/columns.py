"""The columns of a market folder's five tables, and which table a header belongs to."""

import re
from collections.abc import Callable, Collection, Sequence
from difflib import SequenceMatcher
from typing import Any

from gridsettle.model import fields
from gridsettle.model.facts import ENDS, GRID_FIELDS, STACK_FIELDS
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import UNITS, parse_decimal

Field = Callable[[object], Any]

ENERGY = f"energy (named by its unit: {', '.join(UNITS)})"

# Only files have watts, which are read as kW.
WATTS = "w"
FILE_UNITS = (*UNITS, WATTS)

_DURATION = re.compile(r"P(?:0D)?T(?=\d)(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,8})S)?")
_ID = fields.identifier
_TIMED: dict[str, Field] = {
    "start": fields.time,
    "end": fields.time,
    "minutes": fields.minutes,
    "version": fields.version,
}
_ENERGY: dict[str, Field] = dict.fromkeys(UNITS, parse_decimal)

COLUMNS: dict[str, dict[str, Field]] = {
    "meters": {
        **dict.fromkeys(("meter", "area", "brp", "member"), _ID),
        **dict.fromkeys(("valid_from", "valid_to"), fields.time),
        "kind": fields.meter_kind,
        "version": fields.version,
        "withdrawn": fields.flag,
        **dict.fromkeys(GRID_FIELDS, _ID),
    },
    "readings": {"meter": _ID, **_TIMED, **_ENERGY, "quality": fields.quality},
    "schedules": {
        **dict.fromkeys(("area", "brp", "counterparty", "series"), _ID),
        **_TIMED,
        **_ENERGY,
        "kind": fields.schedule_kind,
        "submitted_at": fields.time,
        "withdrawn": fields.flag,
    },
    "activations": {
        **dict.fromkeys(("area", "bid", "bsp", "brp"), _ID),
        **_TIMED,
        **_ENERGY,
        "minutes": fields.activation_minutes,
        "direction": fields.direction,
        "price": fields.price,
        "currency": fields.currency,
        "product": fields.product,
        "purpose": fields.purpose,
        "withdrawn": fields.flag,
        "unit": _ID,
        "pair": fields.pair,
        **dict.fromkeys(("flagged", "stor"), fields.flag),
        "scarcity_price": fields.price,
        "loss_multiplier": fields.loss_multiplier,
        "unpriced": fields.flag,
        "stack_version": fields.version,
    },
    "market_data": {
        "area": _ID,
        **_TIMED,
        "series": fields.series_name,
        "value": fields.series_value,
        "currency": fields.currency,
    },
}
REQUIRED = {
    "meters": ("meter", "area", "brp", "kind"),
    "readings": ("meter", "start", ENERGY),
    "schedules": ("area", "brp", "start", "kind", ENERGY),
    "activations": ("area", "bid", "start", "direction", ENERGY),
    "market_data": ("area", "start", "series", "value"),
}
AMOUNTS = frozenset((*UNITS, "price", "value", "scarcity_price", "loss_multiplier"))
NUMBERS = AMOUNTS | {"minutes", "version", "stack_version"}
# No message has these.
OF_FILES_ONLY = ("end", "currency")
TIME_HEADINGS = frozenset(("start", "end", "time", "timestamp", "datetime", "date", "date_time"))
MISSING = ("-", "n/e")
FOREIGN_MISSING = (*MISSING, "n/a", "#n/a", "na", "nan", "null", "inf", "-inf", "\u2013")
# Other tables use words like these, so they tell no header, and count as mistyped only beside a stack's columns.
_COMMON_WORDS = frozenset(("unit", "pair", "stor", "flagged", "unpriced"))
KNOWN = frozenset(name for columns in COLUMNS.values() for name in columns) - {*_COMMON_WORDS, *GRID_FIELDS}


def column_name(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.replace("\ufeff", "").strip().lower())


def in_minutes(length: object) -> object:
    """An ISO 8601 duration, such as `PT15M`, as its minutes. Anything else stays, as does a day, which varies."""
    found = isinstance(length, str) and _DURATION.fullmatch(length.strip().upper())
    if not found:
        return length
    hours, minutes, seconds = (int(part or 0) for part in found.groups())
    return length if seconds % 60 else str(hours * 60 + minutes + seconds // 60)


def table_named(file_name: str) -> str | None:
    named = [table for table in COLUMNS if column_name(file_name).startswith(table)]
    return named[0] if named else None


def table_of(header: Sequence[str], named: str | None, source: str) -> str | None:
    """The table that has these columns, or nearly so. `named` is the one that the file's name suggests."""
    absent = {table: lacking(table, header) for table in COLUMNS}
    complete = [table for table in COLUMNS if not absent[table]]
    if named in complete or (named and not complete):
        return named
    if len(complete) > 1:
        raise Refusal(
            f"{source}: the columns fit {' and '.join(complete)}; begin the file's name with the one meant"
        )
    nearest = min(COLUMNS, key=lambda table: (len(absent[table]), -len(COLUMNS[table].keys() & set(header))))
    return nearest if len(absent[nearest]) <= 1 else None


def check_header(table: str, header: Sequence[str], place: str) -> None:
    """Other columns may stand beside the table's, unless ignoring one would hide a mistake."""
    columns = COLUMNS[table]
    has_energy = not UNITS.keys().isdisjoint(header)
    absent = [name for name in columns if name not in (*header, *OF_FILES_ONLY, *(UNITS if has_energy else ()))]
    if set(STACK_FIELDS).intersection(header) <= {"unit"}:
        absent = [name for name in absent if name not in _COMMON_WORDS]
    absent = [name for name in absent if name != "stor" or "scarcity_price" in header]
    if set(ENDS).isdisjoint(header):
        absent = [name for name in absent if name not in GRID_FIELDS]
    for name in header:
        if name in columns:
            if header.count(name) > 1:
                raise Refusal(f"{place}, {name}: the column is given twice")
        elif name == "withdrawn":
            raise Refusal(f"{place}, withdrawn: {table} cannot be withdrawn; correct them with a higher version")
        elif meant := [column for column in absent if _is_slip(name, column)]:
            raise Refusal(f"{place}, {quoted(name)}: unknown column; did you mean {meant[0]}?")
    if needed := lacking(table, header):
        found = ", ".join(map(quoted, header[:20])) or "nothing"
        hint = "; if one is the energy, give its unit with --read unit=kwh" if needed == [ENERGY] else ""
        raise Refusal(f"{place}: {table} needs the column {' and '.join(needed)}; the header has {found}{hint}")


def near_grid_columns(header: Sequence[str]) -> list[tuple[str, str]]:
    """Of a table of meters: its other columns that look like one of the grid's, each with that one.

    A register may well have a `supplier_id`, so `check_header` refuses these only beside an exchange's ends.
    """
    others, absent = (
        [n for n in a if n not in b] for a, b in ((header, COLUMNS["meters"]), (GRID_FIELDS, header))
    )
    return [(name, column) for name in others for column in absent if _is_slip(name, column)]


def lacking(table: str, header: Collection[str]) -> list[str]:
    has_energy = not UNITS.keys().isdisjoint(header) or ("withdrawn" in header and "withdrawn" in COLUMNS[table])
    given = {*header, *[ENERGY] * has_energy, *["start"] * ("end" in header)}
    if table == "meters" and not given.isdisjoint(ENDS):
        given.add("brp")
    return [name for name in REQUIRED[table] if name not in given]


def _is_slip(name: str, column: str) -> bool:
    one_wrong_letter = len(name) == len(column) > 3 and sum(a != b for a, b in zip(name, column, strict=True)) == 1
    return one_wrong_letter or sorted(name) == sorted(column) or SequenceMatcher(None, name, column).ratio() > 0.83
