"""Result rows as the XML of a sheet, a column at a time.

A cell has no address, which the format allows: it follows the one before it. So a blank cell is written too.
"""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import groupby
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.periods import utc_text
from gridsettle.writers.results.csv_lines import decimal_cells
from gridsettle.writers.results.parquet import held

# A text for each row, or one for all.
Piece: TypeAlias = pa.Array | str

_BLANK = "<c/>"
_DIGITS_KEPT = 15
_CELL_CHARACTERS = 32_767
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9a-fA-F]{4}_)")
_ESCAPES = {code: f"_x{code:04X}_" for code in (*range(9), *range(11, 32), 0xFFFE, 0xFFFF)}
_ESCAPES |= {ord("&"): "&amp;", ord("<"): "&lt;", ord(">"): "&gt;"}


def rows_xml(rows: pa.RecordBatch, first_line: int, styles: Iterable[int]) -> bytes:
    """There is at least one row. `styles` has the number of each column's format."""
    lines = arrays.from_numpy(np.arange(first_line, first_line + rows.num_rows)).cast(pa.string())
    pieces = ['<row r="', lines, '">']
    for column, style in zip(rows.columns, styles, strict=True):
        pieces += _cells(column, style)
    return arrays.characters(_joined([*pieces, "</row>"])).tobytes()


def _cells(column: pa.Array, style: int) -> list[Piece]:
    if pa.types.is_string(column.type):
        return [_each_distinct(column, lambda text: _text_cell(text, style))]
    if pa.types.is_timestamp(column.type):
        # A spreadsheet's own times have no zone, so they would be taken for local ones.
        return [_each_distinct(arrays.from_numpy(held(column)), lambda at: _text_cell(utc_text(at), style))]
    if pa.types.is_integer(column.type):
        figures = column.cast(pa.string())
    elif _fit_a_spreadsheet(column):
        figures = decimal_cells(arrays.from_numpy(held(column)), column.type.scale)
    else:
        return [_each_distinct(column, lambda figure: _long_figure_cell(figure, style))]
    pieces = [f'<c s="{style}"><v>', figures, "</v></c>"]
    if column.null_count:
        return [pc.if_else(column.is_valid(), _joined(pieces), arrays.from_texts([_BLANK])[0])]
    return pieces


def _fit_a_spreadsheet(decimals: pa.Array) -> bool:
    bounds = pc.min_max(decimals).as_py().values()
    return all(bound is not None and _is_kept_whole(bound) for bound in bounds)


def _is_kept_whole(figure: Decimal) -> bool:
    return len(figure.as_tuple().digits) <= _DIGITS_KEPT


def _long_figure_cell(figure: Decimal, style: int) -> str:
    return f'<c s="{style}"><v>{figure:f}</v></c>' if _is_kept_whole(figure) else _text_cell(f"{figure:f}", style)


def _text_cell(text: str, style: int) -> str:
    if not (text := text[:_CELL_CHARACTERS]):
        return _BLANK
    escaped = _LIKE_AN_ESCAPE.sub("_x005F_", text).translate(_ESCAPES)
    space = ' xml:space="preserve"' * (text != text.strip())
    return f'<c s="{style}" t="inlineStr"><is><t{space}>{escaped}</t></is></c>'


def _each_distinct(column: pa.Array, cell: Callable[[Any], str]) -> Piece:
    distinct, codes = arrays.encode(column)
    cells = [_BLANK if value is None else cell(value) for value in distinct.to_pylist()]
    return cells[0] if len(cells) == 1 else arrays.from_texts(cells).take(arrays.from_numpy(codes))


def _joined(pieces: Iterable[Piece]) -> pa.Array:
    merged: list[pa.Array | pa.Scalar] = []
    for is_for_all, group in groupby(pieces, lambda piece: isinstance(piece, str)):
        alike = list(group)
        merged += arrays.from_texts(["".join(alike)]) if is_for_all else alike
    return pc.binary_join_element_wise(*merged, *arrays.from_texts([""]))
