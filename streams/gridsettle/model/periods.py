"""Time. A moment is whole seconds since 1970 in UTC; a period is half-open and named by its start."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal, at_place, quoted

if TYPE_CHECKING:
    from gridsettle.model.calendar import Calendar

MINUTE = 60
HOUR = 3600
DAY = 86_400
PERIOD_MINUTES = (5, 15, 30, 60)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECOND = timedelta(seconds=1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d|$)|\d{8}T\d")


def seconds_of(moment: datetime) -> int:
    """A moment with no zone is taken as UTC."""
    return (moment.replace(tzinfo=moment.tzinfo or UTC) - _EPOCH) // _SECOND


# Facts lie between these. A meter's validity may be open, which is stored as the same bounds.
EARLIEST = seconds_of(datetime(limits.FIRST_YEAR, 1, 1, tzinfo=UTC))
LATEST = seconds_of(datetime(limits.LAST_YEAR + 1, 1, 1, tzinfo=UTC))


@lru_cache(maxsize=1 << 16)
def utc_text(moment: int) -> str:
    return (_EPOCH + moment * _SECOND).isoformat()[:19] + "Z"


def local_time(moment: int, zone: ZoneInfo) -> datetime:
    return (_EPOCH + moment * _SECOND).astimezone(zone)


def midnight(day: date, zone: ZoneInfo) -> int:
    return seconds_of(datetime(day.year, day.month, day.day, tzinfo=zone))


def clock_readings(wall: datetime, zone: ZoneInfo) -> list[int]:
    """The moments at which the zone's clocks show this time: none in spring's gap, two in autumn."""
    first, second = (seconds_of(wall.replace(tzinfo=zone, fold=fold)) for fold in (0, 1))
    return [first] if first == second else [first, second] if first < second else []


@lru_cache(maxsize=1 << 16)
def parse_time(text: str) -> datetime:
    """ISO 8601, with or without an offset. A date alone is its midnight."""
    clean = text.strip().upper()
    try:
        if not _ISO.match(clean):
            raise ValueError
        return datetime.fromisoformat(clean)
    except ValueError:
        raise ValueError(f"{quoted(text)} is not an ISO 8601 time, such as 2025-06-01T22:00:00Z") from None


def moment_of(text: str) -> int:
    """The inverse of `utc_text`."""
    return seconds_of(parse_time(text))


class Clock(NamedTuple):
    """What an area lends to a fact that leaves out its offset or its length."""

    zone: ZoneInfo
    calendar: "Calendar"

    def moment(self, time: datetime) -> int:
        if time.tzinfo is not None:
            return seconds_of(time)
        match clock_readings(time, self.zone):
            case [moment]:
                return moment
            case []:
                raise ValueError(f"{time.isoformat()} does not exist in {self.zone}: the clocks skip it")
        raise ValueError(f"{time.isoformat()} occurs twice in {self.zone}: give its offset from UTC")

    def start(self, time: datetime) -> int:
        """The start of a fact."""
        if time.microsecond:
            raise ValueError(f"{time.isoformat()} is not a whole second")
        if not EARLIEST <= (moment := self.moment(time)) < LATEST:
            years = f"{limits.FIRST_YEAR} to {limits.LAST_YEAR}"
            raise ValueError(f"{time.isoformat()} is outside the years {years}")
        return moment

    def minutes_from(self, time: datetime, seconds_before: int = 0) -> int:
        """The length of the period that holds a time, even one that the clocks skip or show twice."""
        return self.calendar.minutes_at(seconds_of(time.replace(tzinfo=time.tzinfo or self.zone)) - seconds_before)

    def bound(self, time: datetime) -> int:
        """An end of a meter's validity. Registers write 1900 and 9999 for an open one."""
        return min(max(self.moment(time), EARLIEST), LATEST)

    def deadline(self, time: datetime) -> int:
        """A submission's time, rounded up: half a second after the gate is late."""
        return self.start(time.replace(microsecond=0)) + (time.microsecond > 0)


def shared_clock(clocks: Sequence[Clock], needs_zone: bool, needs_minutes: bool) -> Clock | None:
    """One that reads a fact as all of them would, or None where they differ in what it needs."""
    readings = {(needs_zone and clock.zone, needs_minutes and clock.calendar) for clock in clocks}
    return clocks[0] if len(readings) == 1 else None


@dataclass(frozen=True, order=True)
class Span:
    """The periods that start in [start, end)."""

    start: int = EARLIEST
    end: int = LATEST

    @classmethod
    def between(cls, since: object, until: object, clock: Clock) -> "Span":
        """From a user's --from and --to: dates or times, local unless they carry an offset."""
        with at_place("--from, --to"):
            start = EARLIEST if since is None else clock.bound(parse_time(str(since)))
            end = LATEST if until is None else clock.bound(parse_time(str(until)))
        if start >= end:
            raise Refusal(f"the span is empty: --to ({until}) is exclusive and must be after --from ({since})")
        return cls(start, end)

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end

    def within(self, other: "Span") -> "Span":
        return Span(max(self.start, other.start), min(self.end, other.end))

    def __contains__(self, moment: int) -> bool:
        return self.start <= moment < self.end

    def __str__(self) -> str:
        return f"{utc_text(self.start)} to {utc_text(self.end)}"


def united(spans: Iterable[Span], across: int = 0) -> list[Span]:
    """In order, and joined where they overlap, touch, or lie at most `across` seconds apart."""
    joined: list[Span] = []
    for span in sorted(set(spans)):
        if joined and span.start <= joined[-1].end + across:
            joined[-1] = Span(joined[-1].start, max(joined[-1].end, span.end))
        else:
            joined.append(span)
    return joined


def without(span: Span, others: Iterable[Span]) -> list[Span]:
    """What is left of a span."""
    borders = [moment for each in united(filter(span.overlaps, others)) for moment in (each.start, each.end)]
    ends = [span.start, *borders, span.end]
    return [Span(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True) if start < end]


def common(some: Iterable[Span], others: Sequence[Span]) -> list[Span]:
    """The time that lies in both."""
    return [one.within(other) for one in some for other in others if one.overlaps(other)]


def hull(spans: Collection[Span]) -> Span:
    return Span(min(span.start for span in spans), max(span.end for span in spans))


def length(spans: Iterable[Span]) -> int:
    """In seconds, of spans that do not overlap."""
    return sum(span.end - span.start for span in spans)
