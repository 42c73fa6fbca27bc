"""Spreadsheets: .xlsx, .xls, .xlsb and .ods, with titles above the header and blank rows among the data."""

from collections.abc import Collection, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from python_calamine import CalamineError, CalamineWorkbook

from gridsettle.formats.decimals import DecimalMark
from gridsettle.formats.grid import Chunk, Grid, tidy
from gridsettle.formats.layouts import HEADINGS
from gridsettle.formats.sheet import Rows
from gridsettle.formats.tables import column_name
from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal, quoted

MARKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_TITLE_ROWS = 50
_LEAST_HEADINGS = 2


class _Table(NamedTuple):
    sheet: str
    header: list[str]
    header_row: int
    rows: Sequence[Sequence[object]]


def open_grid(path: Path, head: bytes) -> Grid | None:
    """The one sheet that has a known header; None if there is none, or if this is no workbook."""
    if not head.startswith(MARKS) or not (tables := _tables(path, _TITLE_ROWS)):
        return None
    if len(tables) > 1:
        names = " and ".join(quoted(table.sheet) for table in tables)
        raise Refusal(f"{path}: the sheets {names} each hold a table; save each as a file of its own")
    header, header_row = tables[0].header, tables[0].header_row

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        whole = _tables(path, None)
        if [table.header for table in whole] != [header]:
            raise Refusal(f"{path}: is damaged, or changed while it was read")
        filled = [n for n, row in enumerate(whole[0].rows) if any(_text(cell).strip() for cell in row)]
        place = Rows(str(path), header_row + 1, np.array(filled))
        cells = {name: [whole[0].rows[n][header.index(name)] for n in filled] for name in columns}
        table = {name: _column(column, name in numbers, str(path)) for name, column in cells.items()}
        # Only a number that was typed as text can have a decimal comma.
        typed = {
            name: arrays.only_where(np.array([isinstance(cell, str) for cell in cells[name]], bool), table[name])
            for name in columns
            if name in numbers
        }
        for name, column in DecimalMark(",").with_points(typed, place).items():
            table[name] = pc.coalesce(column, table[name])
        yield Chunk(pa.table(table), place, path.stat().st_size)

    return Grid(str(path), header, f"{path}, row {header_row}", chunks)


def _tables(path: Path, most_rows: int | None) -> list[_Table]:
    try:
        # Given a path, calamine would go by the name's ending.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most_rows)
                for name in book.sheet_names
            }
    except CalamineError:
        return []
    tables = []
    for name, rows in sheets.items():
        headers = [[column_name(_text(cell)) for cell in row] for row in rows[:_TITLE_ROWS]]
        known = [len(HEADINGS.intersection(header)) for header in headers]
        if max(known, default=0) >= _LEAST_HEADINGS:
            at = known.index(max(known))
            tables.append(_Table(name, headers[at], at + 1, rows[at + 1 :]))
    return tables


def _column(cells: list[object], of_numbers: bool, source: str) -> pa.Array:
    texts = tidy(arrays.from_texts(list(map(_text, cells))), source)
    # Left as numbers, ids are refused for the zeros and digits that the spreadsheet may have cost them.
    kinds = {type(cell) for cell in cells if cell != ""}
    return texts.cast(pa.float64()) if kinds and kinds <= {int, float} and not of_numbers else texts


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"  # all that a spreadsheet keeps; further digits are the noise of a binary float
    return cell.isoformat() if isinstance(cell, date) else str(cell)
