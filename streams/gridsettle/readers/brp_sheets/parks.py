"""Which columns make up a park, and the periods in which a park has all of them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from gridsettle.model import fields, limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span, hull, utc_text
from gridsettle.model.refusal import Remedy, Undecided, at_place, counted, quoted
from gridsettle.model.units import Ints
from gridsettle.readers.brp_sheets.columns import Column
from gridsettle.readers.brp_sheets.layout import Layout
from gridsettle.readers.brp_sheets.roles import METERED, SIGNS
from gridsettle.readers.dialects import total_rows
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


def parks_of(sheets: Sequence[Sequence[Column]], calendar: Calendar) -> list[Park]:
    """A sheet that has trades and measurements stands for itself. Sheets that have only one of them are joined."""
    halves = [columns for columns in sheets if len({each.role in METERED for each in columns}) == 1]
    is_joined = len({columns[0].role in METERED for columns in halves}) == 2
    joined = [each for columns in halves for each in columns if is_joined]
    groups = [list(columns) for columns in sheets if not (is_joined and any(columns is half for half in halves))]
    groups += [joined] * is_joined
    unnamed = ([column for column in group if not column.park] or group for group in groups)
    titles = [_title(next((c for c in own if c.role in METERED), own[0]).layout) for own in unnamed]
    by_name: defaultdict[str, list[Column]] = defaultdict(list)
    for title, group in zip(titles, groups, strict=True):
        title = group[0].layout.source if titles.count(title) > 1 else title
        by_heading = _by_headings(group)
        for column in group:
            name = " ".join(filter(None, [column.park, by_heading.get(column.heading)])) or title
            with at_place(f"{column.layout.source}, the name of a park"):
                by_name[fields.identifier(name[-limits.ID_CHARACTERS :])].append(column)
    for name in _totals(by_name):
        layout = by_name.pop(name)[0].layout
        layout.sheet.context.warn(
            f"{layout.source}: {quoted(name)} is taken for a total of the parks, and is skipped"
        )
    parks: list[Park] = []
    for park in (_park(name, own, calendar) for name, own in by_name.items() if any(c.span for c in own)):
        for other in [each for each in parks if _continue_each_other(each, park)]:
            parks = [each for each in parks if each is not other]
            park = _park(other.name, [*other.columns, *park.columns], calendar)
        parks.append(park)
    return parks


def periods_alike(first: Park, second: Park) -> int:
    """Those that the two have in common, if all are the same. Periods of nothing do not count."""
    shared = first.span.within(second.span)
    ours, theirs = (slice(*np.searchsorted(park.starts, (shared.start, shared.end))) for park in (first, second))
    if first.wh.keys() != second.wh.keys() or not all(
        np.array_equal(wh[ours], second.wh[role][theirs]) for role, wh in first.wh.items()
    ):
        return 0
    return int(np.any([wh[ours] for wh in first.wh.values()], axis=0).sum())


def _continue_each_other(first: Park, second: Park) -> bool:
    """As two exports do, of which one begins with the last rows of the other."""
    if first.columns[0].park or (first.span.start - second.span.start) * (first.span.end - second.span.end) <= 0:
        return False
    ours, theirs = ({(c.park, c.layout.sheet.series[c.name]) for c in park.columns} for park in (first, second))
    return ours == theirs and periods_alike(first, second) > 0


def _totals(by_name: Mapping[str, Sequence[Column]]) -> list[str]:
    """Not one that alone has the trades, as a portfolio may."""
    roles = {name: {each.role for each in columns if each.span} for name, columns in by_name.items()}
    labelled = list(filter(total_rows.is_label, by_name))
    of_parts = {role for name, own in roles.items() if name not in labelled for role in own}
    return [name for name in labelled if roles[name] and roles[name] <= of_parts]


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


def _park(name: str, columns: Sequence[Column], calendar: Calendar) -> Park:
    """Columns with one heading, from the sheets of several months, are one series."""
    by_heading: defaultdict[tuple[str, str], list[Column]] = defaultdict(list)
    for column in columns:
        by_heading[column.role, column.layout.sheet.series[column.name]].append(column)
    span = hull([each.span for each in columns if each.span])
    periods = calendar.starts(span)
    wh: dict[str, Ints] = {}
    # For each period, a bit for each series that it lacks.
    lacks = np.zeros(len(periods), object if len(by_heading) > 62 else np.int64)
    for bit, ((role, _), parts) in enumerate(by_heading.items()):
        values, has = _series(parts, periods)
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


def _series(parts: Sequence[Column], periods: Ints) -> tuple[Ints, Ints]:
    values, has = np.zeros(len(periods), np.int64), np.zeros(len(periods), bool)
    for part in parts:
        at = periods.searchsorted(part.starts)
        if (differs := has[at] & (values[at] != part.wh)).any():
            start = int(part.starts[differs][0])
            other = next(each for each in parts if start in each.starts).layout.source
            raise Undecided(
                f"{part.layout.source}, {part.heading}: {utc_text(start)} has another value in {other}. If one "
                "corrects the other, take the old rows out.",
                [Remedy("If they are of several parks, and are to be added", [(part.role, part.heading)])],
            )
        if repeated := int(has[at].sum()):
            part.layout.sheet.context.warn(
                f"{part.layout.source}, {part.heading}: another sheet has the same values in "
                f"{counted(repeated, 'period')}, which count once. To add them, name the column twice"
            )
        values[at], has[at] = part.wh, True
    return values, has
