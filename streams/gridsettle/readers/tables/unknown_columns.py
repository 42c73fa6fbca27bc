"""What the columns of an unknown table hold, to judge by their headings and their first cells."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import datetime, time
from enum import Enum
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from gridsettle.model import arrays
from gridsettle.readers.columns import FOREIGN_MISSING
from gridsettle.readers.dialects.counted_times import counted_time
from gridsettle.readers.dialects.dates import ends_of, written_time
from gridsettle.readers.dialects.heading_zones import without_zone
from gridsettle.readers.grid import Grid, NoCells

_SAMPLED = 300
_NUMBER = re.compile(r"[-+\u2212]?[\d.,'\s]*\d[.,]?([eE][-+]?\d+)?")
_CLOCK = re.compile(r"\d\d?[ab]?:\d\d.{0,30}|[012]?\d\s*[-\u2013]\s*[012]?\d", re.IGNORECASE)
_UNIT = re.compile(r"(?<![^\W_])(?<!/)(?<!/ )(?<!per.)([mk]?wh/h|[mk]?wh|[mk]w|(?<=[\[(])w(?=[\])]))(?![^\W_]|/)")
_OF_TIMES = re.compile(r"^$|^ts$|time|dat[eu]|zeit|tijd|stamp|start|epoch|from|\bend", re.IGNORECASE)
_OF_A_TIME = r"time\w*|dat\w+|\w*zeit\w*|tijd\w*|tid\w*|stamp|hour|uur|h?ora|heure|godz\w*"
_ENDS = re.compile(rf"(?:end|eind|slut)(?:s|e|t|ed|ing)?(?:{_OF_A_TIME})?|loppu\w*|until|fine?")
# These stand in other phrases too, as in `Data do registo`.
_UP_TO = re.compile(
    rf"\b(?:to|till?|bis|tot|hasta|do)(?:$| (?:{_OF_A_TIME}|lo[ck]a+l\w*|[ie][nx][ck]l\w*|[dmyhsjt]+|\d+)\b)"
)
_NOT_OF_DELIVERY = re.compile(r"issued?|created?|creation|updated?|published|modified|received|submitted")
_PERIODS = re.compile(r"period\w*|isp|pte|ptu|sp|mtu|interval|quarter\w*|qh|hours?|he|stunde|uur|heure|ora|hora")
AREAS = re.compile(r"areas?|zones?|mba|bzn")
_MINUTES_BY_PERIODS = {25: 60, 50: 30, 100: 15, 300: 5}


class Holds(Enum):
    """Each value is its name for a user."""

    TIMES = "times"
    DAYS = "dates"
    CLOCK = "times of day"
    NUMBERS = "numbers"
    TEXT = "text"
    NOTHING = "blank"


class Found(NamedTuple):
    """`name` is the column's in the grid, and `position` counts from 1. `cells` are the first that are filled."""

    name: str
    heading: str
    position: int
    holds: Holds
    cells: Sequence[str]

    @property
    def words(self) -> list[str]:
        return words_of(self.heading)

    def says(self, pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, self.words))

    def unit(self, below: Mapping[str, str]) -> str | None:
        """From its heading, or from the row that `units_below` found."""
        return unit_in(f"{self.heading} ({below.get(self.name)})")

    @property
    def label(self) -> str:
        return repr(self.heading) if self.heading else f"column {self.position}"


class Times(NamedTuple):
    """By our columns start, end and period. Several are joined, as a date and a time are."""

    columns: dict[str, list[Found]]
    minutes: int | None = None  # of a numbered period


def columns_of(grid: Grid) -> list[Found]:
    names = list(dict.fromkeys(grid.header))
    found, first = [], _first_cells(grid, names)
    for name in names:
        cells, position = (
            [cell for cell in first.get(name, ()) if cell.lower() not in FOREIGN_MISSING],
            grid.header.index(name),
        )
        if _OF_TIMES.search(heading := grid.headings[position]):
            cells = [counted_time(cell) or cell for cell in cells]
        found.append(Found(name, heading, position + 1, _kind(cells), cells))
    return found


def _first_cells(grid: Grid, names: Sequence[str]) -> dict[str, list[str]]:
    try:
        first = next((chunk.cells for chunk in grid.chunks(names, ()) if chunk.cells.num_rows), None)
    except NoCells:
        return {
            name: cells for each in names if len(names) > 1 for name, cells in _first_cells(grid, [each]).items()
        }
    return {
        name: arrays.as_text(arrays.whole(first[name]).drop_null()[:_SAMPLED]).to_pylist()
        for name in names
        if first
    }


def distinct_cells(grid: Grid, column: Found) -> dict[str, str]:
    """Of the whole column, each with the place of its first row."""
    places: dict[str, str] = {}
    for chunk in grid.chunks([column.name], ()):
        distinct, codes = arrays.encode(arrays.whole(chunk.cells[column.name]))
        texts = arrays.as_text(distinct).to_pylist()
        for row in sorted(np.unique(codes, return_index=True)[1].tolist()):
            if text := texts[codes[row]]:
                places.setdefault(text, chunk.place(row))
    return places


def units_below(columns: Sequence[Found]) -> dict[str, str]:
    """By their names, the columns' first cells, if those are a row of units."""
    first = {each.name: each.cells[0] for each in columns if each.cells}
    return first if all(unit_in(f"({cell})") and len(cell) < 12 for cell in first.values()) else {}


def words_of(heading: str) -> list[str]:
    """`TimeUTC` has two, and so has `park1`."""
    return re.findall(r"[^\W\d_]+|\d+", _spaced(heading).lower())


