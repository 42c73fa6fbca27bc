"""Dates and times as people write them, turned into ISO 8601."""

import re
from collections.abc import Iterable
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from typing import Literal
from zoneinfo import ZoneInfo

from gridsettle.model.periods import MINUTE, clock_readings, parse_time, seconds_of
from gridsettle.model.refusal import quoted

Order = Literal["day-first", "month-first"]

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_DAY = re.compile(
    # A weekday's name may come first, in any language: `ti`, `Mo.,`, `segunda-feira,` or `Dienstag, den`.
    r"(?:[^\W\d_][^\s\d,.;:|]{0,19}(?:\.?,? |\.,?|,)){0,2}?(?:"
    r"(?P<y>\d{4})[-/.] ?(?P<m>\d\d?)[-/.] ?(?P<d>\d\d?)\.?"
    r"|(?P<a>\d\d?)(?P<mark>[-/.]) ?(?P<b>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d)"
    r"|(?:(?P<day>\d\d?)\.?[- ](?P<after>[a-z]{3,9})\.?[- ]|(?P<before>[a-z]{3,9})\.? (?P<day2>\d\d?),? )"
    r"(?P<year2>\d{4}|\d\d))(?:$|(?:t|,? +)(?P<rest>.+))"
)
_TIME = re.compile(
    r"(?P<hour>\d\d?)(?P<pass>[ab])?(?:(?P<mark>[:.+])(?P<minute>\d\d)(?:[:.](?P<second>\d\d)(?:[.,]0+)?)?)?"
    r" ?(?P<half>[ap]m)? ?\(?(?P<zone>z|utc|gmt|[a-z]{3,4}|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?)?\)?"
)
# "CET" stands for the zone's clocks all year, and for the second pass where autumn repeats an hour.
ZONES = {
    "cet": "Europe/Brussels",
    "cest": "Europe/Brussels",
    "eet": "Europe/Helsinki",
    "eest": "Europe/Helsinki",
    "wet": "Europe/Lisbon",
    "west": "Europe/Lisbon",
    "bst": "Europe/London",
    "utc": "UTC",
    "gmt": "UTC",
    "z": "UTC",
}
_USUAL = re.compile(r"(\d\d[./]\d\d[./]\d{4}) ([01]\d|2[0-3]):([0-5]\d)(?::00)?")
_SUMMER = ("cest", "eest", "west", "bst")
# As it is joined from columns for the year, the month, the day, the hour and perhaps the minute.
_IN_PARTS = re.compile(r"(\d{4}) (\d\d?) (\d\d?) (\d\d?)(?: (\d\d?))?")
_RANGE = re.compile(r"\s+(?:-|\u2013|->|to)\s+|(?<=[0-9]Z)/")


class Ambiguous(ValueError):
    """A date that is another in another country."""


def ends_of(text: str) -> tuple[str, str | None]:
    """`01.06.2025 00:00 - 00:15` has two; an end without a date takes the start's."""
    start, *end = _RANGE.split(text, maxsplit=1)
    if end and _USUAL.fullmatch(end[0]):
        return start, end[0]
    if end and not _DAY.fullmatch(_plain(end[0])) and (day := _DAY.fullmatch(_plain(start))) and day["rest"]:
        midnight = re.fullmatch("00?([:.]00)*", end[0].strip())
        return start, _plain(start)[: day.start("rest")] + ("24:00" if midnight else end[0])
    return start, end[0] if end else None


def holds_date(cell: str) -> bool:
    """Whether it is a date, with or without a time, and not several cells that were left unsplit."""
    return not re.search(r"[;\t|]", cell) and _DAY.fullmatch(_plain(cell)) is not None


def is_ambiguous(text: str, order: Order | None = None, zone: ZoneInfo | None = None) -> bool:
    try:
        written_time(ends_of(text)[0], order, zone)
    except ValueError as error:
        return isinstance(error, Ambiguous)
    return False


def order_shown(texts: Iterable[str]) -> Order | None:
    """By the first date that only one order can read."""
    for text in texts:
        if (day := _DAY.fullmatch(_plain(text))) and day["a"] and (int(day["a"]) > 12) != (int(day["b"]) > 12):
            return "day-first" if int(day["a"]) > 12 else "month-first"
    return None


