"""Market data by period: a price repeats over its periods, and a capacity cost is shared among them."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.facts import MarketValue
from gridsettle.model.fields import CAPACITY_COST
from gridsettle.model.periods import Span
from gridsettle.model.units import Flags, Ints, to_cents
from gridsettle.model.values import Numbered, Values
from gridsettle.rules.period import Sample, Series
from gridsettle.settle.split import slots, split
from gridsettle.settle.versions import Conflict, Contest


class Numbers(Numbered[Decimal]):
    """The distinct numbers of market data. What they convert to is kept for the next part of a history."""

    def __init__(self, things: Iterable[Decimal] = ()) -> None:
        super().__init__(things)
        self._converted: dict[tuple[object, ...], tuple[Ints, Flags]] = {}

    def each(self, indexes: Ints, convert: Callable[..., int], *arguments: int) -> Ints:
        """`convert(number, *arguments)` for each."""
        if (key := (convert, *arguments, size := len(self.things))) not in self._converted:
            self._converted[key] = np.zeros(size, np.int64), np.zeros(size, bool)
        results, is_known = self._converted[key]
        new = np.unique(indexes[~is_known[indexes]])
        results[new], is_known[new] = [convert(self.things[index], *arguments) for index in new.tolist()], True
        found: Ints = results[indexes]
        return found


class MarketValues(NamedTuple):
    """One area's values in all their versions. A key indexes `names`, and a value `numbers`."""

    names: Sequence[str]
    numbers: Numbers
    values: Values

    @classmethod
    def of(cls, facts: Sequence[MarketValue]) -> "MarketValues":
        """A value's origin indexes the facts."""
        return cls((), Numbers(), Values.of([])).plus(facts)

    def plus(self, facts: Sequence[MarketValue]) -> "MarketValues":
        names, numbers = Numbered(self.names), Numbers(self.numbers.things)
        keys, values = names.numbers(fact.series for fact in facts), numbers.numbers(fact.value for fact in facts)
        first = int(self.values.origin.max(initial=-1)) + 1
        rows = [(0, fact.start, fact.seconds, 0, fact.version, 0, n) for n, fact in enumerate(facts, first)]
        added = Values.of(rows)._replace(key=keys, value=values)
        return MarketValues(names.things, numbers, Values.joined([self.values, added]))

    def only(self, is_wanted: Callable[[str], bool]) -> "MarketValues":
        """The series whose names pass."""
        wanted = np.array(list(map(is_wanted, self.names)), bool)
        return self._replace(values=self.values.take(wanted[self.values.key]))


class MarketData:
    """Which values stand in the periods of a span."""

    def __init__(self, market: MarketValues, calendar: Calendar, span: Span) -> None:
        self.market, self._calendar = market, calendar
        repeated = market.only(lambda name: name != CAPACITY_COST).values
        costs = market.only(lambda name: name == CAPACITY_COST).values
        costs = costs._replace(value=market.numbers.each(costs.value, to_cents))
        self._series = Contest(split(repeated, calendar, span, repeat=True), calendar, repeat=True)
        self._costs = Contest(split(costs, calendar, span), calendar)

    def conflicts(self) -> list[Conflict]:
        return sorted(self._series.conflicts() + self._costs.conflicts(), key=lambda conflict: conflict.second)

    @cached_property
    def standing(self) -> Values:
        """The pieces of every series but the capacity cost."""
        return self._series.standing()

    def series(self, starts: Ints | None = None) -> dict[int, Series]:
        """By the period's start: of these periods, or else of all."""
        standing, calendar = self.standing, self._calendar
        if starts is not None:
            standing = standing.take(np.isin(calendar.start_of(standing.start), starts))
        standing = standing.take(np.argsort(slots(standing.key, standing.start)))
        names, numbers = self.market.names, self.market.numbers.things
        fractions = {number: Fraction(numbers[number]) for number in np.unique(standing.value).tolist()}
        periods: defaultdict[int, dict[str, list[Sample]]] = defaultdict(dict)
        columns = (standing.key, calendar.start_of(standing.start), standing.seconds, standing.value)
        for key, start, length, number in zip(*(column.tolist() for column in columns), strict=True):
            periods[start].setdefault(names[key], []).append(Sample(length, fractions[number]))
        return dict(periods)

    def capacity_cents(self) -> dict[int, int]:
        standing = self._costs.standing()
        periods: Counter[int] = Counter()
        for start, cents in zip(standing.start.tolist(), standing.value.tolist(), strict=True):
            periods[self._calendar.start_of(start)] += cents
        return periods
