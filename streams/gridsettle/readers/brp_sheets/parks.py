"""Which columns make up a park, and the periods in which a park has all of them."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from unicodedata import normalize

import numpy as np

from gridsettle.model import fields, limits
from gridsettle.model.periods import Span, hull, utc_text
from gridsettle.model.refusal import Refusal, at_place, quoted
from gridsettle.model.units import Ints
from gridsettle.readers.brp_sheets.columns import Column
from gridsettle.readers.brp_sheets.layout import Layout
from gridsettle.readers.brp_sheets.roles import METERED, OPPOSITE, SIGNS
from gridsettle.readers.tables.unknown_columns import words_of


@dataclass(frozen=True)
class Park:
    """It counts the periods of its span that start at `starts`, and `wh` has their energy by role.

    `left_out` has the starts of the others, by the reason.
    """

    name: str
    columns: Sequence[Column]
    span: Span
    starts: Ints
    wh: dict[str, Ints]
    left_out: dict[str, Ints]

    def doubts(self) -> Iterator[str]:
        for column in self.columns:
            if sum(column.wh.tolist()) < 0:
                yield (
                    f"{column.layout.source}: {quoted(column.heading)} is negative on the whole, and is taken "
                    f"as it stands. If its minus sign means {column.role}, name it with --{OPPOSITE[column.role]}"
                )
        if len({role in METERED for role in self.wh}) == 1 and set(self.wh) != {"sold", "bought"}:
            yield f"{self.name} has only what was {' and '.join(self.wh)}, so all of that is imbalance"
        elif len(self.wh) == 2 and len({SIGNS[role] for role in self.wh}) == 1:
            first, second = (sum(wh.tolist()) for wh in self.wh.values())
            if first > 0 and second > 0:
                yield f"{self.name}: nothing offsets what was {' and '.join(self.wh)}; is a column misnamed?"


def parks_of(sheets: Sequence[Sequence[Column]], period_seconds: int) -> list[Park]:
    """A sheet that has trades and measurements stands for itself. Sheets that have only one of them are joined."""
    halves = [columns for columns in sheets if len({each.role in METERED for each in columns}) == 1]
    is_joined = len({columns[0].role in METERED for columns in halves}) == 2
    joined = [each for columns in halves for each in columns if is_joined]
    groups = [list(columns) for columns in sheets if not (is_joined and any(columns is half for half in halves))]
    groups += [joined] * is_joined
    titles = [_title(next((c for c in group if c.role in METERED), group[0]).layout) for group in groups]
    by_name: defaultdict[str, list[Column]] = defaultdict(list)
    for title, group in zip(titles, groups, strict=True):
        title = group[0].layout.source if titles.count(title) > 1 else title
        by_heading = _by_headings(group)
        for column in group:
            name = " ".join(filter(None, [column.park, by_heading.get(column.heading)])) or title
            with at_place(f"{column.layout.source}, the name of a park"):
                by_name[fields.identifier(name[-limits.ID_CHARACTERS :])].append(column)
    return [
        _park(name, columns, period_seconds) for name, columns in by_name.items() if any(c.span for c in columns)
    ]


def doubts(parks: Sequence[Park]) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for park in parks:
        yield from park.doubts()
        if (
            other := spellings.setdefault(re.sub(r"\W", "", normalize("NFKC", park.name).casefold()), park.name)
        ) != park.name:
            yield f"{quoted(other)} and {quoted(park.name)} are taken for two parks; is one misspelt?"


def _title(layout: Layout) -> str:
    grid = layout.sheet.grid
    return grid.sheet or PurePath(grid.name).stem


def _by_headings(columns: Sequence[Column]) -> dict[str, str]:
    """Each heading's park, where trades and measurements are told apart by the same words, as North and South."""
    sides = [
        list(dict.fromkeys(c.heading for c in columns if (c.role in METERED) == side)) for side in (True, False)
    ]
    metered, traded = ({heading: words_of(heading) for heading in side} for side in sides)
    everywhere = set.intersection(*map(set, metered.values())) if metered else set()
    telling = {word for words in traded.values() for word in words} - everywhere
    telling &= {word for words in metered.values() for word in words}
    names = {
        heading: " ".join(word for word in words if word in telling)
        for heading, words in (metered | traded).items()
    }
    of_metered, of_traded = ({names[heading] for heading in side} for side in sides)
    if of_metered != of_traded or len(of_metered) < 2 or "" in of_metered:
        return {}
    spelt = {name: _as_written(name, heading) for heading, name in reversed(names.items())}
    return {heading: spelt[name] for heading, name in names.items()}


def _as_written(words: str, heading: str) -> str:
    at = heading.lower().find(words)
    return heading[at : at + len(words)] if len(words) > 1 and at >= 0 else words.upper()


def _park(name: str, columns: Sequence[Column], seconds: int) -> Park:
    """Columns with one heading, from the sheets of several months, are one series."""
    by_heading: defaultdict[tuple[str, str], list[Column]] = defaultdict(list)
    for column in columns:
        by_heading[column.role, column.name].append(column)
    span = hull([each.span for each in columns if each.span])
    periods = np.arange(span.start, span.end, seconds)
    wh: dict[str, Ints] = {}
    # For each period, a bit for each series that it lacks.
    lacks = np.zeros(len(periods), object if len(by_heading) > 62 else np.int64)
    for bit, ((role, _), parts) in enumerate(by_heading.items()):
        values, has = _series(parts, periods, seconds)
        wh[role] = wh.get(role, 0) + values
        lacks[~has] += 1 << bit
    unlisted = ~np.isin(periods, np.concatenate([each.listed for each in columns]))
    left_out = {"no row": periods[unlisted]} if unlisted.any() else {}
    for bits in np.unique(lacks[(lacks != 0) & ~unlisted]).tolist():
        lacking = (quoted(parts[0].heading) for bit, parts in enumerate(by_heading.values()) if bits >> bit & 1)
        left_out[f"no value in {' or '.join(lacking)}"] = periods[(lacks == bits) & ~unlisted]
    counts = lacks == 0
    return Park(
        name, columns, span, periods[counts], {role: wh[role][counts] for role in SIGNS if role in wh}, left_out
    )


def _series(parts: Sequence[Column], periods: Ints, seconds: int) -> tuple[Ints, Ints]:
    values, has = np.zeros(len(periods), np.int64), np.zeros(len(periods), bool)
    for part in parts:
        at = (part.starts - periods[0]) // seconds
        if (differs := has[at] & (values[at] != part.wh)).any():
            start = int(part.starts[differs][0])
            other = next(each for each in parts if start in each.starts).layout.source
            raise Refusal(
                f"{part.layout.source}, {part.heading}: {utc_text(start)} has another value in {other}; "
                "if they are of two parks, give each park one sheet with all its columns"
            )
        values[at], has[at] = part.wh, True
    return values, has
