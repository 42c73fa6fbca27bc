"""JSON and JSON Lines. A number keeps the digits that it was written with."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import Any

import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import quoted
from gridsettle.readers.columns import column_name
from gridsettle.readers.containers.archives import File
from gridsettle.readers.containers.json_records import EPOCH_MILLISECONDS, Table, tables_in
from gridsettle.readers.containers.text import encoding_for, rough_text
from gridsettle.readers.context import Context, NoInput
from gridsettle.readers.dialects.decimal_separator import typed_with_points
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import position_of

_OPENING = re.compile(r'\{\s*("|\}|$)|\[\s*([\[\]{]|$)')
# A title in brackets, above a line that begins with a word.
_TITLE = re.compile(r".*[\]}][,;\t|]*\s*\n(?!true|false|null|NaN)[^\W\d]")
_SPACE = re.compile(r"[\s\x1e]*")
_ERRORS = ("error", "errors", "error_code", "errorcode", "error_message", "errormessage", "fault")
_STATUSES = ("status", "statuscode", "status_code", "code")
_TOTALS = ("total", "total_count", "totalcount", "nhits")
_IDS = ("meter", "area", "brp", "bsp", "bid", "member", "counterparty", "series")


class Damaged(NoInput):
    """JSON that cannot be read, and so does not show for certain what it held."""


class _Number(str):
    __slots__ = ()


def open_grids(file: File, head: bytes, context: Context) -> list[Grid] | None:
    """None for a file that is not JSON. Raises NoInput for JSON that holds no table."""
    text = rough_text(head).lstrip("\ufeff \t\r\n")
    if not _OPENING.match(text) or _TITLE.match(text):
        return None
    try:
        if (values := _values(_text_of(file, head, context))) is None:
            return None
        value = values[0] if len(values) == 1 else values
        complaint, rest = _without_complaint(value)
        tables = tables_in(rest, context.headings)
    except RecursionError:
        raise Damaged("is JSON that is nested too deeply") from None
    except ValueError as error:
        raise Damaged(f"is JSON that cannot be read: {error}") from None
    if complaint and not any(context.headings.likeness(table.own) or _size(table) > 1 for table in tables):
        raise NoInput(f"is an error reply, saved in place of the data: {complaint}")
    if not tables:
        is_empty = not value or _has_empty_list(value)
        raise NoInput("is an empty reply, with no records" if is_empty else "is JSON that holds no table")
    if len(values) > 1 and tables[0].key != "top":
        complaint = next(filter(None, (_without_complaint(page)[0] for page in values)), None)
    if complaint:
        context.warn(f"{file}: reports an error beside its records: {complaint}")
    total = _total(value) if len(tables) == 1 else 0
    return [_grid(table, file, len(tables) > 1, total, context) for table in tables]


def names_columns(head: bytes, context: Context) -> bool:
    """Whether the beginning of a file has the keys of a table that is known, and room for several rows."""
    text = rough_text(head)
    keys = re.findall(r'"([^"]*)"\s*:', text)
    return context.headings.likeness(keys) > 1 and re.search(r"[:\[}]\s*[\[{]", text) is not None


def _text_of(file: File, head: bytes, context: Context) -> str:
    if file.stat().st_size > limits.DOCUMENT_BYTES:
        raise ValueError(f"it is larger than the limit of {limits.DOCUMENT_BYTES >> 20} MiB for a document")
    encoding = encoding_for(head, context.options.encoding) or context.options.encoding or "utf-8"
    try:
        return file.read_bytes().decode(encoding).removeprefix("\ufeff")
    except UnicodeError:
        raise ValueError(
            f"it is not {encoding.upper()}; name its encoding, as in --read encoding=cp1252"
        ) from None


def _values(text: str) -> list[Any] | None:
    """None where a first line of JSON is only the title of something else."""
    decoder = json.JSONDecoder(
        parse_float=_Number,
        parse_int=_Number,
        parse_constant=lambda name: None if name == "NaN" else name,
        object_pairs_hook=_object,
    )
    values: list[Any] = []
    at = 0
    while (space := _SPACE.match(text, at)) and (at := space.end()) < len(text):
        if len(values) == 1 and text[at] not in "{[]}," and "\n" in space[0]:
            return None
        try:
            value, at = decoder.raw_decode(text, at)
        except json.JSONDecodeError as error:
            cause = f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at').lower()}"
            raise ValueError(f"{cause}; it may be cut short") from None
        values.append(value)
    return values


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {quoted(key)} is given twice in one object")
    return fields


def _without_complaint(value: Any) -> tuple[str | None, Any]:
    if not isinstance(value, dict):
        return None, value
    fields = {key.lower(): each for key, each in value.items()}
    has_failed = any(re.fullmatch(r"[45]\d\d|error|fail\w*", str(fields.get(key)).lower()) for key in _STATUSES)
    if not (has_failed or any(fields.get(key) not in (None, False, "", "0", [], {}) for key in _ERRORS)):
        return (_said(value) if fields.keys() == {"message"} or fields.keys() == {"detail"} else None), value
    rest = {key: each for key, each in value.items() if key.lower() not in _ERRORS}
    return repr(_said(value)[:200]), rest


def _said(value: Any) -> str:
    if isinstance(value, dict | list):
        parts = list(value.values() if isinstance(value, dict) else value)
        return ", ".join(filter(None, map(_said, parts[:6])))
    return value if isinstance(value, str) else ""


def _has_empty_list(value: Any) -> bool:
    if isinstance(value, dict):
        return any(map(_has_empty_list, value.values()))
    return isinstance(value, list) and (not value or (len(value) == 1 and _has_empty_list(value[0])))


def _total(value: Any) -> int:
    """How many records the reply says that its request has, on all pages."""
    is_paged = isinstance(value, dict) and not {"records", "results"}.isdisjoint(value)
    given = [each for key, each in value.items() if key.lower() in _TOTALS] if is_paged else []
    return next((int(each) for each in given if isinstance(each, _Number) and re.fullmatch(r"\d{1,12}", each)), 0)


def _size(table: Table) -> int:
    return len(table.columns[table.own[0]])


def _grid(table: Table, file: File, is_one_of_several: bool, total: int, context: Context) -> Grid:
    source = f"{file}, {quoted(table.key)}" if is_one_of_several else str(file)
    headings, cells = list(map(_text, table.columns)), list(table.columns.values())
    header = context.headings.names_of(headings)

    def place(row: int) -> str:
        return f"{source}, record {row + 1}"

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        if total > _size(table):
            context.warn(f"{source}: holds {_size(table):,} of its request's {total:,} records")
        given = {name: cells[position_of(header, name)] for name in columns}
        for name, column in given.items():
            if name not in numbers and column_name(name) not in _IDS and _are_epochs(column):
                context.warn(f"{source}, {name}: is read as milliseconds since 1970 in UTC")
                given[name] = [cell and utc_text(int(cell) // 1000) for cell in column]
        texts = {name: tidy(arrays.from_texts(list(map(_text, column))), source) for name, column in given.items()}
        is_typed = {name: [type(cell) is str for cell in given[name]] for name in columns if name in numbers}
        yield Chunk(pa.table(typed_with_points(texts, is_typed, place, context)), place, file.stat().st_size)

    sheet = table.key if is_one_of_several else None
    return Grid(source, header, source, chunks, headings, (), file.name, sheet, omits_blanks=True)


def _are_epochs(column: list[Any]) -> bool:
    """As pandas writes times."""
    return any(column) and all(
        cell is None or (isinstance(cell, str) and EPOCH_MILLISECONDS.fullmatch(cell)) for cell in column
    )


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell if cell.isascii() else cell.encode(errors="surrogatepass").decode(errors="replace")
    return "" if cell is None else str(cell).lower() if isinstance(cell, bool) else ascii(cell)[:100]
