"""CSV, with any usual separator, and with titles above its header and blank rows among its data."""

import csv
import io
import re
from codecs import BOM_UTF8
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal, counted
from gridsettle.model.units import Ints
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.text import Block, blocks, encoding_of
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.decimal_separator import DecimalMark
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import TITLE_ROWS
from gridsettle.readers.sheet import Rows
from gridsettle.readers.threads import in_parallel

BLOCK_BYTES = 12 << 20
_HEAD_CHARACTERS = 1 << 20
_SEPARATORS = ",;\t|"
_AREA_TAG = re.compile(r"[A-Z]{3}\|[\w -]+")


class _Header(NamedTuple):
    headings: list[str]
    separator: str
    line: int
    titles: Sequence[str] = ()

    @property
    def least_cells(self) -> int:
        """A row needs none under a last heading that is blank, or that only names the area, as `BZN|FI` does."""
        needed = (n for n, text in enumerate(self.headings, 1) if text and not _AREA_TAG.fullmatch(text))
        return max(needed, default=0)


def open_grid(path: File, head: bytes, context: Context) -> Grid | None:
    if (encoding := encoding_of(head)) is None:
        return None
    if context.options.encoding and encoding == "utf-8" and not head.startswith(BOM_UTF8):
        encoding = context.options.encoding
    header = _find_header(path, encoding, context)
    names = context.headings.names_of(header.headings)
    positions = {name: position for position, name in reversed(list(enumerate(names)))}

    def parse(block: Block) -> tuple[list[pa.Array], Rows, int, bool]:
        ends_in_number = block.text[-2:].rstrip(b"." if header.separator == "," else b".,")[-1:].isdigit()
        return *_parse(block, header, str(path), context), block.bytes_read, ends_in_number

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        mark = DecimalMark(header.separator, context.options.decimal)
        below = (_below(header, block) for block in blocks(path, encoding, BLOCK_BYTES))
        for parsed, place, bytes_read, may_be_cut in in_parallel(parse, (b for b in below if b.text)):
            cells = {name: parsed[positions[name]] for name in columns}
            cells |= mark.with_points({name: cells[name] for name in columns if name in numbers}, place)
            if may_be_cut and names[-1] in cells:
                context.warn(
                    f"{path}: has no line end after its last row; if it was cut, its last value may be too"
                )
            yield Chunk(pa.table(cells), place, bytes_read)

    return Grid(str(path), names, f"{path}, row {header.line}", chunks, header.headings, header.titles, path.name)


def _find_header(path: File, encoding: str, context: Context) -> _Header:
    """The first of the lines that name the most known columns."""
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            text = file.read(_HEAD_CHARACTERS)
        if "\ufffd" in text and encoding == "utf-8":
            with path.open(encoding="cp1252", errors="replace") as file:
                western = file.read(_HEAD_CHARACTERS)
            text = western if "\ufffd" in text[:-1] else text
    except UnicodeError:
        raise Refusal(f"{path}: is not {encoding.upper()}") from None
    lines = text.removeprefix("\ufeff").split("\n", TITLE_ROWS)[:TITLE_ROWS]
    readings = [
        _Header(_split(line, separator), separator, number)
        for number, line in enumerate(lines, 1)
        for separator in _SEPARATORS
        if line.strip()
    ]
    if not readings:
        return _Header([], ",", 1)
    scores = [context.headings.likeness(reading.headings) for reading in readings]
    header = readings[scores.index(max(scores))]
    alike = [
        each
        for each, score in zip(readings, scores, strict=True)
        if (each.line, score) == (header.line, max(scores))
    ]
    header = max(alike, key=lambda reading: len(reading.headings))
    above = [_split(line, header.separator) for line in lines[: header.line - 1]]
    for number, cells in enumerate(above, 1):
        if (
            len(cells) == len(header.headings)
            and sum(map(bool, cells)) > 2
            and any(c[:1].isdigit() for c in cells)
        ):
            raise Refusal(
                f"{path}, row {number}: looks like data, but stands above the header in row {header.line}"
            )
    return header._replace(titles=[cell for cells in above for cell in cells if cell])


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _below(header: _Header, block: Block) -> Block:
    start, skipped = 0, max(header.line + 1 - block.first_line, 0)
    for _ in range(skipped):
        start = block.text.find(b"\n", start) + 1 or len(block.text)
    return Block(block.text[start:], block.first_line + skipped, block.lines - skipped, block.bytes_read)


def _parse(block: Block, header: _Header, source: str, context: Context) -> tuple[list[pa.Array], Rows]:
    distances = None
    if (columns := _parse_regular(block, header)) is None:
        columns, distances = _parse_by_row(block, header, source, context)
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
    names = [str(position) for position in range(len(header.headings))]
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


def _parse_by_row(block: Block, header: _Header, source: str, context: Context) -> tuple[list[pa.Array], Ints]:
    lines = io.StringIO(block.text.decode(), newline="\n")
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True, strict=True)
    rows, distances, distance, width = [], [], 0, len(header.headings)
    least = header.least_cells
    try:
        for row in reader:
            if least <= len(row) <= width:
                rows.append(row + [""] * (width - len(row)))
                distances.append(distance)
            elif any(cell.strip() for cell in row):
                context.fault(f"{source}, row {block.first_line + distance}: {_misfit(row, header)}")
            distance = reader.line_num
    except csv.Error:
        cause = "has a quote that is not closed, or a stray quote or line end"
        context.fault(f"{source}, row {block.first_line + distance}: {cause}")
    return [arrays.from_texts([row[i] for row in rows]) for i in range(width)], np.array(distances, np.int32)


def _misfit(row: list[str], header: _Header) -> str:
    cause = f"has {counted(len(row), 'cell')} where the header has {len(header.headings)}"
    if header.separator == "," and any(";" in cell for cell in row):
        return f"{cause}; commas and semicolons are mixed as separators"
    is_split = header.separator == "," and len(row) > len(header.headings)
    return cause + "; a decimal comma needs quotes" * is_split
