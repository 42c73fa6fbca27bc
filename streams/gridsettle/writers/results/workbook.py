"""Result tables as one workbook. XlsxWriter makes its sheets with only their headers, and the rows are put in."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import UTC, datetime
from io import BytesIO
from pathlib import Path
from typing import IO, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pyarrow.parquet
from xlsxwriter import Workbook

from gridsettle.readers.threads import ahead
from gridsettle.writers.results.parquet import batches
from gridsettle.writers.results.workbook_rows import rows_xml

SHEET_ROWS = 1_048_575  # below the header

_ROWS_AT_ONCE = 1 << 13
_TEXT = "@"
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)  # the real time would make the bytes differ from run to run
_COLUMNS = re.compile(rb'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"')
_LAST_LINE = re.compile(rb'(<dimension ref="A1:[A-Z]+)1"')
_END_OF_ROWS = b"</sheetData>"


class _Sheet(NamedTuple):
    name: str
    table: Path
    schema: pa.Schema
    rows: range


def write_workbook(tables: Sequence[Path], path: Path) -> None:
    """A sheet for each Parquet file. Rows that it cannot hold go on in `settlements 2`, and so on."""
    sheets = [sheet for table in tables for sheet in _sheets_of(table)]
    try:
        _write(sheets, path, zip64=False)
    except RuntimeError:
        # A sheet of over 2 GiB. Not every program reads zip64, so no other workbook has it.
        _write(sheets, path, zip64=True)


def _sheets_of(table: Path) -> Iterator[_Sheet]:
    with table.open("rb") as opened, pyarrow.parquet.ParquetFile(opened) as file:
        schema, rows = file.schema_arrow, range(file.metadata.num_rows)
    for number, first in enumerate(rows[::SHEET_ROWS] or [0], 1):
        name = table.stem if number == 1 else f"{table.stem} {number}"
        yield _Sheet(name, table, schema, rows[first : first + SHEET_ROWS])


def _write(sheets: Sequence[_Sheet], path: Path, *, zip64: bool) -> None:
    by_part = {f"xl/worksheets/sheet{number}.xml": sheet for number, sheet in enumerate(sheets, 1)}
    with ZipFile(_without_rows(sheets)) as empty, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as book:
        for name in empty.namelist():
            with book.open(name, "w", force_zip64=zip64) as part:
                if name in by_part:
                    _fill(by_part[name], empty.read(name), part)
                else:
                    part.write(empty.read(name))


def _without_rows(sheets: Sequence[_Sheet]) -> BytesIO:
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        for each in sheets:
            sheet = book.add_worksheet(each.name)
            for position, field in enumerate(each.schema):
                style = book.add_format({"num_format": _number_format(field)})
                sheet.set_column(position, position, 22 if field.name == "start" else 17, style)
            sheet.write_row(0, 0, each.schema.names, book.add_format({"bold": True}))
            sheet.freeze_panes(1, 0)
    return file


def _number_format(field: pa.Field) -> str:
    if pa.types.is_decimal(field.type):
        return "0.00####" if "price" in field.name else "0." + "0" * int(field.type.scale)
    return "0" if pa.types.is_integer(field.type) else _TEXT


def _fill(sheet: _Sheet, empty: bytes, part: IO[bytes]) -> None:
    head, tail = empty.split(_END_OF_ROWS)
    styles = [
        int(style) for first, last, style in _COLUMNS.findall(head) for _ in range(int(first), int(last) + 1)
    ]
    part.write(_LAST_LINE.sub(rb'\g<1>%d"' % (len(sheet.rows) + 1), head))
    with closing(ahead(_rows(sheet, styles))) as rows:
        part.writelines(rows)
    part.write(_END_OF_ROWS + tail)


def _rows(sheet: _Sheet, styles: Sequence[int]) -> Iterator[bytes]:
    passed = 0
    for batch in batches(sheet.table):
        stop = min(sheet.rows.stop - passed, batch.num_rows)
        for first in range(max(sheet.rows.start - passed, 0), stop, _ROWS_AT_ONCE):
            line = 2 + passed + first - sheet.rows.start
            yield rows_xml(batch[first : min(first + _ROWS_AT_ONCE, stop)], line, styles)
        if (passed := passed + batch.num_rows) >= sheet.rows.stop:
            return
