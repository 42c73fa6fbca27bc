"""Read JSON's whole numbers, and flat lists of them, without making a Python object of each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from gridsettle.model.units import Flags, Ints

# All four sort before "0", and so are read as leading zeros.
_COMMA, _NEXT, _MINUS, _NULL = range(4)
_CODES = {ord(","): _COMMA, ord(";"): _NEXT, ord("-"): _MINUS, **dict.fromkeys(b"nul", _NULL)}
_CODED = bytes(_CODES.get(byte, byte if byte in b"0123456789" else ord("?")) for byte in range(256))


class Numbers(NamedTuple):
    """How many numbers each value holds, all the numbers, and which are null. Those stand as 0."""

    length: Ints
    numbers: Ints
    null: Flags


def whole_numbers(values: Sequence[Any]) -> Numbers | None:
    """Of valid JSON values, as bytes. None unless each is a whole number, or a flat list of them and nulls."""
    if not values:
        return Numbers(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, bool))
    text = b";".join([b"", *values, b""])
    coded = np.frombuffer(text.translate(_CODED, b"[] \t\r\n"), np.uint8)
    borders = np.flatnonzero(coded <= _NEXT)
    firsts, heads = np.flatnonzero(coded[borders] == _NEXT), coded[1:][borders[:-1]]
    if len(firsts) != len(values) + 1 or heads.min() <= _NEXT or not _are_flat(np.frombuffer(text, np.uint8)):
        return None
    buffers = [None, pa.py_buffer(borders), pa.py_buffer(np.maximum(coded, ord("0")))]
    try:
        column = pa.Array.from_buffers(pa.large_string(), len(heads), buffers).cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    numbers = np.frombuffer(column.buffers()[1], np.int64, len(column))
    if (negative := heads == _MINUS).any():
        numbers = np.where(negative, -numbers, numbers)
    return Numbers(np.diff(firsts), numbers, heads == _NULL)


def _are_flat(text: np.ndarray[Any, np.dtype[np.uint8]]) -> bool:
    """Whether each list is a whole value, and no null is."""
    heads = text[1:][text[:-1] == ord(";")]
    lists = np.count_nonzero(text == ord("["))
    return bool(lists == np.count_nonzero(heads == ord("[")) and ord("n") not in heads)
