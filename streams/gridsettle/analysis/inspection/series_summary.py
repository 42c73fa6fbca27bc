"""A file's facts in brief: their span, their series and the gaps in those."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import takewhile
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from gridsettle.model.periods import MINUTE, utc_text
from gridsettle.model.units import Ints, mwh_text
from gridsettle.model.values import changes
from gridsettle.readers.checks.conflicts import Gathering, furthest, in_time_order
from gridsettle.readers.checks.kept_facts import LOCAL, UNSIZED, Facts

T = TypeVar("T")

_LISTED = 100
_LONGEST_STEP = 60 * MINUTE


class Series(NamedTuple):
    """`total` is the sum of the values as they stand, in MWh for energy; None where a length is not known."""

    name: str
    values: int
    first: str
    last: str
    minutes: list[int]
    total: str | None


class Gap(NamedTuple):
    series: str
    start: str
    end: str


class Outline(NamedTuple):
    """Only the first series and gaps are listed. A time without a Z is local."""

    values: int
    start: str | None = None
    end: str | None = None
    series_count: int = 0
    series: Sequence[Series] = ()
    gap_count: int = 0
    gaps: Sequence[Gap] = ()


class Outliner:
    """Of one table's files, in turn. A file's series are listed in the order in which it names them."""

    def __init__(self, gathering: Gathering) -> None:
        self._gathering = gathering
        # For each key, how many others were named before it. Those below `_first_rank` are not in this file.
        self._ranks = np.zeros(0, np.int64)
        self._first_rank = self._next_rank = 1
        self._values, self._has_unsized = 0, False

    def add(self, keys: Ints, facts: Facts) -> None:
        """`keys` are all that a sheet names, in its order."""
        self._values += facts.values.size
        self._has_unsized |= bool((facts.loose & UNSIZED).any())
        if len(self._ranks) < len(facts.keys):
            self._ranks = np.append(self._ranks, np.zeros(len(facts.keys), np.int64))
        new = keys[self._ranks[keys] < self._first_rank]
        self._ranks[new] = self._next_rank + len(new)
        np.minimum.at(self._ranks, new, self._next_rank + np.arange(len(new)))
        self._next_rank += len(new)

    def outline(self) -> Outline:
        """Of the file that the gathering closed last. What is added after this is of the next."""
        has_series = self._values and self._gathering.table != "meters"
        outline = self._of_series() if has_series else Outline(self._values)
        self._first_rank, self._values, self._has_unsized = self._next_rank, 0, False
        return outline

    def _of_series(self) -> Outline:
        table, each_bucket = self._gathering.table, partial(self._gathering.kept.each_bucket, of_last_file=True)
        numbers = [number for number in self._gathering.numbers if isinstance(number, Decimal)]
        # Where no length is given, the closest two rows show it.
        step = min(each_bucket(_least_step)) if self._has_unsized else 0
        series: list[tuple[int, Series]] = []
        gaps: list[tuple[int, Gap]] = []
        starts, ends, series_count, gap_count = [], [], 0, 0
        for bucket in each_bucket(lambda facts: _Bucket(table, facts, self._ranks, step)):
            series, gaps = _first_of(series, bucket.series(numbers)), _first_of(gaps, bucket.gaps())
            series_count, gap_count = series_count + bucket.series_count, gap_count + bucket.gap_count
            starts.append(bucket.earliest)
            ends.append(bucket.latest)
        span = min(starts)[-1], min(ends)[-1]
        return Outline(self._values, *span, series_count, [s for _, s in series], gap_count, [g for _, g in gaps])


class _Bucket:
    """Some whole series. What it lists comes with the rank of its series, and in that order."""

    def __init__(self, table: str, facts: Facts, ranks: Ints, step: int) -> None:
        self._table, self._ranks = table, ranks
        self._facts = facts = facts.take(in_time_order(facts.values.key, facts.values.start))
        values, opens = facts.values, changes(facts.values.key)
        self._end = end = values.start + (
            np.where(facts.loose & UNSIZED, step, values.seconds) if step else values.seconds
        )
        self._before = furthest(values.key, end)[:-1]
        self._bounds = np.append(np.flatnonzero(opens), values.size)
        is_gap = ~opens[1:] & (values.start[1:] > end[self._before]) & (table != "activations")
        self._before_gaps = np.flatnonzero(is_gap)
        self.series_count, self.gap_count = len(self._bounds) - 1, len(self._before_gaps)
        self.earliest, self.latest = self._extreme(values.start, 1), self._extreme(end, -1)

    def series(self, numbers: Sequence[Decimal]) -> Iterator[tuple[int, Series]]:
        """`numbers` are what the values of market data stand for."""
        facts, values, is_market_data = self._facts, self._facts.values, self._table == "market_data"
        for rank, first in self._listed(self._bounds[:-1]):
            stop = int(self._bounds[self._bounds.searchsorted(first, "right")])
            own = (facts.wh if self._table == "activations" else values.value)[first:stop].tolist()
            is_sized = not (facts.loose[first:stop] & UNSIZED).any()
            total = f"{sum(numbers[n] for n in own):f}" if is_market_data else mwh_text(sum(own))
            minutes = np.unique(values.seconds[first:stop] // MINUTE).tolist() if is_sized else []
            span = self._time(values.start, first), self._time(values.start, stop - 1)
            known_total = total if is_sized or is_market_data else None
            yield rank, Series(facts.name(first), stop - first, *span, minutes, known_total)

    def gaps(self) -> Iterator[tuple[int, Gap]]:
        for rank, row in self._listed(self._before_gaps):
            span = self._time(self._end, self._before[row]), self._time(self._facts.values.start, row + 1)
            yield rank, Gap(self._facts.name(row), *span)

    def _listed(self, rows: Ints) -> Iterator[tuple[int, int]]:
        ranks = self._ranks[self._facts.values.key[rows]]
        order = np.argsort(ranks, kind="stable")[:_LISTED]
        return zip(ranks[order].tolist(), rows[order].tolist(), strict=True)

    def _extreme(self, moments: Ints, sign: int) -> tuple[int, int, str]:
        """The least of these, among buckets, is the first or the last moment. Its series decides its form."""
        moment = int(moments.min() if sign > 0 else moments.max())
        rank, row = next(self._listed(np.flatnonzero(moments == moment)))
        return sign * moment, rank, self._time(moments, row)

    def _time(self, moments: Ints, row: int) -> str:
        return utc_text(int(moments[row]))[: 19 if self._facts.loose[row] & LOCAL else 20]


def _least_step(facts: Facts) -> int:
    rows = in_time_order(facts.values.key, facts.values.start)
    steps = np.diff(facts.values.start[rows])[~changes(facts.values.key[rows])[1:]]
    return int(steps[steps > 0].min(initial=_LONGEST_STEP))


def _first_of(listed: list[tuple[int, T]], more: Iterator[tuple[int, T]]) -> list[tuple[int, T]]:
    if len(listed) == _LISTED:
        more = takewhile(lambda each: each[0] < listed[-1][0], more)
    return sorted([*listed, *more], key=itemgetter(0))[:_LISTED]
