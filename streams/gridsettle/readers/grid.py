"""Rows under a header, whatever holds them and before it is known what they mean."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.refusal import Refusal
from gridsettle.readers.sheet import Place, Sheet
from gridsettle.rules.area import Area


class Chunk(NamedTuple):
    cells: pa.Table
    place: Place
    bytes_read: int  # of the file, up to this chunk's end


class Grid(NamedTuple):
    """`chunks(columns, numbers)` streams those columns, tidied; `numbers` may have decimal commas.

    `headings` are the header as it was written, and `titles` the texts above it. `name` is the file's, and
    `sheet` the sheet's where a workbook has several tables.
    """

    source: str
    header: list[str]
    header_place: str
    chunks: Callable[[Sequence[str], Collection[str]], Iterator[Chunk]]
    headings: list[str]
    titles: Sequence[str] = ()
    name: str = ""
    sheet: str | None = None
    keeps_text: bool = True  # a spreadsheet does not
    omits_blanks: bool = False  # JSON may leave out a field that no record has a value for


class Content(NamedTuple):
    """What a file was recognised as. `sheets()` gives each sheet with the bytes read so far."""

    table: str
    title: str
    sheets: Callable[[], Iterator[tuple[Sheet, int]]]
    rules: str | None = None  # the rule set of the operator that publishes it
    is_download: bool = False  # its publisher corrects values without raising a version
    periods: Mapping[str, object] | None = None  # by area, the period_minutes that its publisher settles by
    # Given an area and the series that it has, what speaks against settling it from such files.
    doubts: Callable[[Area, Collection[str]], Iterable[str]] | None = None
    may_describe_meters: bool = False


class NoCells(Refusal):
    """A column of lists or the like."""


def tidy(column: pa.Array, place: str) -> pa.Array:
    """Text trimmed, blanks and NaN null, and every kind of text as Arrow's plain string."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        values = column.dictionary
        is_clean = pa.types.is_string(values.type) and not values.null_count and tidy(values, place) is values
        return column if is_clean else tidy(column.dictionary_decode(), place)
    if pa.types.is_floating(kind):
        numbers = ~np.isnan(arrays.to_numpy(column))
        column = column.cast(pa.float32()) if pa.types.is_float16(kind) else column
        return column if numbers.all() else arrays.only_where(numbers, column)
    if pa.types.is_string(kind):
        return _trimmed(column, place)
    if any(test(kind) for test in _PLAIN):
        return column
    try:
        return _trimmed(column.cast(pa.string()), place)
    except pa.ArrowException:
        raise NoCells(f"{place}: holds {kind}, which is not text, numbers or times") from None


_PLAIN = (pa.types.is_integer, pa.types.is_decimal, pa.types.is_timestamp, pa.types.is_boolean)


def _trimmed(texts: pa.Array, place: str) -> pa.Array:
    letters = arrays.characters(texts)
    if letters.max(initial=0) > ord("~"):
        try:
            texts.validate(full=True)
        except pa.ArrowInvalid:
            raise Refusal(f"{place}: holds text that is not UTF-8") from None
        texts = pc.utf8_trim_whitespace(texts)
    elif letters.min(initial=ord("!")) < ord("!"):
        trimmed = pc.ascii_trim_whitespace(texts)
        texts = texts if len(arrays.characters(trimmed)) == len(letters) else trimmed
    filled = arrays.lengths(texts) > 0
    return texts if filled.all() else arrays.only_where(filled, texts)
