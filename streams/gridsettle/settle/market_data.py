"""Market data by period: a price repeats over its periods, and a capacity cost is shared among them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsettle.model.facts import MarketValue
from gridsettle.model.fields import CAPACITY_COST
from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, to_cents
from gridsettle.model.values import Values
from gridsettle.rules.period import Sample, Series
from gridsettle.settle.split import period_of, slots, split
from gridsettle.settle.versions import Conflict, Contest


class MarketValues(NamedTuple):
    """One area's values in all their versions. A key indexes `names`, and a value `numbers`, which all differ."""

    names: Sequence[str]
    numbers: Sequence[Decimal]
    values: Values

    @classmethod
    def of(cls, facts: Sequence[MarketValue]) -> "MarketValues":
        """A value's origin indexes the facts."""
        return cls((), (), Values.of([])).plus(facts)

    def plus(self, facts: Sequence[MarketValue]) -> "MarketValues":
        names = {name: key for key, name in enumerate(self.names)}
        numbers = {number: value for value, number in enumerate(self.numbers)}
        rows = []
        for origin, fact in enumerate(facts, int(self.values.origin.max(initial=-1)) + 1):
            key, number = names.setdefault(fact.series, len(names)), numbers.setdefault(fact.value, len(numbers))
            rows.append((key, fact.start, fact.seconds, number, fact.version, 0, origin))
        return MarketValues(list(names), list(numbers), Values.joined([self.values, Values.of(rows)]))

    def only(self, is_wanted: Callable[[str], bool]) -> "MarketValues":
        """The series whose names pass."""
        wanted = np.array(list(map(is_wanted, self.names)), bool)
        return self._replace(values=self.values.take(wanted[self.values.key]))

    def each(self, values: Ints, convert: Callable[[Decimal], int]) -> Ints:
        """What the number of each value converts to. Each distinct one is converted once."""
        used, codes = np.unique(values, return_inverse=True)
        converted = np.array([convert(self.numbers[number]) for number in used.tolist()], np.int64)
        return converted[codes].reshape(values.shape)


class MarketData:
    """Which values stand in the periods of a span."""

    def __init__(self, market: MarketValues, period_seconds: int, span: Span) -> None:
        self.market, self._period_seconds = market, period_seconds
        repeated = market.only(lambda name: name != CAPACITY_COST).values
        costs = market.only(lambda name: name == CAPACITY_COST).values
        costs = costs._replace(value=market.each(costs.value, to_cents))
        self._series = Contest(split(repeated, period_seconds, span, repeat=True), period_seconds, repeat=True)
        self._costs = Contest(split(costs, period_seconds, span), period_seconds)

    def conflicts(self) -> list[Conflict]:
        return sorted(self._series.conflicts() + self._costs.conflicts(), key=lambda conflict: conflict.second)

    @cached_property
    def standing(self) -> Values:
        """The pieces of every series but the capacity cost."""
        return self._series.standing()

    def series(self, starts: Ints | None = None) -> dict[int, Series]:
        """By the period's start: of these periods, or else of all."""
        standing, seconds = self.standing, self._period_seconds
        if starts is not None:
            standing = standing.take(np.isin(period_of(standing.start, seconds), starts))
        standing = standing.take(np.argsort(slots(standing.key, standing.start)))
        names, numbers = self.market.names, self.market.numbers
        fractions = {number: Fraction(numbers[number]) for number in np.unique(standing.value).tolist()}
        periods: defaultdict[int, dict[str, list[Sample]]] = defaultdict(dict)
        for key, start, length, number in zip(*(column.tolist() for column in standing[:4]), strict=True):
            periods[start - start % seconds].setdefault(names[key], []).append(Sample(length, fractions[number]))
        return dict(periods)

    def capacity_cents(self) -> dict[int, int]:
        standing = self._costs.standing()
        periods: Counter[int] = Counter()
        for start, cents in zip(standing.start.tolist(), standing.value.tolist(), strict=True):
            periods[start - start % self._period_seconds] += cents
        return periods
