"""Reads a sheet's columns with the model's field readers, each distinct value once."""

import re
import shlex
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, fields, limits
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import UNITS, Flags, Ints
from gridsettle.model.values import constant, is_constant
from gridsettle.readers.columns import AMOUNTS, COLUMNS, REQUIRED
from gridsettle.readers.dialects.plain_times import PlainTimes, plain_times
from gridsettle.readers.sheet import Sheet

# Printable ASCII without "+", which every id that a spreadsheet damaged holds.
_PLAIN_ID = f"^[!-*,-~]{{1,{limits.ID_CHARACTERS}}}$"
_SKIPPED = object()


class Coded(NamedTuple):
    """A column whose row i is `values[codes[i]]`."""

    values: list[Any]
    codes: Ints

    @classmethod
    def of(cls, column: pa.Array) -> "Coded":
        distinct, codes = arrays.encode(column)
        return cls(distinct.to_pylist(), codes)

    def spread(self, numbers: Sequence[int]) -> Ints:
        """Each row's number, given one for each value."""
        if len(set(numbers)) == 1:
            return constant(numbers[0], len(self.codes))
        return np.array(numbers, np.int64).take(self.codes)

    def ints(self) -> Ints:
        return self.spread(self.values)

    def where(self, test: Callable[[Any], object]) -> Flags:
        flags = np.array([bool(test(value)) for value in self.values], bool)
        return np.full(len(self.codes), flags[0]) if len(flags) == 1 else flags.take(self.codes)

    def texts(self) -> pa.Array:
        return arrays.from_texts(self.values).take(arrays.from_numpy(self.codes))

    def nullable(self, convert: Callable[[Any], object], kind: pa.DataType) -> pa.Array:
        cells = [None if value is None else convert(value) for value in self.values]
        return arrays.from_cells(cells, kind).take(arrays.from_numpy(self.codes))

    def rows(self) -> list[Any]:
        return [self.values[code] for code in self.codes.tolist()]


