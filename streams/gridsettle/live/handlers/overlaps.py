"""What schedules and market data share: each is checked against the stored values that it overlaps."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

from gridsettle.live.intake import Intake, conflict_reason
from gridsettle.model.facts import MarketValue, Schedule, span_of
from gridsettle.model.periods import DAY, Span, united
from gridsettle.rules.area import Area
from gridsettle.settle.versions import Conflict

Fact = TypeVar("Fact", bound=Schedule | MarketValue)

# The time that the facts of one check may cover between them, which bounds the pieces in memory.
_SECONDS_AT_ONCE = 1000 * DAY


def in_groups(intake: Intake) -> Iterator[tuple[Area, dict[int, Any]]]:
    """The good facts of a delivery by their index, an area and a bounded amount at a time."""
    groups: defaultdict[str, dict[int, Any]] = defaultdict(dict)
    seconds: defaultdict[str, int] = defaultdict(int)
    for index, fact in intake.facts():
        groups[fact.area][index] = fact
        seconds[fact.area] += fact.seconds
        if seconds[fact.area] >= _SECONDS_AT_ONCE:
            del seconds[fact.area]
            yield intake.market.areas[fact.area], groups.pop(fact.area)
    yield from ((intake.market.areas[name], group) for name, group in groups.items())


def without_conflicts(
    intake: Intake,
    area: Area,
    given: dict[int, Fact],
    load: Callable[[Span], list[Fact]],
    conflicts_among: Callable[[Sequence[Fact], Span], list[Conflict]],
) -> dict[int, Fact]:
    """Rejects each fact that contradicts a stored or earlier one. Returns those that are new."""
    spans = united((periods_of(fact, area) for fact in given.values()), across=DAY)
    kept: dict[int, Fact] = {}
    for span in spans:
        stored = load(span)
        known = set(stored)
        new = {index: fact for index, fact in given.items() if fact.start in span and fact not in known}
        indexes = list(new)
        for conflict in conflicts_among([*stored, *new.values()], span):
            if conflict.second >= len(stored):
                index = indexes[conflict.second - len(stored)]
                intake.reject(index, conflict_reason(conflict.version, conflict.start))
                del new[index]
        kept |= new
    return kept


def periods_of(fact: Schedule | MarketValue, area: Area) -> Span:
    return area.calendar.touched(span_of(fact))
