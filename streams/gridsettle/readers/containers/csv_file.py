"""CSV, with any usual separator, and with titles above its header and blank rows among its data."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal, counted
from gridsettle.model.units import Flags, Ints
from gridsettle.readers.columns import AMOUNTS, KNOWN, column_name
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.header_row import ROWS_SEEN, Found, data_above, find_header
from gridsettle.readers.containers.text import Block, blocks, encoding_for
from gridsettle.readers.context import Context, refuse
from gridsettle.readers.dialects import total_rows
from gridsettle.readers.dialects.decimal_separator import DecimalMark
from gridsettle.readers.dialects.excel_text import as_quoted, unwrapped, unwrapped_text
from gridsettle.readers.dialects.interval_headings import intervals_in
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import TITLE_ROWS, position_of
from gridsettle.readers.sheet import Rows
from gridsettle.readers.threads import in_parallel

BLOCK_BYTES = 12 << 20
_HEAD_CHARACTERS = 1 << 20
_SEPARATORS = ",;\t|"
_BEGINS_AS_TIME = re.compile(r"\d{4}-\d|\d\d?[-/.]\d\d?[-/.]")
_AREA_TAG = re.compile(r"[A-Z]{3}\|[\w -]+")


class _Header(NamedTuple):
    headings: list[str]
    separator: str
    line: int
    titles: Sequence[str] = ()
    stray: tuple[int, bool] | None = None  # the line of data above it, and whether that is certain
    spare: int = 0  # how many cells a row of a day's intervals has fewer or more, when the clocks change

    @property
    def least_cells(self) -> int:
        """A row needs none under a last heading that is blank, or that only names the area, as `BZN|FI` does."""
        needed = (n for n, text in enumerate(self.headings, 1) if text and not _AREA_TAG.fullmatch(text))
        return max(needed, default=0) - self.spare


def open_grid(path: File, head: bytes, context: Context) -> Grid | None:
    if (encoding := encoding_for(head, context.options.encoding)) is None:
        return None
    header = _find_header(path, encoding, context)
    names = context.headings.names_of(header.headings)

    def parse(block: Block) -> tuple[list[pa.Array], Rows, int, bool]:
        ends_in_number = block.text[-2:].rstrip(b"." if header.separator == "," else b".,")[-1:].isdigit()
        return *_parse(block, header, str(path), context), block.bytes_read, ends_in_number

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        if header.stray:
            cause = f"row {header.stray[0]}: looks like data, but stands above the header in row {header.line}"
            (refuse if header.stray[1] else context.warn)(f"{path}, {cause}")
        mark = DecimalMark(header.separator, context.options.decimal, context.warn)
        firsts = {name: position for position, name in reversed(list(enumerate(names)))}
        positions = {name: firsts[name] if name in firsts else position_of(names, name) for name in columns}
        below = (_below(header, block) for block in blocks(path, encoding, BLOCK_BYTES))
        for parsed, place, bytes_read, may_be_cut in in_parallel(parse, (b for b in below if b.text)):
            cells = {name: parsed[positions[name]] for name in columns}
            if numbers and header.separator == "," and len(names) - 1 not in positions.values():
                _refuse_spill(parsed, header, {positions[name] for name in numbers if name in cells}, place)
            cells |= mark.with_points({name: cells[name] for name in columns if name in numbers}, place)
            if may_be_cut and len(names) - 1 in positions.values():
                context.warn(
                    f"{path}: has no line end after its last row; if it was cut, its last value may be too"
                )
            yield Chunk(pa.table(cells), place, bytes_read)

    return Grid(str(path), names, f"{path}, row {header.line}", chunks, header.headings, header.titles, path.name)


def _find_header(path: File, encoding: str, context: Context) -> _Header:
    try:
        with path.open(encoding=encoding, errors="replace") as file:
            text = file.read(_HEAD_CHARACTERS)
        if "\ufffd" in text and encoding == "utf-8":
            with path.open(encoding="cp1252", errors="replace") as file:
                western = file.read(_HEAD_CHARACTERS)
            text = western if "\ufffd" in text[:-1] else text
    except UnicodeError:
        raise Refusal(f"{path}: is not {encoding.upper()}") from None
    lines = text.removeprefix("\ufeff").split("\n", ROWS_SEEN)[:ROWS_SEEN]
    if (first := next((n for n, line in enumerate(lines[:TITLE_ROWS]) if line.strip()), None)) is None:
        return _Header([], ",", 1)
    readings = [[_split(line, separator) for line in lines] for separator in _SEPARATORS]
    widest = max(range(len(readings)), key=lambda n: len(readings[n][first]))
    reading, at = find_header(readings, context.headings) or Found(widest, first)
    rows = readings[reading]
    titles = [cell for cells in rows[:at] for cell in cells if cell]
    header = _Header(rows[at], _SEPARATORS[reading], at + 1, titles)
    if (stray := data_above(rows, at)) is not None:
        is_certain = sum(map(bool, rows[stray])) > 2 and len(rows[stray]) >= header.least_cells
        header = header._replace(stray=(stray + 1, is_certain))
    if (day := intervals_in(header.headings)) and max(day.starts) == len(header.headings) - 1:
        room = (25 * 60 // day.minutes) - len(day.starts)
        spare = len(list(filter(None, (header.headings[n] for n in day.starts)))) - 23 * 60 // day.minutes
        return header._replace(headings=header.headings + [""] * room, spare=spare)
    return header


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([as_quoted(line, separator)], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [unwrapped_text(cell.strip()) for cell in cells]


def _below(header: _Header, block: Block) -> Block:
    start, skipped = 0, max(header.line + 1 - block.first_line, 0)
    for _ in range(skipped):
        start = block.text.find(b"\n", start) + 1 or len(block.text)
    return block._replace(
        text=block.text[start:], first_line=block.first_line + skipped, lines=block.lines - skipped
    )


def _parse(block: Block, header: _Header, source: str, context: Context) -> tuple[list[pa.Array], Rows]:
    distances = None
    if regular := _parse_regular(block, header):
        columns, longer = regular
    else:
        columns, longer, distances = _parse_by_row(block, header, source, context)
    columns = [tidy(column, source) for column in columns]
    if block.may_have_quotes and b'="' in block.text:
        columns = [tidy(unwrapped(column), source) for column in columns]
    keep = None
    if header.separator == "," and longer.any() and (split := longer & _may_be_split(columns, header)).any():
        for row in np.flatnonzero(split).tolist():
            cause = "has more cells than the header; a decimal comma needs quotes, or else drop the last comma"
            context.fault(f"{Rows(source, block.first_line, distances)(row)}: {cause}")
        keep = ~split
    if all(column.null_count for column in columns):
        filled = np.logical_or.reduce([arrays.present(column) for column in columns])
        keep = filled if keep is None else keep & filled
    if keep is not None:
        columns = [column.filter(arrays.from_numpy(keep)) for column in columns]
        distances = np.flatnonzero(keep).astype(np.int32) if distances is None else distances[keep]
    return columns, Rows(source, block.first_line, distances)


def _parse_regular(block: Block, header: _Header) -> tuple[list[pa.Array], Flags] | None:
    """None unless each line is one row, and all have one width that fits. Also gives the rows that are longer."""
    quoting = block.may_have_quotes and b'"' in block.text
    if quoting and (block.text.count(b'"') % 2 or f'{header.separator} "'.encode() in block.text):
        return None
    first = block.text[: block.text.find(b"\n") + 1 or None].decode()
    width = len(header.headings)
    if (given := len(_split(first, header.separator)) or width) < header.least_cells:
        return None
    names = [str(position) for position in range(given)]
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
    columns = [arrays.whole(column) for column in table.columns]
    if table.num_rows != block.lines or any(len(arrays.characters(column)) for column in columns[width:]):
        return None
    columns += [pa.nulls(block.lines, pa.string())] * (width - given)
    return columns[:width], np.full(block.lines, given > width)


def _parse_by_row(
    block: Block, header: _Header, source: str, context: Context
) -> tuple[list[pa.Array], Flags, Ints]:
    lines = io.StringIO(as_quoted(block.text.decode(), header.separator), newline="\n")
    reader = csv.reader(lines, delimiter=header.separator, skipinitialspace=True, strict=True)
    rows, distances, distance, width = [], [], 0, len(header.headings)
    least = header.least_cells
    try:
        for row in reader:
            if len(row) >= least and not "".join(row[width:]).strip():
                rows.append(row + [""] * (width - len(row)))
                distances.append(distance)
            elif total_rows.begins_with_label(row) and not any(map(_BEGINS_AS_TIME.match, row)):
                context.warn(total_rows.skipped(f"{source}, row {block.first_line + distance}"))
            elif any(cell.strip() for cell in row):
                context.fault(f"{source}, row {block.first_line + distance}: {_misfit(row, header)}")
            distance = reader.line_num
    except csv.Error:
        cause = "has a quote that is not closed, or a stray quote or line end"
        context.fault(f"{source}, row {block.first_line + distance}: {cause}")
    columns = [arrays.from_texts([row[i] for row in rows]) for i in range(width)]
    return columns, np.array([len(row) > width for row in rows], bool), np.array(distances, np.int32)


def _may_be_split(columns: Sequence[pa.Array], header: _Header, among: Collection[int] = ()) -> Flags:
    """The rows with two neighbours that may be the halves of a number with a decimal comma."""
    names, split = list(map(column_name, header.headings)), np.zeros(len(columns[0]), bool)
    for n in among or range(len(columns) - 1):
        if names[n] in KNOWN - AMOUNTS or not (halves := arrays.matches(columns[n], r"^[-+]?\d{1,9}$")).any():
            continue
        if names[n + 1] == "minutes" and arrays.matches(columns[n + 1], "^(15|30|60)$").all():
            continue
        split |= halves & arrays.matches(columns[n + 1], r"^\d+$")
    if split.any() and any(arrays.matches(column, r"^[-+]?\d*[.,]\d+$").any() for column in columns):
        split[:] = False
    return split


def _refuse_spill(columns: Sequence[pa.Array], header: _Header, numbers: Collection[int], place: Rows) -> None:
    """A header that ends in a comma has room for the second half of a number."""
    if header.headings[-1] or columns[-1].null_count == len(columns[-1]):
        return
    if (split := arrays.matches(columns[-1], r"^\d+$") & _may_be_split(columns, header, numbers)).any():
        raise Refusal(f"{place(int(split.argmax()))}: has a cell under no heading; a decimal comma needs quotes")


def _misfit(row: list[str], header: _Header) -> str:
    width = header.least_cells + header.spare if header.spare else len(header.headings)
    cause = f"has {counted(len(row), 'cell')} where the header has {width}"
    if header.separator == "," and any(";" in cell for cell in row):
        return f"{cause}; commas and semicolons are mixed as separators"
    is_split = header.separator == "," and len(row) > len(header.headings)
    return cause + "; a decimal comma needs quotes" * is_split
