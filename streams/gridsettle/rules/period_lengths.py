"""`period_minutes` as a market file writes it: one number, or a table of local dates."""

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


def as_written(clock: Clock) -> int | dict[str, int]:
    """The inverse of `calendar_of`, fit for JSON."""
    calendar = clock.calendar
    later = {local_time(at, clock.zone).date().isoformat(): calendar.minutes_at(at) for at in calendar.changes}
    first = calendar.minutes_at(EARLIEST)
    return {f"{limits.FIRST_YEAR}-01-01": first} | later if later else first


def _minutes(value: object) -> int:
    if (number := parse_decimal(value)) not in PERIOD_MINUTES:
        raise ValueError(f"{value if isinstance(value, int) else quoted(value)} is not one of 5, 15, 30, 60")
    return int(number)
