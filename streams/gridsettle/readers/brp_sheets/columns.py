"""A sheet's named columns as energy in whole Wh, for each period that they cover."""

from dataclasses import dataclass

import numpy as np

from gridsettle.model import arrays
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import MINUTE, Span, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Ints
from gridsettle.model.values import Values, constant
from gridsettle.readers.brp_sheets.finding import BrpSheet
from gridsettle.readers.brp_sheets.layout import Layout, layout_of
from gridsettle.readers.brp_sheets.remedies import with_remedies
from gridsettle.readers.brp_sheets.rows import Rows, rows_of
from gridsettle.readers.dialects.rounded_energy import in_wh, placeholder_among
from gridsettle.rules.area import Area
from gridsettle.settle.split import by_period, split
from gridsettle.settle.versions import Contest


@dataclass(frozen=True)
class Column:
    """`starts` are the periods that it covers whole, in order, and `listed` those in which it has any row.

    `park` is what the sheet's column of parks says, if it has one. `minutes` are the lengths of its rows.
    """

    layout: Layout
    rows: Rows
    park: str | None
    name: str
    starts: Ints
    wh: Ints
    listed: Ints
    span: Span | None
    minutes: list[int]
    rounded: int
    repeats: int

    @property
    def role(self) -> str:
        return self.layout.sheet.roles[self.name]

    @property
    def heading(self) -> str:
        return self.layout.headings[self.name]


def read_columns(sheet: BrpSheet, area: Area, unit: str | None) -> list[Column]:
    layout = layout_of(sheet, area.name, unit)
    try:
        rows = rows_of(layout, area)
    except Refusal as refusal:
        raise with_remedies(refusal, layout) from None
    named = (key for key, (park, _) in enumerate(rows.keys.values) if park or not layout.parks)
    return [_column(layout, rows, key, area.calendar) for key in named]


def _column(layout: Layout, rows: Rows, key: int, calendar: Calendar) -> Column:
    park, name = rows.keys.values[key]
    # A blank row may stand in the hour that the clocks skip, and has no start then.
    own, heading = np.flatnonzero((rows.keys.codes == key) & (rows.start > 0)), layout.headings[name]
    none = constant(0, len(own))
    every = Values(none, rows.start[own], rows.seconds[own], none, none, none, own)
    listed = np.unique(calendar.start_of(split(every, calendar, Span(), repeat=True).start))
    given = every.take(arrays.present(rows.values)[own])
    texts = rows.values.take(arrays.from_numpy(given.origin))
    wh, rounded = in_wh(
        texts, given.seconds, layout.units[name], lambda n: f"{rows.place(int(given.origin[n]))}, {heading}"
    )
    if (row := placeholder_among(texts, wh)) is not None:
        text = texts[row].as_py()
        layout.sheet.context.warn(
            f"{rows.place(int(given.origin[row]))}, {heading}: {text} is unlike the other values, and counts. "
            f"If it marks a missing value, say so with --read missing={text}"
        )
    contest = Contest(split(given._replace(value=wh), calendar, Span()), calendar)
    for first, second, moment, _ in contest.conflicts():
        advice = ". If the rows are of several parks, give the column of their names the heading Park" * (not park)
        cause = f"{utc_text(moment)} has another value in {rows.place(first)}; take one out{advice}"
        raise Refusal(f"{rows.place(second)}, {heading}: {cause}")
    standing = contest.standing()
    sums, covered = (by_period(each, calendar) for each in (standing, standing._replace(value=standing.seconds)))
    sums = sums.take(covered.value == covered.seconds)
    sums = sums.take(np.argsort(sums.start))
    span = Span(int(covered.start.min()), calendar.end_of(int(covered.start.max()))) if given.size else None
    minutes, repeats = (np.unique(given.seconds) // MINUTE).tolist(), len(contest.repeats())
    return Column(layout, rows, park, name, sums.start, sums.value, listed, span, minutes, rounded, repeats)
