"""Finds the header among a table's first rows: by the headings that are known, and else by its shape."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from gridsettle.readers.columns import column_name
from gridsettle.readers.dialects.dates import holds_date
from gridsettle.readers.headings import TITLE_ROWS, Headings

Rows = Sequence[Sequence[str]]

# The shape of a header shows in the rows below it.
ROWS_SEEN = TITLE_ROWS + 20
_CELLS_SEEN = 40
_MOST_TIMES_OF_DAY = 8  # a row with more is a header of intervals
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d(?![\d.,;\t|])[^;\t|]*")
_NUMBER = re.compile(r"[-+\u2212]?\d[\d.,' \xa0]*([eE][-+]?\d+)?")
_UNIT = re.compile(r"[\[(]?(\w+/)?([km]?wh?|utc|cet|%)?[\])]?", re.IGNORECASE)
_DATE, _DATE_AND_TIME, _TIME, _FIGURE, _TEXT, _BLANK = "dDtnx "


class Found(NamedTuple):
    """`reading` is the index of the way to split the rows into cells."""

    reading: int
    row: int


def find_header(readings: Sequence[Rows], headings: Headings) -> Found | None:
    """`readings` are the same rows, split in each way that is possible. Cells are trimmed."""
    cells = {
        Found(reading, row): rows[row]
        for row in range(min(len(readings[0]), TITLE_ROWS))
        for reading, rows in enumerate(readings)
    }

    def wanted(at: Found) -> int:
        return len(headings.wanted & set(map(column_name, cells[at])))

    scores = {at: headings.likeness(each) for at, each in cells.items()}
    known = max(scores, key=lambda at: (scores[at], -at.row, len(cells[at])), default=None)
    if known is None or (scores[known] > 2 and not headings.wanted and not _has_date(cells[known])):
        return known
    by_shape = [Found(n, row) for n, rows in enumerate(readings) if (row := _above_times(rows)) is not None]
    shaped = max(by_shape, key=lambda at: len(cells[at]), default=None)
    if scores[known]:
        if shaped is None or shaped.row <= known.row:
            return known
        if wanted(shaped) > max(wanted(known), scores[known] > 1):
            return shaped
        # A title may use a word or two of ours.
        is_narrower = bool(cells[shaped][0]) and _filled(cells[known]) < _filled(cells[shaped])
        is_timed = any(headings.heads_times(column_name(cell)) for cell in cells[known][:2])
        is_title = scores[known] <= 2 and not wanted(known) and (is_narrower or not is_timed)
        return shaped if is_title or _has_date(cells[known]) else known
    if shaped and wanted(shaped):
        return shaped
    least = _filled(cells[shaped]) if shaped else 0
    named = [at for at in cells if wanted(at) and _filled(cells[at]) >= least and not _has_date(cells[at])]
    return min(named, key=lambda at: (-_filled(cells[at]), at.row), default=shaped)


def data_above(rows: Rows, header: int) -> int | None:
    """The first row above the header that is like the rows below it."""
    if not any(any(row) for row in rows[:header]):
        return None
    below = {_kinds(row) for row in rows[header + 1 :] if _filled(row) > 1}
    for number, row in enumerate(rows[:header]):
        kinds = _kinds(row)
        if _filled(row) > 1 and (any(_is_like(kinds, other) for other in below) or not below):
            has_times = any(_times(other) for other in below)
            is_full = len(row) == len(rows[header]) and _filled(row) > 2
            if has_times or (is_full and any(cell[:1].isdigit() for cell in row)):
                return number
    return None


def _above_times(rows: Rows) -> int | None:
    """The row of texts above the first of the rows that hold their times where most do."""
    kinds = list(map(_kinds, rows))
    shapes = {n: (_times(each), _FIGURE in each) for n, each in enumerate(kinds) if _filled(rows[n]) > 1}
    counts = Counter(shape for shape in reversed(shapes.values()) if shape[0])
    if not counts:
        return None
    first = next(n for n, shape in shapes.items() if shape == counts.most_common(1)[0][0])
    least = min(_filled(rows[first]), _CELLS_SEEN) / 2
    texts = [
        n
        for n in range(min(first, TITLE_ROWS))
        if not _times(kinds[n])
        and _filled(rows[n]) >= least
        and (_filled(rows[n]) > 1 or not rows[n][0])
        and not (rows[n][0].startswith("#") and len(rows[n]) != len(rows[first]))
    ]
    # Under a full header, a row with figures is data whose time is damaged. Nor is a row of units the header.
    while len(texts) > 1 and texts[-2] == texts[-1] - 1 and _filled(rows[texts[-2]]) >= _filled(rows[texts[-1]]):
        if _FIGURE not in kinds[texts[-1]] and not all(map(_UNIT.fullmatch, rows[texts[-1]])):
            break
        texts.pop()
    return texts[-1] if texts else None


def _kinds(row: Sequence[str]) -> str:
    return "".join(map(_kind, row[:_CELLS_SEEN]))


def _kind(cell: str) -> str:
    if holds_date(cell):
        return _DATE_AND_TIME if ":" in cell else _DATE
    if _TIME_OF_DAY.fullmatch(cell):
        return _TIME
    return _FIGURE if _NUMBER.fullmatch(cell) else _TEXT if cell else _BLANK


def _times(kinds: str) -> tuple[tuple[int, str], ...]:
    """Where a row has dates and times of day. A spreadsheet gives a midnight as a date alone."""
    if kinds.count(_TIME) > _MOST_TIMES_OF_DAY:
        return ()
    return tuple((n, kind) for n, kind in enumerate(kinds.lower()) if kind in (_DATE, _TIME))


def _is_like(kinds: str, data: str) -> bool:
    pairs = [pair for pair in zip(kinds.lower(), data.lower(), strict=False) if _BLANK not in pair]
    if any(a != b and {a, b} & {_DATE, _TIME} for a, b in pairs):
        return False
    if not _times(data):
        return True
    shares_a_time = (_DATE, _DATE) in pairs or (_TIME, _TIME) in pairs
    return shares_a_time and ((_FIGURE, _FIGURE) in pairs or _FIGURE not in data)


def _has_date(row: Sequence[str]) -> bool:
    return any(map(holds_date, row[:_CELLS_SEEN]))


def _filled(row: Sequence[str]) -> int:
    return sum(map(bool, row))