def _spaced(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)


def unit_in(text: str) -> str | None:
    """The one unit of energy or power that a heading names. A price per MWh names none."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[Mk]Wh?\b)", " ", normalize("NFKC", text)).lower()
    units = {unit.replace("h/h", "") for unit in _UNIT.findall(spaced)}
    return units.pop() if len(units) == 1 else None


def times_among(columns: Sequence[Found], named: Collection[str] = ()) -> list[Times]:
    """Each way in which the table may say when its rows are. `named` are the columns that the user chose."""
    columns = [each for each in columns if (each.name in named if named else not each.says(_NOT_OF_DELIVERY))]
    stamps, days, clocks = (
        [c for c in columns if c.holds is kind] for kind in (Holds.TIMES, Holds.DAYS, Holds.CLOCK)
    )
    if stamps:
        return _stamped(stamps)
    if days and clocks:
        (first_days, last_days), (starts, ends) = _by_end(days), _by_end(clocks)
        starts, ends = _told_apart(starts, ends)
        end = {"end": [(last_days or days)[0], ends[0]]} if ends else {}
        return [Times({"start": [day, start]} | end) for day in first_days for start in starts] or [Times(end)]
    numbered = (c for c in columns if c.holds is Holds.NUMBERS and (named or c.says(_PERIODS)))
    ways = [way for column in numbered for day in days if (way := _numbered(day, column))]
    return ways or [Times({"start": [day]}) for day in days]


def _by_end(columns: Sequence[Found]) -> tuple[list[Found], list[Found]]:
    ends = [
        c for c in columns if c.says(_ENDS) or _UP_TO.search(" ".join(words_of(without_zone(_spaced(c.heading)))))
    ]
    return [each for each in columns if each not in ends], ends


def _told_apart(starts: list[Found], ends: list[Found]) -> tuple[list[Found], list[Found]]:
    """Whatever their headings, the second of two is the end if each row ends where its neighbour starts."""
    if len(starts) == 2 and not ends and min(len(each.cells) for each in starts) > 1:
        since, until = (each.cells[:4] for each in starts)
        if since[1:] == until[:-1] or since[:-1] == until[1:]:
            return starts[:1], starts[1:]
    return starts, ends


def _stamped(stamps: Sequence[Found]) -> list[Times]:
    starts, ends = _told_apart(*map(_most_telling, _by_end(stamps)))
    if not starts:
        return [Times({"end": [end]}) for end in ends]
    # An end on another clock than the start's would give a wrong length.
    ends = [end for end in ends if _is_zoned(end) == _is_zoned(starts[0])]
    return [Times({"start": [start]} | ({"end": ends} if len(ends) == 1 else {})) for start in starts]


def _most_telling(stamps: list[Found]) -> list[Found]:
    """Those that change from row to row; of those, any that say their clock; and of equal ones, the first."""
    most = max((len(set(each.cells)) for each in stamps), default=0)
    stamps = [each for each in stamps if 2 * len(set(each.cells)) > most]
    stamps = list(filter(_is_zoned, stamps)) or stamps
    distinct: dict[tuple[datetime | None, ...], Found] = {}
    for each in stamps:
        distinct.setdefault(tuple(map(time_in, each.cells[:20])), each)
    return list(distinct.values())


def _is_zoned(column: Found) -> bool:
    """By a clock that repeats no hour."""
    times = filter(None, map(time_in, column.cells[:20]))
    return bool(re.search("utc|gmt", column.heading.lower())) or any(each.tzinfo for each in times)


def _numbered(day: Found, column: Found) -> Times | None:
    """Periods that count from 1, or hours that count from 0. It takes a whole day to show which."""
    numbers = {int(cell) for cell in column.cells if cell.isascii() and cell.isdecimal() and len(cell) < 4}
    if numbers == set(range(24)):
        return Times({"start": [day, column]})
    for most, minutes in _MINUTES_BY_PERIODS.items():
        if numbers and min(numbers) == 1 and most * 23 // 25 <= max(numbers) <= most:
            return Times({"start": [day], "period": [column]}, minutes)
    return None


def _kind(cells: Sequence[str]) -> Holds:
    """By most cells, so that a bad one is refused in its row, and does not hide the column."""
    kinds = Counter(map(_kind_of_cell, cells[:30]))
    if kinds[Holds.TIMES] or kinds[Holds.DAYS]:
        is_daily = not kinds[Holds.TIMES] and not any(
            (t := time_in(cell)) and t.time() != time.min for cell in cells
        )
        kinds[Holds.DAYS if is_daily else Holds.TIMES] = kinds.pop(Holds.TIMES, 0) + kinds.pop(Holds.DAYS, 0)
    return kinds.most_common(1)[0][0] if cells else Holds.NOTHING


def _kind_of_cell(cell: str) -> Holds:
    if moment := time_in(cell):
        return Holds.DAYS if moment.time() == time.min and not moment.tzinfo else Holds.TIMES
    return Holds.CLOCK if _CLOCK.fullmatch(cell) else Holds.NUMBERS if _NUMBER.fullmatch(cell) else Holds.TEXT


def time_in(cell: str) -> datetime | None:
    for order in ("day-first", "month-first"):
        with suppress(ValueError):
            return written_time(ends_of(cell)[0], order)
    return None


def listed(columns: Sequence[Found]) -> str:
    """For a refusal: a line for each column."""
    shown = [each for each in columns if each.heading or each.cells][:40]
    return "".join(
        f"\n  {each.label}: {each.holds.value}" + (f", such as {each.cells[0][:40]!r}" if each.cells else "")
        for each in shown
    )
