"""A user's description of any other table: which of its columns are which of ours."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gridsettle.model import arrays, fields
from gridsettle.model.facts import TABLES
from gridsettle.model.refusal import Refusal, counted, quoted, suggestion
from gridsettle.readers.columns import COLUMNS, ENERGY, FILE_UNITS, FOREIGN_MISSING, WATTS, column_name, lacking
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.dates import holds_date
from gridsettle.readers.dialects.interval_headings import intervals_in, numbered_intervals
from gridsettle.readers.dialects.renaming import as_wanted
from gridsettle.readers.grid import Content, Grid
from gridsettle.readers.headings import name_at, position_of
from gridsettle.readers.read_options import ReadOptions, Scoped, is_named
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.tables.column_plan import Plan, in_our_units
from gridsettle.readers.tables.mapping_text import BLANK
from gridsettle.readers.tables.row_per_day import column_of_days, dated, meter_of
from gridsettle.rules.ruleset import read_toml, validated

MAPPING_ENDING = "mapping.toml"
_READ = "read"


def _listed(given: object) -> object:
    return given if isinstance(given, list) else [given]


def _heading_or_position(given: object) -> object:
    if isinstance(given, str) or (type(given) is int and given >= 1):
        return given
    raise ValueError("give a heading in quotes, or a column's position, counted from 1")


def _word(given: object) -> object:
    if isinstance(given, list | dict):
        raise ValueError("give a word in quotes")
    return str(given).lower() if isinstance(given, bool) else str(given).strip()


_Column = Annotated[str | int, BeforeValidator(_heading_or_position)]
_Word = Annotated[str, BeforeValidator(_word)]


class _Read(ReadOptions):
    files: str = "*"


class _Entry(_Read):
    columns: dict[str, Annotated[list[_Column], BeforeValidator(_listed)]] = Field(default_factory=dict)
    fixed: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default_factory=dict)
    series: dict[str, _Column] = Field(default_factory=dict)
    where: dict[str, Annotated[list[_Word], BeforeValidator(_listed)]] = Field(default_factory=dict)
    needs: Annotated[list[_Column], BeforeValidator(_listed)] = Field(default_factory=list)
    translate: dict[str, dict[str, _Word]] = Field(default_factory=dict)
    suffix: dict[str, str] = Field(default_factory=dict)
    intervals: str | None = None
    negate: bool = False
    per: Literal["mwh", "kwh"] = "mwh"


@dataclass(frozen=True)
class _Described:
    """`intervals` is our column for the values of a table with a row for each day."""

    place: str
    table: str
    entry: _Entry
    intervals: str | None

    @property
    def columns(self) -> list[str | int]:
        given = (*self.entry.columns.values(), self.entry.series.values(), self.entry.needs)
        return list(dict.fromkeys(name for names in given for name in names))

    @property
    def headings(self) -> list[str]:
        picking = (name for name in self.entry.where if not name.isdecimal())
        return [*(name for name in self.columns if isinstance(name, str)), *picking]

    @property
    def is_unspecific(self) -> bool:
        """With positions alone, it would fit any table that is wide enough."""
        return not self.headings and not self.intervals and self.entry.files == "*"

    def columns_in(self, grid: Grid) -> dict[str | int, str | int]:
        """All that it names. A key of `where` cannot be a number, so digits that head no column are a position."""
        picking = {n: int(n) if n.isdecimal() and int(n) and n not in grid.header else n for n in self.entry.where}
        return dict([*zip(self.columns, self.columns, strict=True), *picking.items()])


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
        entries = (each for each in self._described if not each.is_unspecific)
        return [content for each in entries if (content := self._content(each, grid, context))]

    def by_position(self, grid: Grid, context: Context) -> list[Content]:
        """For a table that nothing else reads: the entries that name neither a file nor a heading."""
        entries = (each for each in self._described if each.is_unspecific)
        return [content for each in entries if (content := self._content(each, grid, context))]

    def _content(self, each: _Described, grid: Grid, context: Context) -> Content | None:
        if not is_named(grid.name, each.entry.files) or not self._has_columns(each, grid, context):
            return None
        names = {key: _name_in(grid, column) for key, column in each.columns_in(grid).items()}
        own = context._replace(options=each.entry.over(context.options))
        plan = _plan(each, names)
        times = list(plan.columns.get("start") or plan.columns.get("end") or ())[:1]
        if each.is_unspecific and times and not dated(grid, times):
            return None
        if times and holds_date(grid.headings[position_of(grid.header, times[0])]):
            raise Refusal(
                f"{grid.header_place}: is data, and the table has no header; put a row of headings first"
            )
        if each.intervals:
            if (by_day := _by_day(plan, each, grid, own)) is None:
                return None
            plan = by_day
        self._used.add(each.place)
        content = plan.content(f"A table of {plan.table}, by {each.place}", grid, own)
        return _renamed(content, each.entry, context.options)

    def _has_columns(self, each: _Described, grid: Grid, context: Context) -> bool:
        absent = [
            column
            for column in each.columns_in(grid).values()
            if (column > len(grid.header) if isinstance(column, int) else column_name(column) not in grid.header)
        ]
        if not absent:
            return True
        if isinstance(first := absent[0], int):
            column, hint = str(first), f"it has {counted(len(grid.header), 'column')}"
        else:
            column, hint = quoted(first), suggestion(first, filter(None, grid.headings))
        miss = f"{grid.header_place}: has no column {column}, as {each.place} says; {hint}"
        if each.entry.files != "*":
            raise Refusal(miss)
        if hint.endswith("?") and len(absent) == 1 and not context.headings.is_aside:
            self._misses.setdefault(each.place, miss)
        return False

    def misspelt(self) -> list[str]:
        """The entries that fit no file, and would fit one but for a heading that is nearly right."""
        return [miss for place, miss in self._misses.items() if place not in self._used]

    def unused(self) -> Iterator[str]:
        for each in self._described:
            if each.place not in {*self._used, *self._misses}:
                named = ", ".join(map(quoted, dict.fromkeys([*each.columns, *each.entry.where])))
                needs = [f"the columns {named}"] * bool(named) + ["a column for each interval"] * bool(
                    each.intervals
                )
                advice = ", but for those that are known otherwise; say which with files" * each.is_unspecific
                yield f"{each.place}: no file has {' and '.join(needs)}{advice}"

    def _add(self, table: str, given: Any, place: str) -> None:
        if (
            blanks := [key for key, value in given.items() if BLANK in repr(value)]
            if isinstance(given, dict)
            else []
        ):
            raise Refusal(f"{place}: {blanks[0]}: still has a {BLANK}; fill it in, or take the entry out")
        if table == _READ:
            options = validated(_Read, given, place)
            self.scopes.append(Scoped(options.files, options))
            return
        entry = validated(_Entry, given, place)
        described = _Described(place, table, entry, _check(table, entry, place))
        if described.columns or described.intervals:
            self._described.append(described)
            self.headings.update(map(column_name, described.headings))
        else:
            cells = in_our_units({name: arrays.from_texts([text]) for name, text in entry.fixed.items()})
            sheet = Sheet(table, cells, place, lambda _: place, entry.zone)
            self.rows.append((place, Content(table, f"A row of {table}", lambda: iter([(sheet, 0)]))))


def is_mapping(path: Path) -> bool:
    """Of a TOML file."""
    return not {*TABLES, _READ}.isdisjoint(read_toml(path))


def _check(table: str, entry: _Entry, place: str) -> str | None:
    """Returns our column for the values, if the entry is for a table with a row for each day."""
    has_energy = "kw" in COLUMNS[table]
    allowed = [*COLUMNS[table], "period", *[WATTS] * has_energy]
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
    if {WATTS, "kw"} <= set(given):
        raise Refusal(f"{place}: give w or kw, not both")
    values = FILE_UNITS if has_energy else ["value"] * (table == "market_data")
    is_valued = not {*values, "withdrawn"}.isdisjoint(given)
    if intervals := entry.intervals or (entry.unit if has_energy and not is_valued else None):
        if intervals not in values or {*values, "end", "minutes", "period"} & {*given} or "start" in entry.fixed:
            raise Refusal(
                f"{place}: intervals is {' or '.join(values) or 'not for meters'}, and takes the place of "
                "a column of values and of end, minutes and period"
            )
        given += [intervals, "start", *["meter"] * (table == "readings")]
    given = ["kw" if name == WATTS else name for name in given]
    if absent := lacking(table, given) or ["start"] * ("period" in given and "start" not in entry.columns):
        advice = '; for a row per day and a column per interval, add unit = "kwh"' * (ENERGY in absent)
        raise Refusal(f"{place}: {table} needs {' and '.join(absent)}, under columns or fixed{advice}")
    for key, names in (("translate", entry.translate), ("suffix", entry.suffix)):
        if unmapped := [name for name in names if name not in entry.columns]:
            hint = suggestion(unmapped[0], entry.columns)
            raise Refusal(f"{place}: {key}: {quoted(unmapped[0])} is not on the left under columns; {hint}")
    if others := [name for name in entry.suffix if COLUMNS[table].get(name) is not fields.identifier]:
        raise Refusal(f"{place}: suffix: {others[0]} is not an id, as meter is")
    if entry.where and not (entry.columns or entry.series or intervals):
        raise Refusal(f"{place}: where picks the rows of a file, so it needs columns")
    return intervals


def _name_in(grid: Grid, column: str | int) -> str:
    if isinstance(column, int):
        return name_at(grid.header, column - 1)
    name = column_name(column)
    if len(positions := [str(n) for n, text in enumerate(grid.headings, 1) if column_name(text) == name]) > 1:
        advice = f"name it by its position, {' or '.join(positions[:6])}, without quotes"
        raise Refusal(f"{grid.header_place}, {quoted(column)}: the column is given twice; {advice}")
    return name


def _plan(each: _Described, names: Mapping[str | int, str]) -> Plan:
    entry = each.entry
    sign, per = Decimal(-1 if entry.negate else 1), Decimal(1000 if entry.per == "kwh" else 1)
    spread = {name: names[theirs] for name, theirs in entry.series.items()}
    return Plan(
        each.table,
        {ours: [names[name] for name in theirs] for ours, theirs in entry.columns.items()},
        entry.fixed,
        ("value", "series", spread) if spread else None,
        dict.fromkeys(FILE_UNITS, sign) | {"price": per, "value": sign * per},
        FOREIGN_MISSING,
        where={names[name]: words for name, words in entry.where.items()},
        needs=[names[name] for name in entry.needs],
        may_count_time=True,
        translate=entry.translate,
        suffixes=entry.suffix,
        has_blank_rows=any(isinstance(column, int) for column in each.columns),
    )


def _by_day(plan: Plan, each: _Described, grid: Grid, context: Context) -> Plan | None:
    """The plan with the grid's intervals, and with the day and the meter where the entry leaves them out."""
    assert each.intervals
    found = intervals_in(grid.headings, context.options.stamps == "end") or numbered_intervals(grid.headings)
    if not found or not (day := plan.columns.get("start") or column_of_days(grid, found)):
        if each.entry.files != "*":
            raise Refusal(f"{grid.header_place}: has no date and column for each interval, as {each.place} says")
        return None
    is_nameless = plan.table == "readings" and "meter" not in (*plan.columns, *plan.fixed)
    meter, fixed = meter_of(grid, context) if is_nameless else ({}, {})
    columns = {**plan.columns, "start": day, **meter}
    return replace(plan, columns=columns, fixed={**plan.fixed, **fixed}, intervals=(each.intervals, found))


def _renamed(content: Content, entry: _Entry, of_file: ReadOptions) -> Content:
    """By the entry's own `rename` and `areas`. Those of the whole file follow later."""
    if not entry.rename and not entry.areas:
        return content
    former = [old for old, new in of_file.rename.items() if new in entry.areas]
    own = entry.model_copy(update={"areas": (*entry.areas, *former)})
    return content._replace(sheets=lambda: ((as_wanted(sheet, own), done) for sheet, done in content.sheets()))
