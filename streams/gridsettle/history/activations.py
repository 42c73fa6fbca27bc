"""One area's activations, packed by the UTC day on which they start, and unpacked a few days at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import attrgetter

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.activation_table import activations_of
from gridsettle.model.facts import Activation
from gridsettle.model.periods import DAY, Span
from gridsettle.model.refusal import quoted
from gridsettle.model.units import Ints
from gridsettle.model.values import changes
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.spill import Room
from gridsettle.settle.activations import merged, standing
from gridsettle.settle.split import slots

_PACKED = pa.ipc.IpcWriteOptions(compression="zstd", use_threads=False)


class Activations:
    def __init__(self, room: Room, origins: Origins) -> None:
        self._room, self._origins = room, origins
        # Each piece is its bytes, or where they lie in the room, and their number.
        self._pieces: defaultdict[int, list[tuple[Ints | int, int]]] = defaultdict(list)
        self._counts: Counter[int] = Counter()
        self._longest_seconds = 0

    def add(self, rows: pa.Table, origin: Ints) -> None:
        day = _ints(rows, "start") // DAY
        order = np.argsort(day, kind="stable")
        rows = rows.append_column("origin", arrays.from_numpy(origin))
        self._longest_seconds = max(self._longest_seconds, int(_ints(rows, "seconds").max()))
        for own in np.split(order, np.flatnonzero(changes(day[order]))[1:]):
            with pa.ipc.new_stream(sink := pa.BufferOutputStream(), rows.schema, options=_PACKED) as writer:
                writer.write_table(rows.take(arrays.from_numpy(own)))
            packed = np.frombuffer(sink.getvalue().to_pybytes(), np.uint8)
            self._pieces[int(day[own[0]])].append((self._room.keep(packed), len(packed)))
            self._counts[int(day[own[0]])] += len(own)

    def check(self) -> None:
        """Raises Refusal for two reports of one activation that conflict."""
        for day in sorted(self._pieces):
            if _has_rivals(rows := self._rows(day)):
                self._standing(rows)

    def touching(self, span: Span) -> list[Activation]:
        """Those that stand, in order of bid and start."""
        found = []
        for day in range((span.start - self._longest_seconds) // DAY, -(-span.end // DAY)):
            if day in self._pieces:
                rows = self._rows(day)
                start = _ints(rows, "start")
                is_near = (start < span.end) & (start + self._longest_seconds > span.start)
                found += self._standing(rows.filter(arrays.from_numpy(is_near))) if is_near.any() else []
        found = [each for each in found if each.start + each.seconds > span.start]
        return sorted(found, key=attrgetter("bid", "start"))

    def cuts(self, most: int) -> Iterator[int]:
        """Midnights that part them in ranges of about so many."""
        held = 0
        for day, count in sorted(self._counts.items()):
            if held and held + count > most:
                yield day * DAY
                held = 0
            held += count

    def _rows(self, day: int) -> pa.Table:
        """In the order of the input."""
        pieces = (self._room.read(at, size) if isinstance(at, int) else at for at, size in self._pieces[day])
        return pa.concat_tables([pa.ipc.open_stream(pa.py_buffer(piece)).read_all() for piece in pieces])

    def _standing(self, rows: pa.Table) -> list[Activation]:
        if not _has_rivals(rows):
            return [each for each in activations_of(rows) if not each.withdrawn]
        reports: dict[tuple[object, ...], tuple[Activation, int]] = {}
        for activation, origin in zip(activations_of(rows), _ints(rows, "origin").tolist(), strict=True):
            known, known_origin = reports.setdefault(activation[:4], (activation, origin))
            if (both := merged(known, activation)) is None:
                fact = f"the activation of bid {quoted(activation.bid)}"
                raise self._origins.conflict(known_origin, origin, fact, activation.start, activation.version)
            reports[activation[:4]] = both, known_origin if both == known else origin
        return standing(activation for activation, _ in reports.values())


def _has_rivals(rows: pa.Table) -> bool:
    _, bid = arrays.encode(arrays.whole(rows["bid"]))
    return len(np.unique(slots(bid, _ints(rows, "start")))) < len(bid)


def _ints(rows: pa.Table, name: str) -> Ints:
    return arrays.to_numpy(arrays.whole(rows[name]))
