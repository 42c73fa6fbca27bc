"""Spreadsheets: .xlsx, .xls, .xlsb and .ods, with titles above the header and blank rows among the data."""

import re
from collections.abc import Collection, Iterator, Sequence
from datetime import date, datetime, timedelta

import numpy as np
import pyarrow as pa
from python_calamine import CalamineWorkbook

from gridsettle.model import arrays, limits
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.containers.archives import ZIP_MARKS, File, opened_zip, room_for, too_large
from gridsettle.readers.containers.header_row import ROWS_SEEN, data_above, find_header
from gridsettle.readers.containers.text import head_of
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.dialects.decimal_separator import typed_with_points
from gridsettle.readers.dialects.excel_text import unwrapped_text
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import TITLE_ROWS, position_of
from gridsettle.readers.sheet import Rows

MARKS = (*ZIP_MARKS, b"\xd0\xcf\x11\xe0")
Page = Sequence[Sequence[object]]

_FAR_COLUMN = re.compile(rb"""[:<]c\s[^>]*?\br=["']([A-Z]{2,})""")
_FAR_ROW = re.compile(rb"""\br=["'][A-Z]*([0-9]{5,})""")


def open_grids(file: File, context: Context) -> list[Grid]:
    """One for each sheet that has a header."""
    return grids_of(_pages(file), file, context)


def grids_of(pages: dict[str, Page], file: File, context: Context) -> list[Grid]:
    tops = {name: [[_text(c).strip() for c in row] for row in rows[:ROWS_SEEN]] for name, rows in pages.items()}
    headers = {name: found.row for name, rows in tops.items() if (found := find_header([rows], context.headings))}
    if not headers:
        widths = {name: [sum(map(bool, row)) for row in rows[:TITLE_ROWS]] for name, rows in tops.items()}
        headers = {name: each.index(max(each)) for name, each in widths.items() if max(each, default=0) > 1}
    known = [name for name, at in headers.items() if context.headings.likeness(tops[name][at])]
    return [
        _grid(
            pages[name],
            at,
            data_above(tops[name], at),
            file,
            None if len(headers) == 1 or known == [name] else name,
            context,
        )
        for name, at in headers.items()
    ]


def _grid(page: Page, at: int, stray: int | None, file: File, sheet: str | None, context: Context) -> Grid:
    source = f"{file}, sheet {quoted(sheet)}" if sheet else str(file)
    headings = [_text(cell).strip() for cell in page[at]]
    header, rows = context.headings.names_of(headings), page[at + 1 :]

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        if stray is not None:
            context.warn(
                f"{source}, row {stray + 1}: looks like data, but stands above the header and is not read"
            )
        filled = [n for n, row in enumerate(rows) if any(_text(cell).strip() for cell in row)]
        place, positions = (
            Rows(source, at + 2, np.array(filled)),
            {name: position_of(header, name) for name in columns},
        )
        cells = {name: [rows[n][position] for n in filled] for name, position in positions.items()}
        table = {name: _column(column, name in numbers, source) for name, column in cells.items()}
        is_typed = {name: [isinstance(cell, str) for cell in cells[name]] for name in columns if name in numbers}
        yield Chunk(pa.table(typed_with_points(table, is_typed, place, context)), place, file.stat().st_size)

    titles = [text for row in page[:at] for cell in row if (text := _text(cell).strip())]
    return Grid(source, header, f"{source}, row {at + 1}", chunks, headings, titles, file.name, sheet, False)


def _pages(file: File) -> dict[str, Page]:
    _check_size(file)
    try:
        # Given a path, calamine would go by the name's ending.
        with file.open("rb") as raw, CalamineWorkbook.from_filelike(raw) as book:
            return {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names
            }
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the library is no Exception
        is_zip = head_of(file, 4) in ZIP_MARKS
        cause = (
            f"is a damaged or locked workbook{'' if is_zip else ', or another Office file'}: {str(error)[:200]}"
        )
        raise (Refusal(f"{file}: {cause}") if is_zip else NoInput(cause)) from None


def _check_size(file: File) -> None:
    """A sheet is held as a rectangle, so one far cell costs as much as all those before it."""
    if head_of(file, 4) not in ZIP_MARKS:
        return
    with opened_zip(file) as book:
        if sum(entry.file_size for entry in book.infolist()) > (room := room_for(file, limits.WORKBOOK_BYTES)):
            raise too_large(file, room)
        for entry in book.infolist():
            content = book.read(entry)
            letters = max(_FAR_COLUMN.findall(content), key=lambda name: (len(name), name), default=b"Z")
            columns = sum((letter - ord("@")) * 26**n for n, letter in enumerate(reversed(letters[:7])))
            if columns * max(map(int, _FAR_ROW.findall(content)), default=1) > limits.WORKBOOK_CELLS:
                raise Refusal(f"{file}: a sheet spans more cells than the limit of {limits.WORKBOOK_CELLS:,}")


def _column(cells: list[object], of_numbers: bool, source: str) -> pa.Array:
    texts = tidy(arrays.from_texts(list(map(_text, cells))), source)
    # Left as numbers, ids can be told from those that were kept as text.
    kinds = {type(cell) for cell in cells if cell != ""}
    return texts.cast(pa.float64()) if kinds and kinds <= {int, float} and not of_numbers else texts


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return unwrapped_text(cell)
    if cell == timedelta(days=1):
        return "24:00"
    if isinstance(cell, float):
        return f"{cell:.15g}"  # all that a spreadsheet keeps; further digits are the noise of a binary float
    if isinstance(cell, datetime) and cell.year < 9999:
        # A time is a fraction of a day, and one that was filled down drifts by milliseconds.
        cell = (cell + timedelta(seconds=0.5)).replace(microsecond=0)
    return cell.isoformat() if isinstance(cell, date) else str(cell)
