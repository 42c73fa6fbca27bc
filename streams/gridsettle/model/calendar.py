"""Where an area's periods begin and end. Their length may change at dates."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from gridsettle.model.periods import EARLIEST, MINUTE, Span, united
from gridsettle.model.units import Ints

OneOrMany = TypeVar("OneOrMany", int, Ints)


@dataclass(frozen=True, order=True)
class Calendar:
    """Periods last `lengths[0]` seconds, and from each moment of `changes` on the next length.

    A period starts on a multiple of its length. All periods are numbered in order, without a gap.
    """

    lengths: tuple[int, ...]
    changes: tuple[int, ...] = ()

    @classmethod
    def of(cls, minutes: int, *later: tuple[int, int]) -> "Calendar":
        """`later` are moments in order, each with its minutes. A period under way keeps its length."""
        lengths, changes = [minutes * MINUTE], []
        for since, length in ((since, each * MINUTE) for since, each in later):
            if since <= EARLIEST:
                lengths = [length]
            elif length != lengths[-1]:
                longer = max(length, lengths[-1])
                changes.append(-(-since // longer) * longer)
                lengths.append(length)
        return cls(tuple(lengths), tuple(changes))

    def seconds_at(self, moment: OneOrMany) -> Any:
        """The length of the period that holds a moment. It is one number for many where it never changes."""
        return _pick(self.lengths, self.changes, moment)

    def minutes_at(self, moment: int) -> int:
        return int(self.seconds_at(moment) // MINUTE)

    def number(self, moment: OneOrMany) -> OneOrMany:
        """That of the period that holds a moment."""
        steps: OneOrMany = moment // self.seconds_at(moment)
        if self.changes:
            steps += _pick(self._shifts, self.changes, moment)
        return steps

    def start(self, number: OneOrMany) -> OneOrMany:
        """The inverse of `number`."""
        steps = number - _pick(self._shifts, self._firsts, number) if self.changes else number
        start: OneOrMany = steps * _pick(self.lengths, self._firsts, number)
        return start

    def start_of(self, moment: OneOrMany) -> OneOrMany:
        seconds = self.seconds_at(moment)
        start: OneOrMany = moment // seconds * seconds
        return start

    def end_of(self, moment: OneOrMany) -> OneOrMany:
        end: OneOrMany = self.start_of(moment) + self.seconds_at(moment)
        return end

    def period(self, moment: int) -> Span:
        return Span(self.start_of(moment), self.end_of(moment))

    def whole(self, span: Span) -> Span:
        """The periods that start in the span, with both ends on a border."""
        return Span(self.end_of(span.start - 1), self.end_of(span.end - 1))

    def touched(self, span: Span) -> Span:
        """The periods that overlap the span."""
        return Span(self.start_of(span.start), self.end_of(span.end - 1))

    def with_period_before(self, span: Span) -> Span:
        """Of whole periods. A formula may look that far back."""
        return Span(self.start_of(span.start - 1), span.end)

    def count(self, *spans: Span) -> int:
        """Of the periods that start in them."""
        return sum(self.number(span.end - 1) - self.number(span.start - 1) for span in spans)

    def starts(self, span: Span) -> Ints:
        return self.start(np.arange(self.number(span.start - 1), self.number(span.end - 1)) + 1)

    def runs(self, starts: Iterable[int]) -> list[Span]:
        """The periods with these starts, joined where they touch."""
        return united(map(self.period, starts))

    def cut(self, span: Span, periods: int) -> list[Span]:
        """A span of whole periods in parts of at most so many."""
        firsts = [self.start(n) for n in range(self.number(span.start), self.number(span.end), periods)]
        return [Span(*ends) for ends in zip(firsts, [*firsts[1:], span.end], strict=False)]

    def minutes_in(self, span: Span) -> list[int]:
        """The lengths of the span's periods, in order of time."""
        return [
            self.minutes_at(at) for at in (span.start, *(at for at in self.changes if span.start < at < span.end))
        ]

    def differs_from(self, other: "Calendar") -> list[Span]:
        """Where the two have other periods."""
        borders = sorted({Span().start, Span().end, *self.changes, *other.changes})
        stretches = map(Span, borders, borders[1:])
        return united(each for each in stretches if self.seconds_at(each.start) != other.seconds_at(each.start))

    @cached_property
    def _shifts(self) -> list[int]:
        shifts = [0]
        for change, before, after in zip(self.changes, self.lengths, self.lengths[1:], strict=False):
            shifts.append(shifts[-1] + change // before - change // after)
        return shifts

    @cached_property
    def _firsts(self) -> list[int]:
        return [self.number(change) for change in self.changes]


def _pick(table: Sequence[int], borders: Sequence[int], at: int | Ints) -> Any:
    if not borders:
        return table[0]
    if isinstance(at, np.ndarray):
        return np.array(table)[np.searchsorted(borders, at, "right")]
    return table[bisect_right(borders, at)]
