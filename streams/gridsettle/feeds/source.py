"""How a source of prices is described. A market lists its own in its module `sources`, as `SOURCES`."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gridsettle.model.calendar import Calendar
from gridsettle.model.feed_status import Glimpse
from gridsettle.model.periods import DAY, Span, local_time, midnight

# The one topic that every source has. Any other is named after the series that it gives, or is STACKS.
PRICES = "prices"
# Activations. They take many calls, so they are asked for only where something is computed from them.
STACKS = "stacks"
_ALL_TIME = Span()


class Request(NamedTuple):
    path: str
    query: Mapping[str, str]


class Standing(NamedTuple):
    """What a reply says of itself: the lowest version that is not provisional, and the time that it withdraws."""

    final_from: int = 0
    withdrawn: Sequence[Span] = ()


class Join(NamedTuple):
    """`rows` reads a page, and raises ValueError. `reply` takes the span and the rows of each of its pages."""

    pages: Callable[[Span], int]
    rows: Callable[[bytes], Sequence[object]]
    reply: Callable[[Span, Sequence[Sequence[object]]], bytes]


@dataclass(frozen=True)
class Dataset:
    """One route of a source. `request` takes the area, a span, and the page's number from 0.

    A request covers at most `days`, and its ends lie on a multiple of `minutes`, or with None on local midnights.
    `has_more` tells a page that another follows. One that `stops_short` may give only the start of a span.
    With `join`, a span takes a fixed number of pages, which are kept as one reply.
    """

    name: str
    request: Callable[[str, Span, int], Request]
    _: KW_ONLY
    days: int
    minutes: int | None = 15
    holds: Span = _ALL_TIME
    has_more: Callable[[bytes], bool] = lambda body: False
    stops_short: bool = False
    standing: Callable[[bytes], Standing] = lambda body: Standing()
    join: Join | None = None

    def parts(self, span: Span, zone: ZoneInfo) -> Iterator[Span]:
        """As few as cover what it holds of the span."""
        span = span.within(self.holds)
        if span.start >= span.end:
            return
        span = Calendar.of(self.minutes).touched(span) if self.minutes else whole_days(span, zone)
        while span.start < span.end:
            end = min(days_later(span.start, self.days, zone), span.end)
            yield Span(span.start, end)
            span = Span(end, span.end)


class Minutes(NamedTuple):
    """An operator's estimate of the period under way. `read` raises ValueError for a reply of no use."""

    request: Callable[[], Request]
    read: Callable[[bytes], Glimpse]


@dataclass(frozen=True)
class Source:
    """`topics` has, for each kind of figure, its datasets in order of time. Each goes on where the last ended.

    `empty` is a pattern that only a reply without rows matches. A price is late once `late_minutes` have passed
    since the end of the newest one. `unrevised_before(now)` is the time before which rows no longer change.
    `rules` has, by area, the rule set that computes the price from the inputs that come with it.
    """

    name: str
    _: KW_ONLY
    title: str
    url: str
    credit: str
    areas: Collection[str]
    topics: Mapping[str, Sequence[Dataset]]
    empty: bytes
    late_minutes: int
    home_of: Collection[str] = ()
    unrevised_before: Callable[[int], int] = lambda now: now - 7 * DAY
    period_minutes: int = 15
    rules: Callable[[str], str | None] = lambda area: None
    minutes: Minutes | None = None
    token_header: str | None = None
    reply_seconds: int = 120
    advice: str = ""

    def variable(self, setting: str) -> str:
        return f"GRIDSETTLE_{self.name.upper()}_{setting}"


def whole_days(span: Span, zone: ZoneInfo) -> Span:
    return Span(days_later(span.start, 0, zone), days_later(span.end - 1, 1, zone))


def days_later(moment: int, days: int, zone: ZoneInfo) -> int:
    """The local midnight that many days after the one at or before the moment."""
    return midnight(local_time(moment, zone).date() + timedelta(days), zone)
