"""More rows than memory holds, taken in any order and given back by ranges of their first column."""

import math
import weakref
from collections.abc import Sequence
from tempfile import TemporaryFile, gettempdir
from threading import Lock
from typing import IO, NamedTuple

import numpy as np

from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Ints
from gridsettle.model.values import changes, constant, is_constant

# Of a run's first column, one value in this many stays in memory to find a range by.
_INDEX_STRIDE = 256
_FEW_STRETCHES = 64
_SAMPLE = 16
_WIDEST = np.dtype(np.int64)


class Room:
    """Holds arrays in memory up to a budget, and beyond it in a temporary file. Safe to share among threads.

    The file has no name, so even a killed process leaves nothing behind.
    """

    def __init__(self, memory_bytes: int) -> None:
        self._free_bytes, self._lock = memory_bytes, Lock()
        self._file: IO[bytes] | None = None
        self.spilled_bytes = 0

    def keep(self, array: Ints) -> Ints | int:
        """The array itself, or where it lies in the file."""
        with self._lock:
            if array.nbytes <= self._free_bytes:
                self._free_bytes -= array.nbytes
                return array
            try:
                if self._file is None:
                    self._file = TemporaryFile(prefix="gridsettle-")  # noqa: SIM115
                    weakref.finalize(self, self._file.close)
                offset = self._file.seek(self.spilled_bytes)
                self.spilled_bytes += self._file.write(array.data)
                self._file.flush()
            except OSError as error:
                hint = "this history needs temporary space; name another folder in TMPDIR"
                raise Refusal(f"{gettempdir()}: {error.strerror}: {hint}") from None
            return offset

    def read(self, offset: int, size: int) -> bytes:
        with self._lock:
            assert self._file is not None
            self._file.seek(offset)
            return self._file.read(size)


