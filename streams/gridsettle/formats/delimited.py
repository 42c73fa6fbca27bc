"""CSV, with any usual separator, and with titles above its header and blank rows among its data."""

import csv
import io
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridsettle.formats.decimals import DecimalMark
from gridsettle.formats.grid import Chunk, Grid, tidy
from gridsettle.formats.layouts import HEADINGS
from gridsettle.formats.sheet import Rows
from gridsettle.formats.tables import column_name
from gridsettle.formats.text import Block, blocks, encoding_of
from gridsettle.formats.threads import in_parallel
from gridsettle.formats.workbook import MARKS as WORKBOOK_MARKS
from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal, counted
from gridsettle.model.units import Ints

BLOCK_BYTES = 12 << 20
_HEAD_BYTES = 1 << 16
_TITLE_LINES = 50
_SEPARATORS = ",;\t|"


class _Header(NamedTuple):
    names: list[str]
    separator: str
    line: int


def open_grid(path: Path, head: bytes) -> Grid | None:
    if head.startswith(WORKBOOK_MARKS) or (encoding := encoding_of(head)) is None:
        return None
    header = _find_header(path, encoding)

    def parse(block: Block) -> tuple[list[pa.Array], Rows, int]:
        return *_parse(block, header, str(path)), block.bytes_read

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        mark = DecimalMark(header.separator)
        below = (_below(header, block) for block in blocks(path, encoding, BLOCK_BYTES))
        for parsed, place, bytes_read in in_parallel(parse, (block for block in below if block.text)):
            cells = {name: parsed[header.names.index(name)] for name in columns}
            cells |= mark.with_points({name: cells[name] for name in columns if name in numbers}, place)
            yield Chunk(pa.table(cells), place, bytes_read)

    return Grid(str(path), header.names, f"{path}, row {header.line}", chunks)


def _find_header(path: Path, encoding: str) -> _Header:
    """The first of the lines that name the most known columns."""
    with path.open(encoding=encoding, errors="replace") as file:
        lines = file.read(_HEAD_BYTES).removeprefix("\ufeff").split("\n")[:_TITLE_LINES]
    readings = [
        _Header([column_name(cell) for cell in _split(line, separator)], separator, number)
        for number, line in enumerate(lines, 1)
        for separator in _SEPARATORS
        if line.strip()
    ]
    if not readings:
        return _Header([], ",", 1)
    header = max(readings, key=lambda reading: len(HEADINGS.intersection(reading.names)))
    if len(HEADINGS.intersection(header.names)) < 2:
        return max(readings[: len(_SEPARATORS)], key=lambda reading: len(reading.names))
    for number, line in enumerate(lines[: header.line - 1], 1):
        cells = [cell.strip() for cell in _split(line, header.separator)]
        if len(cells) == len(header.names) and sum(map(bool, cells)) > 2 and any(c[:1].isdigit() for c in cells):
            raise Refusal(
                f"{path}, row {number}: looks like data, but stands above the header in row {header.line}"
            )
    return header


def _split(line: str, separator: str) -> list[str]:
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def _below(header: _Header, block: Block) -> Block:
    start, skipped = 0, max(header.line + 1 - block.first_line, 0)
    for _ in range(skipped):
        start = block.text.find(b"\n", start) + 1 or len(block.text)
    return Block(block.text[start:], block.first_line + skipped, block.lines - skipped, block.bytes_read)


def _parse(block: Block, header: _Header, source: str) -> tuple[list[pa.Array], Rows]:
    distances = None
    if (columns := _parse_regular(block, header)) is None:
        columns, distances = _parse_by_row(block, header, source)
    columns = [tidy(column, source) for column in columns]
    if all(column.null_count for column in columns):
        filled = np.logical_or.reduce([arrays.present(column) for column in columns])
        columns = [column.filter(arrays.from_numpy(filled)) for column in columns]
        distances = np.flatnonzero(filled).astype(np.int32) if distances is None else distances[filled]
    return columns, Rows(source, block.first_line, distances)


def _parse_regular(block: Block, header: _Header) -> list[pa.Array] | None:
    """None unless each line is one row of the header's width."""
    quoting = b'"' in block.text
    if quoting and (block.text.count(b'"') % 2 or f'{header.separator} "'.encode() in block.text):
        return None
    names = [str(position) for position in range(len(header.names))]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(block.text),
            # In one piece, so that the columns need no joining.
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(block.text) + 1, use_threads=False),
            pyarrow.csv.ParseOptions(
                delimiter=header.separator, quote_char=quoting and '"', ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    return [arrays.whole(column) for column in table.columns] if table.num_rows == block.lines else None


def _parse_by_row(block: Block, header: _Header, source: str) -> tuple[list[pa.Array], Ints]:
    lines = io.StringIO(block.text.decode(), newline="\n")
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True, strict=True)
    rows, distances, distance, width = [], [], 0, len(header.names)
    try:
        for row in reader:
            if len(row) == width:
                rows.append(row)
                distances.append(distance)
            elif any(cell.strip() for cell in row):
                hint = "; a decimal comma needs quotes" if len(row) > width and header.separator == "," else ""
                cause = f"has {counted(len(row), 'cell')} where the header has {width}{hint}"
                raise Refusal(f"{source}, row {block.first_line + distance}: {cause}")
            distance = reader.line_num
    except csv.Error:
        cause = "has a quote that is not closed, or a stray quote or line end"
        raise Refusal(f"{source}, row {block.first_line + distance}: {cause}") from None
    return [arrays.from_texts([row[i] for row in rows]) for i in range(width)], np.array(distances, np.int32)
