"""Result tables as one workbook."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from itertools import chain, count, islice
from pathlib import Path
from typing import Any

import pyarrow as pa
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from gridsettle.model.periods import utc_text
from gridsettle.model.records import Row
from gridsettle.writers.results.parquet import batches, held

SHEET_ROWS = 1_048_575  # below the header

_DIGITS_KEPT = 15
_TEXT = "@"
_CREATED = datetime(2000, 1, 1, tzinfo=UTC)  # the real time would make the bytes differ from run to run


def write_workbook(tables: Sequence[Path], path: Path) -> None:
    """A sheet for each Parquet file. Rows that it cannot hold go on in `settlements 2`, and so on."""
    book = Workbook(path, {"constant_memory": True, "tmpdir": path.parent, "use_zip64": True})
    book.set_properties({"created": _CREATED})
    for table in tables:
        schema, rows = next(batches(table)).schema, _rows(table)
        first = list(islice(rows, 1))
        for number in count(1):
            sheet = _sheet(book, table.stem if number == 1 else f"{table.stem} {number}", schema)
            for line, row in enumerate(islice(chain(first, rows), SHEET_ROWS), 1):
                _write_row(sheet, line, row)
            if not (first := list(islice(rows, 1))):
                break
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _rows(table: Path) -> Iterator[Row]:
    for batch in batches(table):
        # A spreadsheet's own times have no zone, so they would be taken for local ones.
        columns = (
            map(utc_text, held(column).tolist()) if pa.types.is_timestamp(column.type) else column.to_pylist()
            for column in batch.columns
        )
        yield from zip(*columns, strict=True)


def _sheet(book: Workbook, name: str, schema: pa.Schema) -> Any:
    sheet = book.add_worksheet(name)
    for position, field in enumerate(schema):
        style = book.add_format({"num_format": _number_format(field)})
        sheet.set_column(position, position, 22 if field.name == "start" else 17, style)
    sheet.write_row(0, 0, schema.names, book.add_format({"bold": True}))
    sheet.freeze_panes(1, 0)
    return sheet


def _number_format(field: pa.Field) -> str:
    if pa.types.is_decimal(field.type):
        return "0.00####" if "price" in field.name else "0." + "0" * int(field.type.scale)
    return "0" if pa.types.is_integer(field.type) else _TEXT


def _write_row(sheet: Any, line: int, row: Row) -> None:
    for position, cell in enumerate(row):
        if isinstance(cell, str):
            if cell.startswith("<r>") and cell.endswith("</r>"):
                # XlsxWriter would take this for its own markup, and put it in the sheet unescaped.
                sheet.write_rich_string(line, position, cell[0], cell[1], cell[2:])
            elif cell:
                sheet.write_string(line, position, cell)
        elif isinstance(cell, Decimal) and len(cell.as_tuple().digits) > _DIGITS_KEPT:
            sheet.write_string(line, position, f"{cell:f}")
        elif cell is not None:
            sheet.write_number(line, position, cell)
