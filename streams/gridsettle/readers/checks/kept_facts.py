"""More facts than memory holds, given back a bucket at a time. A bucket has all the facts of its keys."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import Values, constant, is_constant, joined_column
from gridsettle.readers.id_numbers import Numbering
from gridsettle.readers.spill import Room, Spill
from gridsettle.readers.threads import in_parallel

R = TypeVar("R")

# No id can hold it.
SEPARATOR = "\x1f"
LOCAL, UNSIZED = 1, 2

MEMORY_BYTES = 256 << 20
BUCKET_ROWS = 1 << 18
_WIDE_RUNS = 24
_MOST_HELD_ROWS = 1 << 22


class Facts(NamedTuple):
    """`values.key` indexes `keys`. `loose` marks a local time or an unknown length, for want of a clock.

    `wh` is the energy of an activation, whose value only tells whether it agrees with others.
    """

    keys: Numbering
    values: Values
    loose: Ints
    wh: Ints

    def name(self, row: int) -> str:
        return " ".join(filter(None, self.keys[self.values.key[row]].split(SEPARATOR)))

    def take(self, rows: Ints | Flags) -> "Facts":
        values = self.values.take(rows)
        others = (constant(c[0], values.size) if is_constant(c) else c[rows] for c in (self.loose, self.wh))
        return Facts(self.keys, values, *others)


class KeptFacts:
    """The facts of a key keep the order in which they came. Close each file before asking for any."""

    def __init__(self, keys: Numbering, room: Room) -> None:
        self._keys, self._room = keys, room
        self._all, self._open, self._last = (self._spill() for _ in range(3))
        self._held: list[Facts] = []
        self._rows = self._held_rows = 0

    def add(self, facts: Facts) -> None:
        if size := facts.values.size:
            self._held.append(facts)
            self._rows, self._held_rows = self._rows + size, self._held_rows + size
            # Rows that span all keys reach every bucket, so they go in ever larger runs.
            is_wide = 2 * np.ptp(facts.values.key) > len(self._keys)
            if not is_wide or self._held_rows >= min(self._rows // _WIDE_RUNS, _MOST_HELD_ROWS):
                self._spill_held()

    def close_file(self) -> None:
        self._spill_held()
        self._all.extend(self._open)
        self._last, self._open = self._open, self._spill()

    def each_bucket(self, work: Callable[[Facts], R], *, of_last_file: bool = False) -> Iterator[R]:
        """`work` runs in several threads. No bucket is empty."""
        spill = self._last if of_last_file else self._all

        def worked(keys: tuple[int, int]) -> R:
            *values, loose, wh = spill.between(*keys)
            return work(Facts(self._keys, Values(*values), loose, wh))

        return in_parallel(worked, pairwise(spill.cuts(BUCKET_ROWS)))

    def _spill(self) -> Spill:
        return Spill(len(Values._fields) + 2, self._room)

    def _spill_held(self) -> None:
        held, self._held, self._held_rows = self._held, [], 0
        if held:
            columns = zip(*((*each.values, each.loose, each.wh) for each in held), strict=True)
            self._open.add(list(map(joined_column, columns)))
