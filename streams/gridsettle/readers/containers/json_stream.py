"""A JSON list of flat records, for the downloads that users have by the gigabyte.

Unlike `json_file`, it keeps nothing when the file is recognised, and reads it in blocks.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache, partial
from operator import attrgetter
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays, limits
from gridsettle.model.refusal import Refusal
from gridsettle.readers.containers.archives import File
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.decimal_separator import typed_with_points
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import position_of

BLOCK_BYTES = 16 << 20

_BOM = b"\xef\xbb\xbf"
_OPENING = re.compile(rb'\s*(\{(?:\s*"metadata"\s*:\s*\{[^{}]*\}\s*,)?\s*"data"\s*:\s*)?\[(?=\s*\{)')
_KEY = re.compile(rb'"([!#-\[\]-~]+)"\s*:')
_BETWEEN_RECORDS = re.compile(rb"\}\s*,(?=\s*\{)")
_LONGEST_RECORD_BYTES = 1 << 16
_ABSENT = msgspec.Raw(b"")


def open_grid(
    file: File, head: bytes, keys: Sequence[str], context: Context, whole: Callable[[], list[Grid]]
) -> Grid | None:
    """None unless the records are the file, or its `data`. `keys` may occur beyond the head.

    `whole` opens it as any JSON, which tells best what is wrong with one that is not as it seemed.
    """
    if not (opening := _OPENING.match(head := head.removeprefix(_BOM))):
        return None
    found = [key.decode() for key in _KEY.findall(head, opening.end())]
    found += _occurring(file, [key for key in keys if key not in found])
    headings = list(dict.fromkeys(found))
    header = context.headings.names_of(headings)

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        wanted, done = tuple(headings[position_of(header, name)] for name in columns), 0
        try:
            for block, bytes_read in _blocks(file, opening[0]):
                records = _records(block, wanted)
                cells = {name: _texts(block, records, n, wanted[n]) for n, name in enumerate(columns)}
                place = partial(_place, str(file), done)
                texts, is_typed = {n: c[0] for n, c in cells.items()}, {n: cells[n][1] for n in numbers}
                yield Chunk(pa.table(typed_with_points(texts, is_typed, place, context)), place, bytes_read)
                done += len(records)
        except (msgspec.DecodeError, UnicodeError, RecursionError, _NotFlat) as error:
            if done or file.stat().st_size > limits.DOCUMENT_BYTES:
                raise Refusal(f"{file}: is JSON that cannot be read after record {done}: {error}") from None
            for grid in whole():
                if lacking := [name for name in columns if name not in grid.header]:
                    raise Refusal(f"{grid.source}: has no field {lacking[0]} in its records") from None
                yield from grid.chunks(columns, numbers)

    return Grid(str(file), header, str(file), chunks, headings, (), file.name, omits_blanks=True)


class _NotFlat(Exception):
    pass


def _occurring(file: File, keys: Sequence[str]) -> list[str]:
    unseen, text = {f'"{key}"'.encode() for key in keys}, b""
    with file.open("rb") as opened:
        while unseen and (more := opened.read(BLOCK_BYTES)):
            text = text[-max(map(len, unseen)) :] + more
            unseen = {key for key in unseen if key not in text}
    return [key for key in keys if f'"{key}"'.encode() not in unseen]


def _place(source: str, before: int, row: int) -> str:
    return f"{source}, record {before + row + 1}"


def _blocks(file: File, opening: bytes) -> Iterator[tuple[bytes, int]]:
    """Each is a document of the file's own shape."""
    closing = b"]}" if b"{" in opening else b"]"
    with file.open("rb") as opened:
        text = opened.read(BLOCK_BYTES).removeprefix(_BOM)
        while more := opened.read(BLOCK_BYTES):
            if not (cut := _BETWEEN_RECORDS.search(text, max(len(text) - _LONGEST_RECORD_BYTES, len(opening)))):
                raise _NotFlat("no record ends where one should")
            yield text[: cut.start() + 1] + closing, opened.tell()
            text = opening + text[cut.end() :] + more
        yield text, opened.tell()


@cache
def _decoders(keys: tuple[str, ...]) -> tuple[msgspec.json.Decoder[Any], msgspec.json.Decoder[Any]]:
    fields = [(f"field{n}", msgspec.Raw, msgspec.field(default=_ABSENT, name=key)) for n, key in enumerate(keys)]
    records = list[msgspec.defstruct("Record", fields, gc=False)]  # type: ignore[misc, valid-type]
    return msgspec.json.Decoder(records), msgspec.json.Decoder(msgspec.defstruct("Reply", [("data", records)]))


def _records(block: bytes, keys: tuple[str, ...]) -> list[Any]:
    bare, wrapped = _decoders(keys)
    records: list[Any] = bare.decode(block) if block[:64].lstrip()[:1] == b"[" else wrapped.decode(block).data
    return records


def _texts(block: bytes, records: list[Any], number: int, key: str) -> tuple[pa.Array, Any]:
    """A number keeps its digits. Also tells the cells that were in quotes."""
    joined = b"\n".join(map(attrgetter(f"field{number}"), records))
    cells = pc.split_pattern(arrays.from_texts([joined.decode()]), "\n").flatten()
    sizes = arrays.lengths(cells)
    first = np.append(arrays.characters(cells), np.uint8(0))[np.cumsum(sizes) - sizes] * (sizes > 0)
    if len(cells) != len(records) or np.isin(first, tuple(b"[{")).any():
        raise _NotFlat("a field holds a list or an object")
    # The decoder keeps the last of two alike in silence.
    if block.count(f'"{key}"'.encode()) > np.count_nonzero(sizes):
        raise _NotFlat(f"the key {key!r} is given twice in one object")
    is_quoted = first == ord('"')
    given = first != ord("n")
    if b"\\" in joined:
        cells = arrays.each_distinct(cells, lambda text: msgspec.json.decode(text) if text[0] == '"' else text)
    elif is_quoted.any():
        cells = pc.utf8_trim(cells, '"')
    return tidy(cells if given.all() else arrays.only_where(given, cells), key), is_quoted
