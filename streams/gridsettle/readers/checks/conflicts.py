"""One table's facts from many sheets, set against each other without a market: repeats and conflicts."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.facts import Activation
from gridsettle.model.periods import DAY, EARLIEST, HOUR
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import Values, changes, constant
from gridsettle.readers.checks.batch import ActivationBatch, Batch, MarketDataBatch, MeterBatch, ReadingBatch
from gridsettle.readers.checks.kept_facts import LOCAL, SEPARATOR, UNSIZED, Facts, KeptFacts
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.id_numbers import Numbering
from gridsettle.readers.spill import Room
from gridsettle.rules.market import Market
from gridsettle.settle.activations import merged
from gridsettle.settle.split import slots

_SUNDAY = 3  # 1970 began on a Thursday


class Verdict(NamedTuple):
    """The origins of some facts. Conflicts are listed with their later origin, and in that order."""

    repeated: Ints
    superseded: Ints
    conflicts: list[tuple[int, Refusal]]


class Gathering:
    """`origins` and `room` may be shared among tables. Only the keys and the activations stay in memory."""

    def __init__(
        self, table: str, origins: Origins, market: Market | None, room: Room, keys: Numbering | None = None
    ) -> None:
        self.table, self._origins = table, origins
        self.keys = Numbering() if keys is None else keys
        self.kept = KeptFacts(self.keys, room)
        self.activations: dict[tuple[object, ...], Activation] = {}
        self._codes: dict[Hashable, int] = {}
        areas = market.areas.values() if market else ()
        # A schedule that comes after the gate conflicts with nothing, and that is for the settlement to tell.
        self._has_gate = any(
            t.parameters.get("gate_closure_minutes") is not None for a in areas for t in a.timeline
        )

    def add(self, batch: Batch) -> tuple[Ints, Facts]:
        """Returns the numbers of the batch's keys, and its facts."""
        keys, values = self._described(batch)
        loose = wh = constant(0, values.size)
        if not isinstance(batch, MeterBatch) and not (batch.timing.placed.all() and batch.timing.sized.all()):
            loose = (~batch.timing.placed * LOCAL + ~batch.timing.sized * UNSIZED)[values.origin]
        if isinstance(batch, ActivationBatch):
            wh = np.array([activation.wh for activation in batch.activations], np.int64)
        numbers, first = self.keys.numbers(keys), self._origins.add(batch.place, batch.size)
        facts = Facts(self.keys, values._replace(key=numbers[values.key], origin=values.origin + first), loose, wh)
        self.kept.add(facts)
        return numbers, facts

    def verdicts(self) -> Iterator[Verdict]:
        """One for each bucket."""
        return self.kept.each_bucket(lambda facts: self._verdict(facts.take(_overlap_others(facts.values))))

    def _verdict(self, facts: Facts) -> Verdict:
        values = facts.values
        group = values.key * 4 + facts.loose
        # On a local clock that is not known, a second row early on a Sunday may be autumn's repeated hour.
        unsure = (facts.loose & LOCAL > 0) & (values.start // DAY % 7 == _SUNDAY) & (values.start % DAY < 4 * HOUR)
        rows = np.flatnonzero(~unsure)
        rows = rows[np.lexsort([column[rows] for column in (values.version, values.seconds, values.start, group)])]
        ranked = values.take(rows)
        interval = np.cumsum(changes(group[rows], ranked.start, ranked.seconds)) - 1
        last = np.flatnonzero(np.append(np.diff(interval), 1))[: len(rows)]
        repeated, superseded = np.zeros(values.size, bool), np.zeros(values.size, bool)
        repeated[rows] = ~changes(interval, ranked.version, ranked.value, ranked.marked)
        superseded[rows] = ranked.version < ranked.version[last][interval]
        rows = rows[~repeated[rows]]
        rows = rows[np.lexsort((values.version[rows], group[rows]))]
        conflicts = sorted(self._conflicts(facts, rows, group), key=lambda conflict: conflict[0])
        return Verdict(values.origin[repeated], values.origin[superseded], conflicts)

    def _conflicts(self, facts: Facts, rows: Ints, group: Ints) -> Iterator[tuple[int, Refusal]]:
        """`rows` are in order of key, version and start."""
        values = facts.values.take(rows)
        seconds = constant(1, len(rows)) if self.table == "activations" else values.seconds
        b, a = overlapping(np.cumsum(changes(group[rows], values.version)), values.start, values.start + seconds)
        differs = values.value[a] != values.value[b]
        if self.table in ("readings", "schedules"):
            differs |= (values.start[a] != values.start[b]) | (values.seconds[a] != values.seconds[b])
        if self.table == "schedules" and self._has_gate:
            differs &= values.marked[a] == values.marked[b]
        for pair in zip(a[differs].tolist(), b[differs].tolist(), strict=True):
            first, second = sorted(int(values.origin[row]) for row in pair)
            start, version = int(values.start[pair[1]]), int(values.version[pair[1]])
            fact = quoted(facts.name(rows[pair[1]]))
            yield (
                second,
                self._origins.conflict(first, second, fact, None if start == EARLIEST else start, version),
            )

    def _described(self, batch: Batch) -> tuple[pa.Array, Values]:
        """Two facts say the same if their values are equal, and are the same if their marks are too."""
        if isinstance(batch, ReadingBatch):
            return batch.keys, batch.values
        if isinstance(batch, MeterBatch):
            meters, rows = batch.meters, np.arange(batch.size)
            start, version = (arrays.to_numpy(arrays.whole(meters[name])) for name in ("valid_from", "version"))
            others = meters.drop_columns(["meter", "valid_from", "version"]).columns
            said = pc.binary_join_element_wise(*(arrays.whole(c).cast(pa.string()) for c in others), *_SEPARATORS)
            distinct, codes = arrays.encode(said)
            value, one = self._coded(distinct.to_pylist())[codes], constant(1, batch.size)
            return arrays.whole(meters["meter"]), Values(rows, start, one, value, version, one, rows)
        if isinstance(batch, ActivationBatch):
            facts = [
                (n, a.start, a.seconds, self._merged(a), a.version, 0, n) for n, a in enumerate(batch.activations)
            ]
            return _keys([a[:2] for a in batch.activations]), Values.of(facts)
        values = batch.values
        if isinstance(batch, MarketDataBatch):
            return _keys(batch.keys), values._replace(value=self._coded(batch.numbers)[values.value])
        return _keys(batch.keys), values._replace(marked=batch.submitted_at[values.origin] * 2 + values.marked)

    def _merged(self, activation: Activation) -> int:
        """0 for every report that adds up to one activation with the others."""
        known = self.activations.setdefault(activation[:4], activation)
        if (both := merged(known, activation)) is None:
            return 1 + int(self._coded([activation])[0])
        self.activations[activation[:4]] = both
        return 0

    def _coded(self, things: Sequence[Hashable]) -> Ints:
        return np.array([self._codes.setdefault(thing, len(self._codes)) for thing in things], np.int64)

    @property
    def numbers(self) -> list[Hashable]:
        """What the values of market data stand for."""
        return list(self._codes)


_SEPARATORS = list(arrays.from_texts([SEPARATOR]))


def in_time_order(key: Ints, start: Ints) -> Ints:
    """The rows by key and start. Equal ones keep their order."""
    return np.argsort(slots(key, start), kind="stable")


def _overlap_others(values: Values) -> Flags:
    """Only a fact that shares some time with another of its key can repeat, supersede or contradict it."""
    rows = in_time_order(values.key, values.start)
    start = (values.key << 33 | values.start)[rows]
    end = start + np.maximum(values.seconds[rows], 1)
    overlaps = np.zeros(values.size, bool)
    overlaps[rows[1:][start[1:] < np.maximum.accumulate(end)[:-1]]] = True
    overlaps[rows[:-1][start[1:] < end[:-1]]] = True
    return overlaps


def furthest(group: Ints, end: Ints) -> Ints:
    """For each row, the one that reaches furthest among it and those before it in its group. Groups ascend."""
    reach = group << 33 | end
    return np.maximum.accumulate(np.where(reach == np.maximum.accumulate(reach), np.arange(len(reach)), 0))


def overlapping(group: Ints, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Of rows in order of group and start: those that begin before an earlier one ends, and that one."""
    before = furthest(group, end)[:-1]
    rows = np.flatnonzero((group[1:] == group[:-1]) & (start[1:] < end[before]))
    return rows + 1, before[rows]


def _keys(keys: Sequence[Sequence[str]]) -> pa.Array:
    return arrays.from_texts([SEPARATOR.join(key) for key in keys])
