"""A number for each id, given on first sight.

A hash table in arrays. Files that are sorted by time, or not at all, name every meter again in each sheet, and
a `dict` would take most of a replay's time for that, and most of its memory.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.units import Flags, Ints

_FREE = -1
_SLOTS_PER_ID = 4
_STRIDE = 64
_MULTIPLIER = np.uint64(0x9E37_79B9_7F4A_7C15)
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


class Numbering:
    def __init__(self) -> None:
        self._ids = arrays.from_texts([]).cast(pa.large_string())
        self._characters, self._offsets = np.zeros(0, np.uint8), np.zeros(1, np.int64)
        self._slots = np.full(1, _FREE, np.int32)
        self._hashes = np.zeros(0, np.int64)

    def __len__(self) -> int:
        return len(self._ids)

    def __getitem__(self, number: int) -> str:
        return str(self._ids[int(number)].as_py())

    def ids(self, numbers: Ints) -> pa.StringArray:
        return self._ids.take(arrays.from_numpy(numbers)).cast(pa.string())

    def known(self, ids: pa.StringArray) -> Ints:
        """Like `numbers`, but an id that has none yet gets -1."""
        numbers = self._guess(ids)
        if (missed := numbers == _FREE).all():
            numbers = self._find(ids)
        elif missed.any():
            numbers[missed] = self._find(ids.filter(arrays.from_numpy(missed)))
        return numbers

    def numbers(self, ids: pa.StringArray) -> Ints:
        """An id may occur several times, and none is null."""
        numbers = self.known(ids)
        if (unknown := numbers == _FREE).any():
            new = ids.filter(arrays.from_numpy(unknown)).dictionary_encode()
            numbers[unknown] = arrays.to_numpy(new.indices) + len(self._ids)
            self._add(new.dictionary)
        return numbers

    def _guess(self, ids: pa.StringArray) -> Ints:
        """Files tend to list their meters in one order, so look up a few, and try counting on from each."""
        anchors = self._find(ids.take(arrays.from_numpy(np.arange(0, len(ids), _STRIDE))))
        if 2 * np.count_nonzero(np.diff(anchors) == _STRIDE) <= len(anchors):
            return np.full(len(ids), _FREE)
        guesses = np.add.outer(anchors, np.arange(_STRIDE)).ravel()[: len(ids)].clip(0, len(self) - 1)
        return np.where(self._are(guesses, ids), guesses, _FREE)

    def _are(self, numbers: Ints, ids: pa.StringArray) -> Flags:
        return arrays.to_flags(pc.equal(self._ids.take(arrays.from_numpy(numbers)), ids))

    def _find(self, ids: pa.StringArray) -> Ints:
        """A hash only says where to look: an id is found by comparing its text."""
        numbers, rows, slot = np.full(len(ids), _FREE), np.arange(len(ids)), _hashes(ids)
        while len(rows):
            slot &= len(self._slots) - 1
            number = self._slots[slot]
            if not (taken := number != _FREE).all():
                rows, slot, number = rows[taken], slot[taken], number[taken]
            same = self._are(number, ids if len(rows) == len(ids) else ids.take(arrays.from_numpy(rows)))
            numbers[rows] = np.where(same, number, _FREE)
            others = np.flatnonzero(~same)
            rows, slot = rows[others], slot[others] + 1
        return numbers

    def _add(self, ids: pa.StringArray) -> None:
        first, end = len(self._ids), len(self._ids) + len(ids)
        used = int(self._offsets[first])
        self._characters = _extended(self._characters, used, arrays.characters(ids))
        self._offsets = _extended(self._offsets, first + 1, used + np.cumsum(arrays.lengths(ids)))
        self._hashes = _extended(self._hashes, first, _hashes(ids))
        self._ids = pa.LargeStringArray.from_buffers(end, *map(pa.py_buffer, (self._offsets, self._characters)))
        if len(self._slots) < _SLOTS_PER_ID * end:
            self._slots, first = np.full(1 << (_SLOTS_PER_ID * end).bit_length(), _FREE, np.int32), 0
        numbers, slot = np.arange(first, end), self._hashes[first:end]
        while len(numbers):
            slot = slot & (len(self._slots) - 1)
            free = self._slots[slot] == _FREE
            self._slots[slot[free]] = numbers[free]
            lost = self._slots[slot] != numbers
            numbers, slot = numbers[lost], slot[lost] + 1


def _extended(array: Ints, used: int, more: Ints) -> Ints:
    """Keeps room to spare, so that adding often stays cheap."""
    if len(array) < used + len(more):
        array = np.concatenate([array[:used], np.zeros(used + len(more), array.dtype)])
    array[used : used + len(more)] = more
    return array


def _hashes(ids: pa.StringArray) -> Ints:
    """Of 32 bits, mixed from eight bytes at a time."""
    lengths = arrays.lengths(ids)
    longest = int(lengths.max(initial=0))
    padded = np.concatenate([arrays.characters(ids), np.zeros(longest + 8, np.uint8)])
    words: Ints = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    starts = None if (lengths == longest).all() else np.cumsum(lengths) - lengths
    hashes = np.zeros(len(ids), np.uint64)
    for at in range(0, longest, 8):
        if starts is None:
            word = words[at::longest][: len(ids)] & _FIRST_BYTES[min(longest - at, 8)]
        else:
            word = words[starts + at] & _FIRST_BYTES[np.clip(lengths - at, 0, 8)]
        word *= _MULTIPLIER
        word ^= word >> np.uint64(32)
        word *= np.uint64(int(_MULTIPLIER) * (at + 1) % 2**64)
        # Past its end an id adds 0, so its hash does not depend on its longest neighbour.
        hashes += word
    return (hashes >> np.uint64(32)).astype(np.int64)
