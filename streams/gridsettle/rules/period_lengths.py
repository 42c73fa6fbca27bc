"""`period_minutes` as a market file writes it: one number, or a table of local dates."""

from collections.abc import Mapping
from datetime import date
from zoneinfo import ZoneInfo

from gridsettle.model import limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import EARLIEST, PERIOD_MINUTES, Clock, local_time, midnight
from gridsettle.model.refusal import quoted
from gridsettle.model.units import parse_decimal
from gridsettle.rules.parameters import dated


def calendar_of(given: object, usual: int, zone: ZoneInfo) -> Calendar:
    """The first length holds before its date too, unless it is the only one: then the `usual` length does."""
    steps = dated(usual if given is None else given, _minutes)
    if steps[-1][0].year > limits.LAST_YEAR:
        raise ValueError(f"{steps[-1][0]} is after the year {limits.LAST_YEAR}")
    first = steps[0][1] if len(steps) > 1 or steps[0][0] == date.min else _minutes(usual)
    return Calendar.of(first, *((midnight(day, zone), minutes) for day, minutes in steps))


def lengths_by_day(clock: Clock) -> dict[date, int]:
    """The inverse of `calendar_of`: the minutes, by the day from which each holds."""
    calendar = clock.calendar
    later = {local_time(at, clock.zone).date(): calendar.minutes_at(at) for at in calendar.changes}
    return {date(limits.FIRST_YEAR, 1, 1): calendar.minutes_at(EARLIEST)} | later


def as_written(clock: Clock) -> int | dict[str, int]:
    """Fit for JSON."""
    lengths = lengths_by_day(clock)
    return {str(day): each for day, each in lengths.items()} if len(lengths) > 1 else lengths.popitem()[1]


def as_setting(lengths: Mapping[date, int]) -> str:
    """The line of a market file."""
    if len(lengths) == 1:
        return f"period_minutes = {next(iter(lengths.values()))}"
    return f"period_minutes = {{ {', '.join(f'{day} = {each}' for day, each in lengths.items())} }}"


def _minutes(value: object) -> int:
    if (number := parse_decimal(value)) not in PERIOD_MINUTES:
        raise ValueError(f"{value if isinstance(value, int) else quoted(value)} is not one of 5, 15, 30, 60")
    return int(number)
