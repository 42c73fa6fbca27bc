"""Result tables as lines of CSV, a column at a time."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.records import AS_TEXT, Kind, Unit

_DECIMALS = {Unit.ENERGY: 6, Unit.MONEY: 2}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
GUARDED = re.compile("^'([=+@-])")  # how a name that `text_cell` guarded begins
_NEEDS_QUOTES = re.compile('[",\r\n]')
_NEEDS_CARE = f"^[{re.escape(''.join(_FORMULA_STARTS))}]|{_NEEDS_QUOTES.pattern}"
_COMMA, _LINE_END, _MINUS, _NOTHING = arrays.from_texts([",", "\n", "-", ""])
_ZERO = arrays.from_numpy(np.zeros(1, np.int64))[0]


def text_cell(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    if text.startswith(_FORMULA_STARTS):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def text_cells(texts: pa.Array) -> pa.Array:
    """`text_cell` of each that is not null."""
    return arrays.each_distinct(texts, text_cell) if arrays.matches(texts, _NEEDS_CARE).any() else texts


def text_line(texts: Iterable[str]) -> bytes:
    # A file's name need not be valid Unicode.
    return (",".join(map(text_cell, texts)) + "\n").encode(errors="backslashreplace")


def small_table(columns: Sequence[str], records: Iterable[Mapping[str, object]], texts: Collection[str]) -> bytes:
    """With its header. Only the columns in `texts` are guarded, since a figure may start with a minus."""

    def cell(column: str, value: object) -> str:
        text = "" if value is None else str(value)
        return text_cell(text) if column in texts else text

    rows = ([cell(column, record[column]) for column in columns] for record in records)
    return "".join(",".join(row) + "\n" for row in (columns, *rows)).encode(errors="backslashreplace")


def record_lines(kind: Kind, table: pa.Table, *more_cells: Sequence[str]) -> memoryview:
    """The table has at least one row. `more_cells` are further columns, already as text."""
    cells = [_cells(arrays.whole(values), c.unit) for c, values in zip(kind.columns, table.columns, strict=True)]
    return joined_lines([*cells, *map(arrays.from_texts, more_cells)])


def joined_lines(cells: Sequence[pa.Array]) -> memoryview:
    """Of columns that are text already, with null for a blank."""
    last = pc.binary_join_element_wise(cells[-1], _LINE_END, _NOTHING, null_handling="replace")
    lines = pc.binary_join_element_wise(*cells[:-1], last, _COMMA, null_handling="replace")
    _, offsets, characters = lines.buffers()
    return memoryview(characters)[: np.frombuffer(offsets, np.int32)[len(lines)]]


def _cells(values: pa.Array, unit: Unit) -> pa.Array:
    if unit is Unit.COUNT:
        return values.cast(pa.string())
    if unit in _DECIMALS:
        return decimal_cells(values, _DECIMALS[unit])
    return _each_distinct(values, text_cell if unit is Unit.TEXT else AS_TEXT[unit])


def _each_distinct(values: pa.Array, as_text: Callable[[Any], str]) -> pa.Array:
    encoded = values.dictionary_encode()
    return arrays.from_texts(list(map(as_text, encoded.dictionary.to_pylist()))).take(encoded.indices)


def decimal_cells(units: pa.Array, decimals: int) -> pa.Array:
    digits = pc.ascii_lpad(pc.abs_checked(units).cast(pa.string()), decimals + 1, "0")
    unsigned = pc.binary_replace_slice(digits, -decimals, -decimals, ".")
    if not pc.any(negative := pc.less(units, _ZERO)).as_py():
        return unsigned
    return pc.binary_join_element_wise(pc.if_else(negative, _MINUS, _NOTHING), unsigned, _NOTHING)