def combined(*columns: Coded) -> Coded:
    """The distinct tuples that the columns form, row by row."""
    joint = Coded([()], constant(0, len(columns[0].codes)))
    for column in columns:
        width = len(column.values)
        if width == 1:
            joint = Coded([(*head, column.values[0]) for head in joint.values], joint.codes)
            continue
        if len(joint.values) == 1:
            joint = Coded([(*joint.values[0], value) for value in column.values], column.codes)
            continue
        pairs, codes = arrays.encode(arrays.from_numpy(joint.codes * width + column.codes))
        used = arrays.to_numpy(pairs).tolist() if len(codes) else []
        joint = Coded([(*joint.values[pair // width], column.values[pair % width]) for pair in used], codes)
    return joint


class Cells:
    """A bad cell is noted and read as blank, so that `raise_first` can name the earliest of all columns.

    Only the first row of each kind of fault is noted, unless `every_fault` is wanted.
    """

    def __init__(self, sheet: Sheet, *, ids_may_repeat: bool = False, every_fault: bool = False) -> None:
        self.sheet, self.ids_may_repeat, self.every_fault = sheet, ids_may_repeat, every_fault
        self.size: int = sheet.cells.num_rows
        self.faults: list[tuple[int, str]] = []
        self._read: dict[tuple[str, object, bool], Coded] = {}
        self._codes: dict[str, tuple[pa.Array, Ints]] = {}
        self._times: dict[str, PlainTimes] = {}

    def has(self, name: str) -> bool:
        return name in self.sheet.cells.column_names

    def raw(self, name: str) -> pa.Array:
        return arrays.whole(self.sheet.cells[name]) if self.has(name) else pa.nulls(self.size, pa.string())

    def fault(self, rows: Flags | int, name: str, cause: object) -> None:
        if isinstance(rows, int):
            self.faults.append((rows, f"{name}: {cause}{self._advice(rows, name, str(cause))}"))
        else:
            for row in self.noted(rows):
                self.fault(row, name, cause)

    def _advice(self, row: int, name: str, cause: str) -> str:
        """The option that gets a table of a person's past this cell."""
        if not self.sheet.stamped or name not in (*AMOUNTS, "minutes") or not self.has(name):
            return ""
        cell = str(self.sheet.cells[name][row].as_py())
        if name == "minutes":
            return "; a duration needs hours or minutes, as in PT15M" * cell.upper().startswith("P")
        if re.search(r"finer than (1 Wh|a cent)$|more than \d+ decimals$", cause):
            return f"; if that is noise, round it with --read round={UNITS.get(name, 2)}"
        may_be_missing = self.sheet.table in ("readings", "market_data") or name == "price"
        if (
            may_be_missing
            and cause.endswith("is not a number")
            and re.fullmatch(r"[^\d,\x00-\x1f\x7f-\x9f]{1,20}", cell)
        ):
            return f"; if it marks a missing value, say so with --read {shlex.quote(f'missing={cell}')}"
        return ""

    def noted(self, bad: Flags) -> list[int]:
        """Those of the bad rows that are to be reported."""
        rows: list[int] = np.flatnonzero(bad)[: None if self.every_fault else 1].tolist()
        return rows

    def raise_first(self) -> None:
        if self.faults:
            row, cause = min(self.faults, key=lambda fault: fault[0])
            raise Refusal(f"{self.sheet.place(row)}, {cause}")

    def read(self, name: str, blank: object = None, optional: bool = False) -> Coded:
        """The column's checked values, each once, with `blank` for an empty cell."""
        if (name, blank, optional) not in self._read:
            self._read[name, blank, optional] = self._checked(name, blank, optional)
        return self._read[name, blank, optional]

    def _checked(self, name: str, blank: object, optional: bool) -> Coded:
        distinct, codes = self._encoded(name)
        is_id = COLUMNS[self.sheet.table][name] in (fields.identifier, fields.series_name)
        cells = (distinct if is_id else arrays.as_text(distinct)).to_pylist()
        column = self.convert(name, Coded(cells, codes), self._check(name, blank, optional), blank)
        # Only text is merged: times that are equal in UTC, and 1.0 and 1.00, may stay apart.
        return _merged(column) if isinstance(blank, str) else column

    def _check(self, name: str, blank: object, optional: bool) -> Callable[[object], object]:
        field = COLUMNS[self.sheet.table][name]
        is_needed = name in REQUIRED[self.sheet.table] or (name == "end" and not self.has("start"))

        def checked(cell: object) -> object:
            if cell is None and is_needed and not optional:
                raise ValueError("is missing")
            return blank if cell is None else field(cell)

        return checked

    def convert(self, name: str, column: Coded, convert: Callable[[Any], object], blank: object) -> Coded:
        values, causes = [], {}
        for code, value in enumerate(column.values):
            try:
                values.append(convert(value))
            except ValueError as error:
                values.append(blank)
                causes[code] = error
        self._note(name, column.codes, causes)
        return Coded(values, column.codes)

    def ids(self, name: str) -> tuple[pa.Array, Ints]:
        """Like `read`, for a required id that may have millions of values."""
        raw = self.raw(name)
        as_they_are = self.ids_may_repeat and pa.types.is_string(raw.type) and not arrays.in_runs(raw)
        distinct, codes = (raw, np.arange(self.size)) if as_they_are else self._encoded(name)
        if pa.types.is_string(distinct.type) and not distinct.null_count:
            sizes, letters = arrays.lengths(distinct), arrays.characters(distinct)
            bounded = sizes.min() > 0 and sizes.max() <= limits.ID_CHARACTERS
            if bounded and letters.min() > ord("+") and letters.max() <= ord("~"):
                return distinct, codes
            unusual = distinct.filter(arrays.from_numpy(~arrays.matches(distinct, _PLAIN_ID)))
            if all(map(fields.is_identifier, unusual.to_pylist())):
                return distinct, codes
        column = self.read(name, "")
        return arrays.from_texts(column.values), column.codes

    def times(self, name: str) -> tuple[PlainTimes, Ints]:
        """The distinct cells as far as they are plain, and each row's index into those."""
        if name not in self._times:
            self._times[name] = plain_times(self._encoded(name)[0])
        return self._times[name], self._encoded(name)[1]

    def read_some(self, name: str, wanted: Flags) -> Coded:
        """Like `read`, for the distinct cells that are wanted. The others are None."""
        distinct, codes = self._encoded(name)
        if not wanted.any():
            return Coded([None], constant(0, self.size))
        index = np.where(wanted, np.cumsum(wanted), 0)
        cells = arrays.as_text(distinct.filter(arrays.from_numpy(wanted))).to_pylist()
        check = self._check(name, None, optional=False)
        return self.convert(
            name,
            Coded([_SKIPPED, *cells], index[codes]),
            lambda cell: None if cell is _SKIPPED else check(cell),
            None,
        )

    def _encoded(self, name: str) -> tuple[pa.Array, Ints]:
        if not self.has(name):
            return pa.nulls(1, pa.string()), constant(0, self.size)
        if name not in self._codes:
            self._codes[name] = arrays.encode(self.raw(name))
        return self._codes[name]

    def _note(self, name: str, codes: Ints, causes: dict[int, ValueError]) -> None:
        for row in self.noted(np.isin(codes, list(causes))) if causes else ():
            self.fault(row, name, causes[int(codes[row])])


def _merged(column: Coded) -> Coded:
    """`Trade` and `trade` are one value."""
    index = {value: code for code, value in enumerate(dict.fromkeys(column.values))}
    if len(index) == len(column.values) or is_constant(column.codes):
        return column
    return Coded(list(index), column.spread([index[value] for value in column.values]))
