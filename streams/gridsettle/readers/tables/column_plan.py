"""How a grid's columns become one of the five tables. Our own tables and users' mappings both come to a plan."""

import decimal
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays, fields
from gridsettle.model.refusal import counted
from gridsettle.model.units import parse_decimal
from gridsettle.readers.columns import AMOUNTS, COLUMNS, MISSING, NUMBERS, WATTS, in_minutes
from gridsettle.readers.context import Context, ignore
from gridsettle.readers.dialects.counted_times import counted_time
from gridsettle.readers.dialects.excel_text import unwrapped
from gridsettle.readers.dialects.interval_headings import Intervals
from gridsettle.readers.dialects.midnight_ends import after_starts, by_neighbours
from gridsettle.readers.dialects.repeated_hour import whole_nights
from gridsettle.readers.dialects.time_columns import TIMES, Stamps
from gridsettle.readers.dialects.watts import in_kilowatts
from gridsettle.readers.grid import Chunk, Content, Grid
from gridsettle.readers.headings import name_at
from gridsettle.readers.sheet import Place, Sheet
from gridsettle.readers.tables.headed_clocks import HeadedClocks
from gridsettle.readers.tables.picked_rows import only, picked, with_values, without_totals
from gridsettle.readers.tables.row_per_day import by_interval

_EXACT = decimal.Context(prec=200, rounding=decimal.ROUND_HALF_UP)
_AMOUNTS = AMOUNTS | {WATTS}
_SPACE = arrays.from_texts([" "])[0]