@lru_cache(maxsize=1 << 16)
def written_time(text: str, order: Order | None, zone: ZoneInfo | None = None) -> datetime:
    """Raises ValueError. `zone` places a time that is marked as a pass of the repeated hour, such as `2B:00`."""
    if (usual := _USUAL.fullmatch(text)) and (midnight := _midnight(usual[1], order)):
        return midnight.replace(hour=int(usual[2]), minute=int(usual[3]))
    if parts := _IN_PARTS.fullmatch(text):
        text = "{}-{}-{} {}:{:0>2}".format(*parts.groups("0"))
    day = _DAY.fullmatch(_plain(text))
    time = day and _TIME.fullmatch(day["rest"] or "0")
    # After a T, `02+00` is ISO's hour with an offset.
    if not day or not time or (time["mark"] == "+" and not zone):
        return parse_time(text)
    try:
        return _placed(datetime.combine(_date(day, order), datetime.min.time()) + _of_day(time), time, zone)
    except Ambiguous:
        raise Ambiguous(
            f"{quoted(text)} may have the day or the month first; "
            "say which with --read dates=day-first or --read dates=month-first"
        ) from None
    except (ValueError, OverflowError) as error:
        read_as = f" with the {order.replace('-', ' ')}" if order and day["a"] else ""
        raise ValueError(f"{quoted(text)} is not a time{read_as}: {error}") from None


@lru_cache(maxsize=1 << 12)
def _midnight(day: str, order: Order | None) -> datetime | None:
    try:
        return written_time(day, order)
    except ValueError:
        return None


@lru_cache(maxsize=1 << 12)
def _is_steady(day: date, zone: ZoneInfo) -> bool:
    """Whether the clocks keep their offset from this day's start to the next one's end."""
    first = datetime.combine(day, datetime.min.time(), zone)
    return day.year < 9999 and first.utcoffset() == (first + timedelta(days=2)).utcoffset()


def minutes_between(start: datetime, end: datetime, zone: ZoneInfo) -> int:
    """On a local clock, the hour that autumn repeats makes an interval seem to end before it starts."""
    if start.tzinfo and end.tzinfo:
        seconds = seconds_of(end) - seconds_of(start)
    elif not (start.tzinfo or end.tzinfo) and (end - start).days == 0 and _is_steady(start.date(), zone):
        seconds = (end - start).seconds
    else:
        starts, ends = ([seconds_of(t)] if t.tzinfo else clock_readings(t, zone) for t in (start, end))
        shown = seconds_of(end.replace(tzinfo=None)) - seconds_of(start.replace(tzinfo=None))
        spans = [b - a for a in starts for b in ends if b > a]
        seconds = shown if shown in spans or not spans else min(spans)
    seconds += seconds % MINUTE == MINUTE - 1  # 00:14:59 is the last second of a quarter-hour
    if seconds <= 0 or seconds % MINUTE:
        raise ValueError(f"{end.isoformat()} is not a whole number of minutes after {start.isoformat()}")
    return seconds // MINUTE


def _plain(text: str) -> str:
    return " ".join(text[:100].lower().split())


def _date(day: re.Match[str], order: Order | None) -> date:
    if day["y"]:
        return date(int(day["y"]), int(day["m"]), int(day["d"]))
    if day["a"]:
        a, b = int(day["a"]), int(day["b"])
        # No country writes the month first between dots.
        if order is None and day["mark"] != "." and a != b and max(a, b) <= 12:
            raise Ambiguous
        month, number = (a, b) if order == "month-first" else (b, a)
    else:
        name, number = day["after"] or day["before"], int(day["day"] or day["day2"])
        month = next((n for n, month in enumerate(_MONTHS, 1) if month.startswith(name)), 0)
    year = day["year"] or day["year2"]
    return date(int(year) + (0 if len(year) == 4 else 1900 if year >= "90" else 2000), month, number)


def _of_day(time: re.Match[str]) -> timedelta:
    hour, minute, second = (int(time[part] or 0) for part in ("hour", "minute", "second"))
    if (hour, minute, second) > (24, 0, 0) or max(minute, second) > 59 or (time["half"] and not 1 <= hour <= 12):
        raise ValueError("no clock shows it")
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"] == "pm")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _placed(wall: datetime, time: re.Match[str], zone: ZoneInfo | None) -> datetime:
    label = time["zone"]
    if label and (offset := re.fullmatch(r"[a-z]*([+-])(\d\d?):?(\d\d)?", label)):
        minutes = int(offset[2]) * 60 + int(offset[3] or 0)
        return wall.replace(tzinfo=timezone(timedelta(minutes=int(offset[1] + "1") * minutes)))
    if label:
        if label not in ZONES:
            raise ValueError(f"the zone {label.upper()} is unknown")
        zone, second_pass = ZoneInfo(ZONES[label]), label not in _SUMMER
    elif time["pass"] or time["mark"] == "+":
        if zone is None:
            raise ValueError("to place it, name its zone with --read timezone=NAME")
        second_pass = time["pass"] != "a"
    else:
        return wall
    zoned = wall.replace(tzinfo=zone, fold=int(second_pass))
    # In the hour that spring skips, the folds are the other way round.
    skipped = zoned.replace(fold=0).timestamp() > zoned.replace(fold=1).timestamp()
    return wall.replace(
        tzinfo=timezone(zoned.replace(fold=int(second_pass != skipped)).utcoffset() or timedelta())
    )
