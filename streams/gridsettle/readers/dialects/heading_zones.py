"""The clock that a heading names for its column of times, as `TimeUTC` and `Start (CET/CEST)` do."""

import re
from contextlib import suppress
from datetime import datetime
from zoneinfo import ZoneInfo

from gridsettle.readers.columns import column_name
from gridsettle.readers.dialects.dates import ZONES

_CIVIL = {name: zone for name, zone in ZONES.items() if zone != "UTC" and name != "west"} | dict.fromkeys(
    ("mez", "mesz", "seč", "selč"), ZONES["cet"]
)
_GLUED = "time|date|stamp|hour|start|end|zeit"
_CLOCK = re.compile(
    rf"(?<![^\W\d_])(?:(?P<civil>{'|'.join(_CIVIL)})(?![^\W\d_])"
    r"|(?:utc|gmt|zulu)(?![^\W\d_])(?: ?(?P<sign>[-+\u2212]) ?(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?)?)"
)
_NAMED = re.compile(r"\b(?:Europe|Atlantic|America|Asia|Africa|Australia|Pacific)/[A-Za-z_]+")
# Such a heading gives the winter offset of a clock that changes.
_CHANGING = re.compile(r"lo[ck]a+l|\bdst\b|\d ?/ ?(utc|gmt)? ?[-+]?\d|:\d\d\) \w")


def zone_in(heading: str) -> ZoneInfo | None:
    """`UTC+1` is that offset all year. Raises ValueError for an offset that is not of whole hours."""
    if named := _NAMED.search(heading):
        with suppress(KeyError, ValueError, OSError):
            return ZoneInfo(named[0])
    words = _words(heading)
    clocks = list(_CLOCK.finditer(words))
    if civil := next((clock["civil"] for clock in clocks if clock["civil"]), None):
        return ZoneInfo(_CIVIL[civil])
    if len(clocks) != 1 or _CHANGING.search(words):
        return None
    hours = int(clocks[0]["hours"] or 0)
    if hours > 12 or int(clocks[0]["minutes"] or 0):
        raise ValueError("names an offset that is not read; give the zone with --read timezone=NAME")
    # These names have the sign the other way round.
    return ZoneInfo(f"Etc/GMT{'-' if clocks[0]['sign'] == '+' else '+'}{hours}" if hours else "UTC")


def without_zone(heading: str) -> str:
    """The column's name with its clock taken out: `start` for `Start (UTC)`."""
    words = _words(_NAMED.sub("utc", heading))
    if not _CLOCK.search(words):
        return column_name(heading)
    return "_".join(re.findall(r"[^\W_]+", _CLOCK.sub("", words)))


def run_alike(one: ZoneInfo, other: ZoneInfo) -> bool:
    seasons = (datetime(2025, month, 1, tzinfo=one) for month in (1, 7))
    return all(day.utcoffset() == day.astimezone(other).utcoffset() for day in seasons)


def _words(heading: str) -> str:
    """West is mostly a place, and a clock only as in `(WEST)` and `WET/WEST`."""
    heading = re.sub(r"(?<=[(\[/])WEST\b", "WET", heading)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading).lower()
    return re.sub(rf"({_GLUED})(?=utc|gmt|cet)|(utc|gmt)(?={_GLUED})", r"\g<0> ", spaced)
