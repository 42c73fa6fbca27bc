"""Times that are written as a count: a spreadsheet's days since 1900, or seconds or milliseconds since 1970."""

import re
from datetime import date
from fractions import Fraction

from gridsettle.model.periods import DAY, EARLIEST, LATEST, MINUTE, utc_text
from gridsettle.model.units import rounded

_DAYS, _SECONDS = re.compile(r"(\d{5})(?:[.,](\d{1,15}))?"), re.compile(r"(\d{10})(?:000|\.0)?")
_DAYS_BEFORE_1970 = (date(1970, 1, 1) - date(1899, 12, 30)).days
# A day's fraction with four decimals is off by no more.
_MOST_DRIFT_SECONDS = 5


def counted_time(text: str) -> str | None:
    """In ISO 8601. A spreadsheet's time is local, and the others are in UTC."""
    if found := _SECONDS.fullmatch(text):
        return utc_text(int(found[1])) if int(found[1]) < LATEST else None
    if not (found := _DAYS.fullmatch(text)):
        return None
    seconds = (Fraction(f"{found[1]}.{found[2] or 0}") - _DAYS_BEFORE_1970) * DAY
    nearest = rounded(seconds / MINUTE) * MINUTE
    is_sound = abs(seconds - nearest) <= _MOST_DRIFT_SECONDS and EARLIEST <= nearest < LATEST
    return utc_text(nearest).removesuffix("Z") if is_sound else None