@dataclass(frozen=True)
class Plan:
    """`columns` gives for each of our columns the grid's; several are joined, as a date and a time are.

    `spread` is for a column per meter or series: our column for their values, the one for their names, and
    the grid's column for each name. `intervals` is for a row per day: our column for the values, and the grid's
    intervals. `factors` multiply our columns. Energy may be in `w`, which comes out as `kw`.

    `where` picks rows by the words in the grid's columns. `translate` replaces the words of our columns, and
    `suffixes` are then added to them. `has_blank_rows` is for a table that stands beside a longer one.
    A row that lacks a value in one of the grid's columns `needs` is left out. With `may_count_time`, a
    number may stand for a time.
    """

    table: str
    columns: Mapping[str, Sequence[str]]
    fixed: Mapping[str, str] = field(default_factory=dict)
    spread: tuple[str, str, Mapping[str, str]] | None = None
    factors: Mapping[str, Decimal] = field(default_factory=dict)
    missing: Sequence[str] = MISSING
    where: Mapping[str, Collection[str]] = field(default_factory=dict)
    translate: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    suffixes: Mapping[str, str] = field(default_factory=dict)
    intervals: tuple[str, Intervals] | None = None
    has_blank_rows: bool = False
    needs: Sequence[str] = ()
    may_count_time: bool = False

    def content(self, title: str, grid: Grid, context: Context) -> Content:
        return Content(self.table, title, lambda: self._sheets(grid, context))

    def _sheets(self, grid: Grid, context: Context) -> Iterator[tuple[Sheet, int]]:
        options, clocks = context.options, HeadedClocks(grid, self.columns, context)
        fixed = dict(self.fixed)
        minutes = self.intervals[1].minutes if self.intervals else options.minutes
        if minutes and self.table != "meters" and "minutes" not in self.columns:
            fixed.setdefault("minutes", str(minutes))
        for chunk in whole_nights(self._timed(grid, context, clocks)):
            cells = {name: arrays.whole(chunk.cells[name]) for name in chunk.cells.column_names}
            place = chunk.place
            if self.spread:
                cells, place = _stacked(cells, place, *self.spread)
            size = len(next(iter(cells.values())))
            for name in _AMOUNTS.intersection(cells):
                column = without_missing(cells[name], [*self.missing, *options.missing])
                cells[name] = scaled(column, self.factors.get(name, Decimal(1)), options.round)
            cells |= {name: pa.repeat(arrays.from_texts([text])[0], size) for name, text in fixed.items()}
            for name, suffix in self.suffixes.items():
                cells[name] = _suffixed(cells[name], suffix)
            table = in_our_units(cells)
            yield (
                Sheet(self.table, table, grid.source, place, clocks.zone, True, None, options.repeated_hour),
                chunk.bytes_read,
            )

    def _timed(self, grid: Grid, context: Context, clocks: HeadedClocks) -> Iterator[Chunk]:
        spread = list(dict.fromkeys(self.spread[2].values())) if self.spread else []
        if self.intervals:
            spread = [name_at(grid.header, position) for position in self.intervals[1].starts]
        theirs = list(dict.fromkeys([*(name for names in self.columns.values() for name in names), *spread]))
        numbers = {*spread, *(names[0] for ours, names in self.columns.items() if ours in (*NUMBERS, WATTS))}
        times = list(dict.fromkeys(self.columns[ours][0] for ours in TIMES if ours in self.columns))

        def all_times() -> Iterator[pa.Array]:
            for chunk in self._rows(grid, context._replace(warn=ignore)).chunks(times, ()):
                yield from (arrays.whole(column) for column in chunk.cells.columns)

        stamps = Stamps(context, all_times, clocks.zone, clocks.others)
        for chunk in self._rows(grid, context).chunks(theirs, numbers):
            if self.has_blank_rows:
                filled = [arrays.present(arrays.whole(column)) for column in chunk.cells.columns]
                chunk = only(chunk, np.logical_or.reduce(filled))
            if not chunk.cells.num_rows:
                continue
            cells = {ours: _joined(chunk.cells, names) for ours, names in self.columns.items()}
            for ours, column in cells.items():
                if COLUMNS[self.table].get(ours) is fields.identifier:
                    cells[ours] = _as_ids(column, f"{grid.source}, {ours}", grid.keeps_text, context.warn)
            cells |= {ours: _translated(cells[ours], words) for ours, words in self.translate.items()}
            for name in cells.keys() & {"start", "end"} if self.may_count_time else ():
                cells[name] = _from_counts(cells[name], f"{grid.source}, {name}", context.warn)
            cells = self._closed_at_midnight(stamps.as_iso(cells, chunk.place))
            clocks.check(cells)
            if self.intervals:
                yield from self._by_interval(cells, chunk, spread, grid, context, clocks.zone)
            else:
                cells |= {f":{name}": chunk.cells[name] for name in spread}
                yield Chunk(pa.table(cells), chunk.place, chunk.bytes_read)

    def _rows(self, grid: Grid, context: Context) -> Grid:
        times, marks = (
            self.columns.get("start") or self.columns.get("end") or (),
            [*self.missing, *context.options.missing],
        )
        grid = picked(grid, self.where, context.warn)
        if needed := times or self.columns.get("kind"):
            grid = without_totals(grid, times, needed[0], context.warn)
        return with_values(
            grid, self.needs, lambda cells: arrays.present(without_missing(cells, marks)), context.warn
        )

    def _closed_at_midnight(self, cells: dict[str, pa.Array]) -> dict[str, pa.Array]:
        """Only an end that is joined from a date and a time may have the date of the day that it closes."""
        if "end" not in cells or len(self.columns.get("end") or self.columns["start"]) == 1:
            return cells
        if "start" in cells:
            return cells | {"end": after_starts(cells["start"], cells["end"])}
        series = [column for name, column in cells.items() if name not in (*TIMES, *_AMOUNTS, "quality")]
        return cells | {"end": by_neighbours(cells["end"], series)}

    def _by_interval(
        self,
        cells: dict[str, pa.Array],
        chunk: Chunk,
        names: Sequence[str],
        grid: Grid,
        context: Context,
        zone: ZoneInfo | None,
    ) -> Iterator[Chunk]:
        assert self.intervals
        ours, intervals = self.intervals
        marks = [*self.missing, *context.options.missing]
        values = [without_missing(arrays.as_text(arrays.whole(chunk.cells[name])), marks) for name in names]
        labels = [grid.headings[position] or f"column {position + 1}" for position in intervals.starts]
        # The option for ends is about the headings here.
        days = {"start" if name == "end" else name: column for name, column in cells.items()}
        long, column, place = by_interval(days, values, labels, intervals, zone, chunk.place)
        if len(column):
            yield Chunk(pa.table(long | {ours: column}), place, chunk.bytes_read)


def in_our_units(cells: Mapping[str, pa.Array]) -> pa.Table:
    """Watts as kW, and durations such as `PT15M` as minutes."""
    cells = dict(cells)
    if (minutes := cells.get("minutes")) is not None:
        texts = minutes.dictionary if pa.types.is_dictionary(minutes.type) else minutes
        if pa.types.is_string(texts.type) and arrays.characters(texts).max(initial=0) > ord("9"):
            cells["minutes"] = arrays.each_distinct(minutes, lambda text: str(in_minutes(text)))
    return in_kilowatts(pa.table(cells))


