"""A user's description of any other table: which of its columns are which of ours."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

import pyarrow as pa
from pydantic import BeforeValidator, Field

from gridsettle.model import arrays
from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.model.units import UNITS
from gridsettle.readers.columns import AMOUNTS, COLUMNS, FOREIGN_MISSING, column_name, lacking
from gridsettle.readers.context import Context
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.read_options import ReadOptions, Scoped, is_named
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.tables.column_plan import Plan
from gridsettle.rules.ruleset import read_toml, validated

MAPPING_ENDING = "mapping.toml"
_READ = "read"
_Headings = Annotated[list[str], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class _Read(ReadOptions):
    files: str = "*"


class _Entry(_Read):
    columns: dict[str, _Headings] = Field(default_factory=dict)
    fixed: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default_factory=dict)
    series: dict[str, str] = Field(default_factory=dict)
    negate: bool = False
    per: Literal["mwh", "kwh"] = "mwh"


@dataclass(frozen=True)
class _Described:
    place: str
    entry: _Entry
    plan: Plan

    @property
    def headings(self) -> list[str]:
        return [*(name for names in self.entry.columns.values() for name in names), *self.entry.series.values()]


@dataclass
class Mappings:
    """`scopes` are the options in the mapping files, and `rows` their tables that need no other file."""

    scopes: list[Scoped] = field(default_factory=list)
    rows: list[tuple[str, Content]] = field(default_factory=list)
    headings: set[str] = field(default_factory=set)
    _described: list[_Described] = field(default_factory=list)
    _used: set[str] = field(default_factory=set)
    _misses: dict[str, str] = field(default_factory=dict)

    def add(self, path: Path, source: str) -> None:
        for table, entries in read_toml(path).items():
            if table not in (*TABLES, _READ):
                raise Refusal(f"{source}: {quoted(table)} is no table; {suggestion(table, [*TABLES, _READ])}")
            for number, given in enumerate(entries if isinstance(entries, list) else [entries], 1):
                self._add(table, given, f"{source}, {table} {number}")

    def recognise(self, grid: Grid, context: Context) -> list[Content]:
        """An entry is for the files that it names, or else for any that has its columns."""
        contents = []
        for each in self._described:
            absent = [name for name in each.headings if column_name(name) not in grid.header]
            if not is_named(grid.name, each.entry.files):
                continue
            if absent:
                hint = suggestion(absent[0], filter(None, grid.headings))
                miss = f"{grid.header_place}: has no column {quoted(absent[0])}, as {each.place} says; {hint}"
                if each.entry.files != "*":
                    raise Refusal(miss)
                if hint.endswith("?") and len(absent) == 1:
                    self._misses.setdefault(each.place, miss)
                continue
            given = list(map(column_name, grid.headings))
            if twice := [name for name in each.headings if given.count(column_name(name)) > 1]:
                raise Refusal(f"{grid.header_place}, {quoted(twice[0])}: the column is given twice")
            self._used.add(each.place)
            own = context._replace(options=each.entry.over(context.options))
            contents.append(each.plan.content(f"A table of {each.plan.table}, by {each.place}", grid, own))
        return contents

    def misspelt(self) -> list[str]:
        """The entries that fit no file, and would fit one but for a heading that is nearly right."""
        return [miss for place, miss in self._misses.items() if place not in self._used]

    def unused(self) -> Iterator[str]:
        for each in self._described:
            if each.place not in {*self._used, *self._misses}:
                yield f"{each.place}: no file has the columns {', '.join(map(quoted, each.headings))}"

    def _add(self, table: str, given: Any, place: str) -> None:
        if table == _READ:
            options = validated(_Read, given, place)
            self.scopes.append(Scoped(options.files, options))
            return
        entry = validated(_Entry, given, place)
        described = _Described(place, entry, _plan(table, entry, place))
        if described.headings:
            self._described.append(described)
            self.headings.update(map(column_name, described.headings))
        else:
            cells = pa.table({name: arrays.from_texts([text]) for name, text in entry.fixed.items()})
            sheet = Sheet(table, cells, place, lambda _: place, entry.zone)
            self.rows.append((place, Content(table, f"A row of {table}", lambda: iter([(sheet, 0)]))))


def is_mapping(path: Path) -> bool:
    """Of a TOML file."""
    return not {*TABLES, _READ}.isdisjoint(read_toml(path))


def _plan(table: str, entry: _Entry, place: str) -> Plan:
    allowed = [*COLUMNS[table], "period"]
    for name in (*entry.columns, *entry.fixed):
        if name not in allowed:
            raise Refusal(f"{place}: {table} has no column {quoted(name)}; {suggestion(name, allowed)}")
        if name in entry.columns and (name in entry.fixed or not entry.columns[name]):
            raise Refusal(f"{place}: {name} needs either a column or a fixed value")
    if entry.series and (table != "market_data" or {"series", "value"} & {*entry.columns, *entry.fixed}):
        raise Refusal(f"{place}: series is for market_data, in place of the columns series and value")
    if "period" in entry.fixed or ("period" in entry.columns and not (entry.timezone and entry.minutes)):
        raise Refusal(f"{place}: period is a column that numbers a day's periods, and needs timezone and minutes")
    given = [*entry.columns, *entry.fixed, *(("series", "value") if entry.series else ())]
    if absent := lacking(table, given) or ["start"] * ("period" in given and "start" not in entry.columns):
        raise Refusal(f"{place}: {table} needs {' and '.join(absent)}, under columns or fixed")
    if len(set(map(column_name, entry.series.values()))) < len(entry.series):
        raise Refusal(f"{place}: series names a column twice; give the second an entry of its own")
    sign, per = Decimal(-1 if entry.negate else 1), Decimal(1000 if entry.per == "kwh" else 1)
    factors = {name: sign if name in UNITS else per if name == "price" else sign * per for name in AMOUNTS}
    columns = {ours: [column_name(name) for name in theirs] for ours, theirs in entry.columns.items()}
    spread = {column_name(theirs): name for name, theirs in entry.series.items()}
    return Plan(
        table, columns, entry.fixed, ("value", "series", spread) if spread else None, factors, FOREIGN_MISSING
    )