class _Packed(NamedTuple):
    """A column as its least value plus a number of steps, in the narrowest type.

    With no numbers kept, each row is one step above the one before; a constant column has a step of 0.
    """

    least: int
    step: int
    dtype: np.dtype[np.integer] = _WIDEST
    steps: Ints | int | None = None

    @classmethod
    def of(cls, column: Ints, order: Ints | None, room: Room) -> "_Packed":
        distinct = column[:1] if is_constant(column) else column
        least, most = int(distinct.min()), int(distinct.max())
        if least == most:
            return cls(least, 0)
        if order is None and most - least == len(column) - 1 and (column[1:] > column[:-1]).all():
            return cls(least, 1)
        dtype = np.min_scalar_type(most - least) if most - least < 2**32 else _WIDEST
        # Narrowing first is quicker, and wrapping around cancels out.
        steps = column.astype(dtype)
        steps -= np.array(least).astype(dtype)
        step = 1 if dtype == _WIDEST else math.gcd(most - least, *steps[:_SAMPLE].tolist())
        if step > 1 and np.array_equal((fewer := steps // step) * step, steps):
            steps = fewer.astype(np.min_scalar_type((most - least) // step))
        else:
            step = 1
        return cls(least, step, steps.dtype, room.keep(steps if order is None else steps[order]))

    def unpack(self, first: int, out: Ints, room: Room) -> Ints:
        steps, width = self.steps, self.dtype.itemsize
        if steps is None:
            out[:] = np.arange(self.least + first, self.least + first + len(out)) if self.step else self.least
            return out
        if isinstance(steps, int):
            out[:] = np.frombuffer(room.read(steps + first * width, len(out) * width), self.dtype)
        else:
            out[:] = steps[first : first + len(out)]
        if self.step > 1:
            out *= self.step
        if self.least:
            out += self.least
        return out


class _Run:
    """Some rows, sorted by their first column, which lies from 0 to 2**32. Equal rows keep their order."""

    def __init__(self, columns: Sequence[Ints], room: Room, weights: Ints | None = None) -> None:
        """`weights` tells how many pieces each row will become; by default one."""
        lead, order = columns[0], None
        self.size = len(lead)
        if not (lead[1:] >= lead[:-1]).all():
            order = _stable_order(lead)
            lead = lead[order]
        self.columns = [_Packed.of(lead, None, room), *(_Packed.of(c, order, room) for c in columns[1:])]
        self.index, self.least, self.last = lead[::_INDEX_STRIDE].astype(np.int64), int(lead[0]), int(lead[-1])
        # Marks lie about equally far apart in weight, and each has the weight up to the next.
        if weights is None or is_constant(weights):
            weight = 1 if weights is None else int(weights[0])
            firsts = np.arange(0, self.size, max(_INDEX_STRIDE // weight, 1))
            self.weights = np.diff(firsts, append=self.size) * weight
        else:
            weights = weights if order is None else weights[order]
            firsts = np.flatnonzero(changes((np.cumsum(weights) - weights) // _INDEX_STRIDE))
            self.weights = np.add.reduceat(weights, firsts)
        self.marks = lead[firsts]

    def position(self, value: int, room: Room) -> int:
        """How many rows lie below the value."""
        if value <= self.least:
            return 0
        if value > self.last:
            return self.size
        first = (int(self.index.searchsorted(value)) - 1) * _INDEX_STRIDE
        near = self.columns[0].unpack(first, np.empty(min(_INDEX_STRIDE, self.size - first), np.int64), room)
        return first + int(near.searchsorted(value))


def _stable_order(numbers: Ints) -> Ints:
    """numpy merges stretches that are in order, and sorts 16-bit numbers by counting. Both beat its quicksort."""
    if np.count_nonzero(numbers[1:] < numbers[:-1]) < _FEW_STRETCHES:
        return np.argsort(numbers, kind="stable")
    distances = numbers - numbers.min()
    order = np.argsort(distances.astype(np.uint16), kind="stable")
    if distances.max() >> 16:
        high = (distances >> 16).astype(np.min_scalar_type(distances.max() >> 16))
        order = order[np.argsort(high[order], kind="stable")]
    return order


class Spill:
    """Rows of `width` whole numbers, kept in runs as they were added."""

    def __init__(self, width: int, room: Room) -> None:
        self._runs: list[_Run] = []
        self._width, self._room = width, room

    def add(self, columns: Sequence[Ints], weights: Ints | None = None) -> None:
        if len(columns[0]):
            self._runs.append(_Run(columns, self._room, weights))

    def extend(self, other: "Spill") -> None:
        """The two share their room."""
        self._runs += other._runs

    def between(self, least: int, end: int) -> list[Ints]:
        """The columns, in 64 bits, of the rows whose first lies in [least, end); run by run, as added."""
        room = self._room
        near = [run for run in self._runs if run.last >= least and run.least < end]
        ranges = [(run, run.position(least, room), run.position(end, room)) for run in near]
        ranges = [(run, first, stop) for run, first, stop in ranges if first < stop]
        size = sum(stop - first for _, first, stop in ranges)
        columns = []
        for index in range(self._width):
            packed = [run.columns[index] for run, _, _ in ranges]
            if index and packed and all(not p.step and p.least == packed[0].least for p in packed):
                columns.append(constant(packed[0].least, size))
                continue
            column, at = np.empty(size, np.int64), 0
            for part, (_, first, stop) in zip(packed, ranges, strict=True):
                at += len(part.unpack(first, column[at : at + stop - first], room))
            columns.append(column)
        return columns

    def cuts(self, pieces: int) -> list[int]:
        """Values of the first column that part the spill in ranges of about this weight, its two ends included."""
        if not self._runs:
            return []
        marks = np.concatenate([run.marks for run in self._runs])
        order = np.argsort(marks)
        weights = np.concatenate([run.weights for run in self._runs])[order]
        ranges = (np.cumsum(weights) - weights) // pieces
        opening = marks[order][np.diff(ranges, prepend=-1) > 0]
        return [*np.unique(opening).tolist(), max(run.last for run in self._runs) + 1]