def without_missing(column: pa.Array, marks: Sequence[str]) -> pa.Array:
    """Null for a mark such as `n/e`. A mark that is a number stands for that number however it is written."""
    numbers = {Decimal(mark) for mark in marks if mark.lstrip("-").replace(".", "", 1).isdecimal()}
    if not numbers:
        if not pa.types.is_string(column.type):
            return column
        letters = arrays.characters(column)
        may_hold_dash = letters.min(initial=ord("0")) <= ord("-")
        if letters.max(initial=0) <= ord("9") and not (may_hold_dash and _ends_in_dash(column)):
            return column
    words = {mark.lower() for mark in marks}
    return arrays.each_distinct(
        column, lambda text: None if text.lower() in words or _number(text) in numbers else text
    )


def scaled(column: pa.Array, factor: Decimal, decimals: int | None) -> pa.Array:
    """Rounded as it is written, then multiplied."""

    def scale(text: str) -> str:
        if (number := _number(text)) is None or number.adjusted() > 100:
            return text
        if decimals is not None:
            number = _EXACT.quantize(number, Decimal(1).scaleb(-decimals))
        return f"{_EXACT.normalize(_EXACT.multiply(number, factor)) + 0:f}"

    return column if factor == 1 and decimals is None else arrays.each_distinct(column, scale)


def _ends_in_dash(texts: pa.Array) -> bool:
    return bool(pc.any(pc.ends_with(texts, "-")).as_py())


def _number(text: str) -> Decimal | None:
    try:
        return parse_decimal(text)
    except ValueError:
        return None


def _from_counts(times: pa.Array, place: str, warn: Callable[[str], None]) -> pa.Array:
    """To judge by the first."""
    first = arrays.as_text(times.drop_null()[:1]).to_pylist()
    if not first or not (time := counted_time(first[0])):
        return times
    warn(f"{place}: holds numbers, which are read as times: {first[0]} is {time}")
    return arrays.each_distinct(times, lambda text: counted_time(text) or text)


def _translated(column: pa.Array, words: Mapping[str, str]) -> pa.Array:
    """A blank cell is "", on either side."""
    distinct, codes = arrays.encode(column)
    texts = [words.get(text or "", text) or None for text in arrays.as_text(distinct).to_pylist()]
    return arrays.from_cells(texts, pa.string()).take(arrays.from_numpy(codes))


def _suffixed(ids: pa.Array, suffix: str) -> pa.Array:
    """A damaged id stays as it is, to be refused."""
    if not pa.types.is_string((ids.dictionary if pa.types.is_dictionary(ids.type) else ids).type):
        return ids
    return arrays.each_distinct(ids, lambda text: text + suffix if fields.is_identifier(text) else text)


def _joined(cells: pa.Table, names: Sequence[str]) -> pa.Array:
    if len(names) == 1:
        return arrays.whole(cells[names[0]])
    first, *others = (arrays.as_text(arrays.whole(cells[name])) for name in names)
    # A spreadsheet gives a date with its midnight.
    day = pc.replace_substring_regex(first, "[T ]00:00:00$", "")
    return pc.binary_join_element_wise(day, *others, _SPACE)


def _as_ids(column: pa.Array, place: str, keeps_text: bool, warn: Callable[[str], None]) -> pa.Array:
    """A spreadsheet makes a number of whatever looks like one, and keeps 15 of its digits.

    An apostrophe before what it would take for a formula is no part of the id.
    """
    if pa.types.is_string(column.type) and arrays.characters(column).min(initial=255) <= ord("'"):
        return pc.replace_substring_regex(unwrapped(column), "^'([-+=@])", r"\1")
    if keeps_text or not pa.types.is_floating(column.type):
        return column
    distinct = arrays.to_numpy(column.unique().drop_null())
    warn(f"{place}: {counted(len(distinct), 'id')} stored as numbers; any leading zeros are lost")
    return arrays.each_distinct(
        column, lambda text: format(float(text), ".15g" if abs(float(text)) < 1e15 else ".5E")
    )


def _stacked(
    cells: dict[str, pa.Array], place: Place, values: str, key: str, names: Mapping[str, str]
) -> tuple[dict[str, pa.Array], Place]:
    """A row for each cell of the spread columns, column after column."""
    parts = [arrays.as_text(cells[f":{theirs}"]) for theirs in names.values()]
    cells = {name: column for name, column in cells.items() if not name.startswith(":")}
    rows, labels = len(parts[0]), list(names)
    repeated = arrays.from_numpy(np.tile(np.arange(rows), len(parts)))
    stacked = {name: column.take(repeated) for name, column in cells.items()}
    stacked[key] = arrays.from_texts(labels).take(arrays.from_numpy(np.arange(len(parts)).repeat(rows)))
    return stacked | {values: pa.concat_arrays(parts)}, lambda row: f"{place(row % rows)} ({labels[row // rows]})"
