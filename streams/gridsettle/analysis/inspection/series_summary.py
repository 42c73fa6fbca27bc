"""A file's facts in brief: their span, their series and the gaps in those."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gridsettle.model.periods import MINUTE, utc_text
from gridsettle.model.units import Ints, mwh_text
from gridsettle.model.values import changes
from gridsettle.readers.checks.conflicts import LOCAL, UNSIZED, Facts, furthest

_LISTED = 100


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


def outline(table: str, facts: Facts, numbers: Sequence[Decimal]) -> Outline:
    """`numbers` are what the values of market data stand for."""
    if table == "meters" or not facts.values.size:
        return Outline(facts.values.size)
    rows = np.lexsort((facts.values.start, facts.values.key))
    values, loose = facts.values.take(rows), facts.loose[rows]
    facts, opens = Facts(facts.keys, values, loose), changes(values.key)
    # Where no length is given, the closest two rows show it.
    steps = np.diff(values.start)[~opens[1:]]
    end = values.start + np.where(loose & UNSIZED, steps[steps > 0].min(initial=60 * MINUTE), values.seconds)

    def time(moments: Ints, row: int) -> str:
        return utc_text(int(moments[row]))[: 19 if loose[row] & LOCAL else 20]

    series = []
    bounds = np.append(np.flatnonzero(opens), values.size)
    for first, stop in zip(bounds[:_LISTED].tolist(), bounds[1:].tolist(), strict=False):
        own, is_sized = values.value[first:stop].tolist(), not (loose[first:stop] & UNSIZED).any()
        total = f"{sum(numbers[n] for n in own):f}" if table == "market_data" else mwh_text(sum(own))
        minutes = np.unique(values.seconds[first:stop] // MINUTE).tolist() if is_sized else []
        span = time(values.start, first), time(values.start, stop - 1)
        is_known = is_sized or table == "market_data"
        series.append(Series(facts.name(first), stop - first, *span, minutes, total if is_known else None))
    before = furthest(values.key, end)[:-1]
    after_gap = np.flatnonzero(~opens[1:] & (values.start[1:] > end[before]) & (table != "activations"))
    gaps = [Gap(facts.name(n), time(end, before[n]), time(values.start, n + 1)) for n in after_gap[:_LISTED]]
    span = time(values.start, int(values.start.argmin())), time(end, int(end.argmax()))
    return Outline(values.size, *span, len(bounds) - 1, series, len(after_gap), gaps)
