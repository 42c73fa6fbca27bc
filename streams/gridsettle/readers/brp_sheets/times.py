"""Which columns of a sheet hold its times, and the clock that it states outside their headings."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from zoneinfo import ZoneInfo

from gridsettle.model.refusal import Refusal, Remedy, Undecided, at_place
from gridsettle.readers.brp_sheets.finding import BrpSheet
from gridsettle.readers.dialects.heading_zones import zone_in
from gridsettle.readers.tables.unknown_columns import (
    Found,
    Holds,
    Times,
    distinct_cells,
    listed,
    time_in,
    times_among,
)

_PARTS = tuple(
    map(
        re.compile,
        (
            "year|jahr|jaar|år|année|año",
            "month|monat|maand|måned|månad|mois|mes",
            "day|tag|dag|jour|día",
            "hours?|hr|stunde|uur|time|timme|heure|h?ora",
            "minute|minuut|minut|minuto",
        ),
    )
)
_HEADS_ZONES = re.compile(r"time_?zone|tz|zeitzone|tijdzone|tids[sz]one")
# Any other title may say when the file was made, or be the name of a company.
_OF_THE_CLOCK = re.compile(
    r"(?!.*(?<![-+\d])\d\d?:\d\d)(\S+$|.*(time|zeit|tijd|\btid|zone|heure|\(\S+\)))", re.IGNORECASE
)


def times_of(sheet: BrpSheet, columns: Sequence[Found]) -> Times:
    others = [each for each in columns if each.name not in sheet.roles]
    ways = times_among(others, sheet.times)
    has_only_days = all(map(_is_a_day_alone, ways))
    if sheet.times and (len(ways) != 1 or has_only_days):
        return Times({"start": [each for name in sheet.times for each in columns if each.name == name]})
    if len(ways) < 2 and has_only_days and (parts := _in_parts(others, ways[0].columns["start"] if ways else [])):
        return _from_hours(sheet, parts)
    if len(ways) == 1:
        return ways[0]
    cause = (
        "several columns may be its time"
        if ways
        else "no column holds times that can be read, such as 2025-06-01 00:15"
    )
    chosen = ([("time", each.heading) for own in way.columns.values() for each in own] for way in ways)
    remedies = [Remedy(f"For {' and '.join(repr(text) for _, text in each)}", each) for each in chosen]
    raise Undecided(f"{sheet.grid.source}: {cause}. It has the columns:{listed(columns)}", remedies)


def stated_zone(sheet: BrpSheet, columns: Sequence[Found], times: Times) -> ZoneInfo | None:
    """Under the time's heading, in a column of its own, or in a title. None where the heading names one."""
    timing = [each for own in times.columns.values() for each in own]
    with at_place(sheet.grid.source):
        if any(_names_zone(each.heading) for each in timing):
            return None
        under = [each.cells[0] for each in timing if each.cells and not time_in(each.cells[0])]
        titles = [title for title in sheet.grid.titles if _OF_THE_CLOCK.match(title)]
        for texts in (under, *_columns_of_zones(sheet, columns), titles):
            if len(zones := set(filter(None, map(zone_in, texts)))) > 1:
                clocks = " and ".join(sorted(zone.key for zone in zones))
                advice = "give each time its offset from UTC, or all of them one clock with --read timezone=NAME"
                raise Refusal(f"{sheet.grid.source}: names the clocks {clocks}; {advice}")
            if zones:
                return zones.pop()
    return None


def _names_zone(heading: str) -> bool:
    with suppress(ValueError):
        return zone_in(heading) is not None
    return True


def _columns_of_zones(sheet: BrpSheet, columns: Sequence[Found]) -> Iterator[list[str]]:
    return (list(distinct_cells(sheet.grid, each)) for each in columns if _HEADS_ZONES.fullmatch(each.name))


def _is_a_day_alone(way: Times) -> bool:
    return [each.holds for own in way.columns.values() for each in own] == [Holds.DAYS]


def _in_parts(columns: Sequence[Found], day: list[Found]) -> list[Found]:
    """A date, or a year, a month and a day, with an hour and perhaps a minute."""
    numbers = [each for each in columns if each.holds is Holds.NUMBERS]
    year, month, number, hour, minute = ([c for c in numbers if part.fullmatch(c.name)][:1] for part in _PARTS)
    if day and hour and not minute:
        return day + hour
    return year + month + number + hour + minute if year and month and number and hour else []


def _from_hours(sheet: BrpSheet, parts: list[Found]) -> Times:
    hours = parts[1 if len(parts) == 2 else 3]
    if "0" in hours.cells or "00" in hours.cells:
        return Times({"start": parts})
    named = [("time", each.heading) for each in parts]
    raise Undecided(
        f"{sheet.grid.source}: {hours.label} may count the hours from 0 or from 1.",
        [
            Remedy("If hour 7 starts at 07:00", named),
            Remedy("If hour 7 ends at 07:00", [*named, sheet.advice("stamps=end")]),
        ],
    )
