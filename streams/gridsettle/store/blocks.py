"""A block is one meter's readings of one day, in every version, as two strings of bytes.

`runs` has a header for each run. `wh` has the runs' values, one after another, as little-endian integers
of 2, 4 or 8 bytes: the least that holds them all, which shows from the string's length.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsettle.model.consecutive_readings import Runs
from gridsettle.model.units import Ints
from gridsettle.model.values import changes

_HEADER = np.dtype(
    [("start", "<u4"), ("seconds", "<u4"), ("length", "<u2"), ("version", "<i8"), ("estimated", "u1")]
)
_FIELDS = Runs._fields[1:6]


def decode(keys: Sequence[int], headers: Sequence[bytes], values: Sequence[bytes]) -> Runs:
    table = np.frombuffer(b"".join(headers), _HEADER)
    runs_in_block = np.fromiter(map(len, headers), np.int64, len(keys)) // _HEADER.itemsize
    columns = [table[name].astype(np.int64) for name in _FIELDS]
    length = columns[2]
    values_in_block = np.add.reduceat(length, np.cumsum(runs_in_block) - runs_in_block) if keys else length
    widths = np.fromiter(map(len, values), np.int64, len(keys)) // values_in_block
    wh = np.empty(length.sum(), np.int64)
    for width in (kinds := np.unique(widths).tolist()):
        own = widths == width
        where = np.repeat(own, values_in_block) if len(kinds) > 1 else slice(None)
        wh[where] = np.frombuffer(b"".join([values[i] for i in np.flatnonzero(own).tolist()]), f"<i{width}")
    return Runs._make(
        [np.repeat(np.array(keys, np.int64), runs_in_block), *columns, np.cumsum(length) - length, wh]
    )


def encode(runs: Runs) -> tuple[list[int], list[bytearray], list[bytearray]]:
    """A block for each key, of runs with no absent value. Runs that continue each other become one.

    sqlite3 binds a bytearray at once, where it would look for an adapter for bytes.
    """
    runs = runs.take(np.lexsort((runs.start, runs.estimated, runs.seconds, runs.version, runs.key))).packed()
    opens = changes(runs.key, runs.version, runs.seconds, runs.estimated)
    opens[1:] |= runs.start[1:] != runs.end[:-1]
    runs = runs.take(opens)
    runs = runs._replace(length=np.diff(runs.first, append=len(runs.wh)))

    table, first_run = _headers(runs), np.flatnonzero(changes(runs.key))
    widths = _widths(runs.wh, first_value := runs.first[first_run])
    counts = np.diff(first_value, append=len(runs.wh))
    values = _cut(runs.wh.astype("<i2"), first_value, counts)
    for width in np.unique(widths[widths > 2]).tolist():
        wide = np.flatnonzero(widths == width)
        wider = _cut(runs.wh.astype(f"<i{width}"), first_value[wide], counts[wide])
        for block, own in zip(wide.tolist(), wider, strict=True):
            values[block] = own
    return runs.key[first_run].tolist(), _cut(table, first_run, np.diff(first_run, append=len(table))), values


def encode_alike(runs: Runs) -> tuple[Ints, bytes, bytes]:
    """Of runs that are each a whole block, those of the commonest size: keys, and both strings end to end."""
    runs = runs.packed()
    widths = _widths(runs.wh, runs.first)
    sizes = runs.length * 16 + widths
    own = sizes == np.bincount(sizes).argmax()
    alike = runs.take(own).packed()
    return alike.key, _headers(alike).tobytes(), alike.wh.astype(f"<i{widths[own][0]}").tobytes()


def _headers(runs: Runs) -> NDArray[np.void]:
    table = np.empty(len(runs.key), _HEADER)
    for name in _FIELDS:
        table[name] = getattr(runs, name)
    return table


def _widths(wh: Ints, firsts: Ints) -> Ints:
    largest = np.maximum(np.maximum.reduceat(wh, firsts), -np.minimum.reduceat(wh, firsts))
    return np.select([largest < 2**15, largest < 2**31], [2, 4], 8)


def _cut(items: NDArray[Any], firsts: Ints, counts: Ints) -> list[bytearray]:
    whole, size = bytearray(items.data), items.itemsize
    return [whole[a:b] for a, b in zip((firsts * size).tolist(), ((firsts + counts) * size).tolist(), strict=True)]
