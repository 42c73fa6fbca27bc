"""Between Arrow and numpy.

pyarrow's own conversions (`pa.array`, `pa.scalar`, `to_numpy`, a Python value as a compute argument)
import pandas, which takes longer than reading a million rows. These go by the buffers.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import constant

_SAMPLE = 1024


def to_numpy(array: pa.Array) -> Ints:
    """A read-only view of integers or floats. What stands at a null is arbitrary."""
    kind = "f" if pa.types.is_floating(array.type) else "i" if pa.types.is_signed_integer(array.type) else "u"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def to_flags(array: pa.Array) -> Flags:
    """A null is False."""
    flags: Flags = to_numpy(array.cast(pa.uint8())) == 1
    return flags & present(array) if array.null_count else flags


def present(array: pa.Array) -> Flags:
    return to_flags(array.is_valid()) if array.null_count else np.ones(len(array), bool)


def from_numpy(values: Ints) -> pa.Array:
    if values.dtype == bool:
        return from_numpy(values.astype(np.uint8)).cast(pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def from_cells(cells: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """Texts or 64-bit integers, with None for null."""
    if None in cells:
        blank = "" if pa.types.is_string(kind) else 0
        filled = from_cells([blank if cell is None else cell for cell in cells], kind)
        return only_where(np.array([cell is not None for cell in cells]), filled)
    return from_texts(cells) if pa.types.is_string(kind) else from_numpy(np.array(cells, np.int64))


def from_texts(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded)))


def whole(column: pa.ChunkedArray) -> pa.Array:
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def only_where(keep: Flags, array: pa.Array) -> pa.Array:
    """The array, null elsewhere."""
    return pc.if_else(from_numpy(keep), array, pa.nulls(1, array.type)[0])


def matches(texts: pa.Array, pattern: str) -> Flags:
    return to_flags(pc.match_substring_regex(texts, pattern))


def lengths(texts: pa.Array) -> Ints:
    """In bytes."""
    return np.diff(_offsets(texts))


def characters(texts: pa.Array) -> Ints:
    """All the bytes of all the texts, for a quick look at which occur."""
    offsets = _offsets(texts)
    data: Ints = np.frombuffer(texts.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    return data


def _offsets(texts: pa.Array) -> Ints:
    if not len(texts):
        return np.zeros(1, np.int32)
    return np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, texts.offset * 4)


def encode(array: pa.Array) -> tuple[pa.Array, Ints]:
    """The distinct values that occur, a null among them, and each row's index into those."""
    if array.null_count == len(array):
        return pa.nulls(1, pa.string()), constant(0, len(array))
    if pa.types.is_dictionary(array.type):
        if array.null_count:
            return encode(array.dictionary_decode())
        return _used(array.dictionary, to_numpy(array.indices).astype(np.int64))
    if not array.null_count and in_runs(array):
        if array[0] == array[-1] and array[1:].equals(array[:-1]):
            return array[:1], constant(0, len(array))
        # Comparing neighbours is several times cheaper than hashing every row.
        heads = _runs(array)
        encoded = array.take(from_numpy(heads)).dictionary_encode()
        codes = to_numpy(encoded.indices).astype(np.int64)
        return encoded.dictionary, codes.repeat(np.diff(heads, append=len(array)))
    if pa.types.is_timestamp(array.type) and not array.null_count and (stepped := _by_steps(array)):
        return stepped
    if pa.types.is_string(array.type) and not array.null_count and (cycle := _cycle(array)):
        distinct, codes = encode(array[:cycle])
        return distinct, np.tile(codes, len(array) // cycle + 1)[: len(array)]
    encoded = array.dictionary_encode(null_encoding="encode")
    return encoded.dictionary, to_numpy(encoded.indices).astype(np.int64)


def in_runs(array: pa.Array) -> bool:
    """Whether equal values tend to stand together, to judge by the first."""
    return _runs(array[:_SAMPLE]).size * 8 < min(len(array), _SAMPLE)


def _runs(array: pa.Array) -> Ints:
    return np.append(0, np.flatnonzero(to_flags(pc.not_equal(array[1:], array[:-1]))) + 1)


def _cycle(array: pa.Array) -> int:
    """After how many rows the whole array repeats itself, as times do from meter to meter. Else 0."""
    if len(array) < 4 * _SAMPLE:
        return 0
    again = np.flatnonzero(to_flags(pc.equal(array[1:_SAMPLE], array[0])))
    cycle = int(again[0]) + 1 if len(again) else 0
    return cycle if cycle and array[cycle:].equals(array[:-cycle]) else 0


def _by_steps(times: pa.Array) -> tuple[pa.Array, Ints] | None:
    """Times that lie on a grid are numbered by dividing, which is cheaper than hashing."""
    ticks = to_numpy(times.view(pa.int64()))
    least, most = int(ticks.min()), int(ticks.max())
    if not 0 < most - least < 2**62:
        return None
    distances = ticks - least
    step = math.gcd(most - least, *distances[:_SAMPLE].tolist())
    if (most - least) // step >= len(ticks):
        return None
    codes = distances // step
    distances -= codes * step
    if distances.any():
        return None
    return _used(from_numpy(least + step * np.arange((most - least) // step + 1)).view(times.type), codes)


def _used(values: pa.Array, codes: Ints) -> tuple[pa.Array, Ints]:
    used = np.zeros(len(values), bool)
    used[codes] = True
    if used.all():
        return values, codes
    first, count = int(used.argmax()), int(used.sum())
    if used[first : first + count].all():
        return values[first : first + count], codes - first
    return values.filter(from_numpy(used)), (np.cumsum(used) - 1)[codes]


def as_text(array: pa.Array) -> pa.Array:
    """Typed cells as a user would write them: a float in its shortest form, a zoned time in UTC."""
    if pa.types.is_timestamp(array.type) and array.type.tz:
        naive = array.cast(pa.timestamp(array.type.unit)).cast(pa.string())
        return pc.binary_join_element_wise(naive, *from_texts(["Z", ""]))
    return array.cast(pa.string())


def each_distinct(column: pa.Array, change: Callable[[str], str | None]) -> pa.Array:
    """The column as text, with `change` called once for each cell that is not blank."""
    distinct, codes = encode(column)
    texts = [text and change(text) for text in as_text(distinct).to_pylist()]
    return from_cells(texts, pa.string()).take(from_numpy(codes))
