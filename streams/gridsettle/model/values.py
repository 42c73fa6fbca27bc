"""Many timed values as columns: the form in which readings, schedules and market data are summed."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from gridsettle.model.units import Flags, Ints

T = TypeVar("T")


class Values(NamedTuple):
    """Row i says: the fact `key` has `value` from `start` for `seconds`, at this `version`.

    `marked` means estimated for a reading and withdrawn for a schedule. `origin` leads back to the
    row or message, and a lower origin came first. A column that is the same in every row may be a
    `constant`, which takes no memory and no time to copy.
    """

    key: Ints
    start: Ints
    seconds: Ints
    value: Ints
    version: Ints
    marked: Ints
    origin: Ints

    @classmethod
    def of(cls, rows: Sequence[Sequence[int]]) -> "Values":
        return cls(*np.array(rows, np.int64).reshape(-1, len(cls._fields)).T.copy())

    @classmethod
    def joined(cls, parts: Sequence["Values"]) -> "Values":
        parts = [part for part in parts if part.size]
        if len(parts) < 2:
            return parts[0] if parts else cls.of([])
        return cls(*map(joined_column, zip(*parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.key)

    def take(self, which: Ints | Flags | slice) -> "Values":
        if isinstance(which, np.ndarray) and which.dtype == bool:
            if which.all():
                return self
            which = np.flatnonzero(which)
        key = self.key[which]
        return Values(key, *(constant(c[0], len(key)) if is_constant(c) else c[which] for c in self[1:]))


def constant(value: ArrayLike, size: int) -> Ints:
    return np.ndarray(size, np.int64, np.asarray(value, np.int64).tobytes(), strides=(0,))


def is_constant(column: Ints) -> bool:
    return column.strides == (0,) and len(column) > 0


def joined_column(columns: Sequence[Ints]) -> Ints:
    if len(columns) == 1:
        return columns[0]
    if all(is_constant(column) and column[0] == columns[0][0] for column in columns):
        return constant(columns[0][0], sum(map(len, columns)))
    return np.concatenate(columns)


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """For counts 2, 0, 3: the owners 0, 0, 2, 2, 2 and the positions 0, 1, 0, 1, 2."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def changes(*columns: Ints) -> Flags:
    """True where a row of sorted columns differs from the one before it."""
    differs = np.zeros(len(columns[0]), bool)
    differs[:1] = True
    for column in columns:
        differs[1:] |= column[1:] != column[:-1]
    return differs


class Numbered(Generic[T]):
    """A number for each thing, given on first sight."""

    def __init__(self, things: Iterable[T] = ()) -> None:
        self.things: list[T] = []
        self._numbers: dict[T, int] = {}
        self.numbers(things)

    def numbers(self, things: Iterable[T]) -> Ints:
        known = self._numbers
        numbers = [known.setdefault(thing, len(known)) for thing in things]
        self.things += islice(known, len(self.things), None)
        return np.array(numbers, np.int64)
