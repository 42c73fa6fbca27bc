"""Market data by period: a price repeats over its periods, and a capacity cost is shared among them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from gridsettle.model.facts import MarketValue
from gridsettle.model.fields import CAPACITY_COST
from gridsettle.model.periods import Span
from gridsettle.model.units import to_cents
from gridsettle.model.values import Values
from gridsettle.rules.period import Sample, Series
from gridsettle.settle.split import slots, split
from gridsettle.settle.versions import Conflict, Contest


class MarketData:
    """One area's values in all their versions. A conflict's origins index `facts`."""

    def __init__(self, facts: Sequence[MarketValue], period_seconds: int, span: Span) -> None:
        names: dict[str, int] = {}
        numbers: dict[Decimal, int] = {}
        repeated, costs = [], []
        for origin, (_, series, start, seconds, value, version) in enumerate(facts):
            if series == CAPACITY_COST:
                costs.append((0, start, seconds, to_cents(value), version, 0, origin))
            else:
                key, number = names.setdefault(series, len(names)), numbers.setdefault(value, len(numbers))
                repeated.append((key, start, seconds, number, version, 0, origin))
        self._names, self._numbers, self._period_seconds = list(names), list(numbers), period_seconds
        pieces = split(Values.of(repeated), period_seconds, span, repeat=True)
        self._series = Contest(pieces, period_seconds, repeat=True)
        self._costs = Contest(split(Values.of(costs), period_seconds, span), period_seconds)

    def conflicts(self) -> list[Conflict]:
        return sorted(self._series.conflicts() + self._costs.conflicts(), key=lambda conflict: conflict.second)

    def series(self) -> dict[int, Series]:
        standing = self._series.standing()
        standing = standing.take(np.argsort(slots(standing.key, standing.start)))
        fractions = list(map(Fraction, self._numbers))
        periods: defaultdict[int, dict[str, list[Sample]]] = defaultdict(dict)
        for key, start, seconds, number in zip(*(column.tolist() for column in standing[:4]), strict=True):
            samples = periods[start - start % self._period_seconds].setdefault(self._names[key], [])
            samples.append(Sample(seconds, fractions[number]))
        return dict(periods)

    def capacity_cents(self) -> dict[int, int]:
        standing = self._costs.standing()
        periods: Counter[int] = Counter()
        for start, cents in zip(standing.start.tolist(), standing.value.tolist(), strict=True):
            periods[start - start % self._period_seconds] += cents
        return periods
