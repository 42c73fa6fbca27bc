"""A sheet's rows, placed in time: one for each cell of its named columns."""

import shlex
from dataclasses import replace
from datetime import UTC, datetime, time
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.periods import HOUR, MINUTE
from gridsettle.model.refusal import Refusal, Remedy, Undecided
from gridsettle.model.units import Flags, Ints
from gridsettle.readers.brp_sheets.layout import Layout
from gridsettle.readers.brp_sheets.row_lengths import Irregular, lengths_of, step_of
from gridsettle.readers.checks.batch import ReadingBatch, check
from gridsettle.readers.checks.cells import Coded, combined
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.doubtful_defaults import Doubts
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.columns import FOREIGN_MISSING
from gridsettle.readers.dialects.renaming import only_rows
from gridsettle.readers.sheet import Place, Sheet
from gridsettle.readers.tables.column_plan import Plan
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market

_TIMES = ("start", "end", "minutes")


class Rows(NamedTuple):
    """A key is a park, or None, and the name of a column. `zone` is None where the times carry their offsets."""

    keys: Coded
    values: pa.Array
    start: Ints
    seconds: Ints
    place: Place
    zone: ZoneInfo | None
    marks_ends: bool


def rows_of(layout: Layout, area: Area) -> Rows:
    sheet = _stacked(layout, area)
    cells = {name: arrays.whole(sheet.cells[name]) for name in sheet.cells.column_names}
    parks = cells["meter"] if layout.parks else pa.nulls(sheet.cells.num_rows, pa.string())
    keys, given = (
        combined(Coded.of(arrays.as_text(parks)), Coded.of(cells["series"])),
        arrays.present(cells["value"]),
    )
    if layout.parks and (nameless := given & ~arrays.present(parks)).any():
        raise Refusal(f"{sheet.place(int(nameless.argmax()))}, {layout.parks.heading}: is missing")
    # Its times are read as those of readings are, with a meter for each key.
    ids = arrays.from_texts(list(map(str, range(len(keys.values))))).take(arrays.from_numpy(keys.codes))
    table = {"meter": ids, "wh": arrays.only_where(given, arrays.from_numpy(np.zeros(len(given), np.int64)))}
    stamp = "start" if "start" in cells else "end"
    shown = _checked(
        layout, replace(sheet, cells=pa.table(table | {"start": cells[stamp]}), zone=None), None
    ).timing
    zone = None if shown.placed.all() else sheet.zone or area.clock.zone
    if zone and area.clock_doubt and not sheet.zone:
        cause = f"{layout.source}: its times have no offset, and the clock of the area {area.name} is not known."
        raise Undecided(
            cause, [Remedy("With the name of its time zone", [layout.sheet.advice("timezone=Europe/Berlin")])]
        )
    table |= {name: cells[name] for name in _TIMES if name in cells}
    if len(cells.keys() & _TIMES) == 1:
        seconds = _lengths(layout, shown.start * (1 if stamp == "start" else -1), keys, given, area, sheet.place)
        table["minutes"] = arrays.from_numpy(seconds // MINUTE)
    timing = _checked(layout, replace(sheet, cells=pa.table(table)), area).timing
    if zone and not sheet.zone and _are_days_in_utc(timing.start[given], timing.seconds[given], zone):
        layout.sheet.context.warn(
            f"{layout.source}: its times are read as local, but make whole days only if they are in UTC; "
            f"if they are, add --read {shlex.quote(layout.sheet.advice('timezone=UTC')[1])}"
        )
    return Rows(keys, cells["value"], timing.start, timing.seconds, sheet.place, zone, stamp == "end")


def _are_days_in_utc(starts: Ints, seconds: Ints, zone: ZoneInfo) -> bool:
    """As when an export of local days begins and ends at 22:00."""
    shown = [datetime.fromtimestamp(int(each), zone) for each in (starts.min(), (starts + seconds).max())]
    return all(each.hour and each.replace(tzinfo=UTC).astimezone(zone).time() == time.min for each in shown)


def _stacked(layout: Layout, area: Area) -> Sheet:
    """Without the rows that have neither a time nor a value, such as a footnote."""
    grid, context, names, *_ = layout.sheet
    columns = {ours: [each.name for each in theirs] for ours, theirs in layout.times.columns.items()}
    if "period" in columns:
        zone, minutes = (
            context.options.timezone or area.clock.zone.key,
            context.options.minutes or layout.times.minutes,
        )
        context = context._replace(
            options=context.options.model_copy(update={"timezone": zone, "minutes": minutes})
        )
    elif layout.has_minutes:
        columns["minutes"] = ["minutes"]
    columns |= {"meter": [layout.parks.name]} if layout.parks else {}
    plan = Plan(
        "readings",
        columns,
        spread=("value", "series", {name: name for name in names}),
        missing=FOREIGN_MISSING,
        where=layout.where,
        may_count_time=True,
    )
    sheets, origins = [sheet for sheet, _ in plan.content("", grid, context).sheets()], Origins()
    for each in sheets:
        origins.add(each.place, each.cells.num_rows)
    if not any(each.cells["value"].null_count < each.cells.num_rows for each in sheets):
        raise Refusal(f"{grid.source}: has no value under {' or '.join(map(repr, layout.headings.values()))}")
    cells = pa.concat_tables([each.cells for each in sheets], promote_options="permissive")
    series = arrays.whole(cells["series"])
    whole = replace(sheets[0], cells=cells, place=lambda row: origins.place(row).removesuffix(f" ({series[row]})"))
    stamps = arrays.whole(cells["start" if "start" in cells.column_names else "end"])
    return only_rows(
        whole,
        arrays.matches(arrays.as_text(stamps), r"^\d{4}-\d\d-\d\d") | arrays.present(arrays.whole(cells["value"])),
    )


def _lengths(layout: Layout, times: Ints, keys: Coded, given: Flags, area: Area, place: Place) -> Ints:
    """`times` are as the sheet shows them, and negative where they are ends."""
    lengths = np.zeros(len(times), np.int64)
    for key in range(len(keys.values)):
        own = keys.codes == key
        minutes = area.calendar.minutes_at(int(abs(times[own]).max(initial=0)))
        try:
            step = step_of(times[own]) or minutes * MINUTE
        except Irregular as error:
            raise Undecided(
                f"{place(int(np.argmax(own & (times == error.moment))))}: {error}.",
                [Remedy("If its time is right, with the length of each row", [layout.sheet.advice("minutes=15")])],
            ) from None
        if step > HOUR:
            raise Undecided(
                f"{layout.source}: its rows are {step // MINUTE:,} minutes apart, and an imbalance is settled "
                f"every {minutes}.",
                [Remedy("With the length of each row", [layout.sheet.advice(f"minutes={step // MINUTE}")])],
            )
        lengths[own] = step
        lengths[own & given] = lengths_of(times[own & given], step)
    return lengths


def _checked(layout: Layout, sheet: Sheet, area: Area | None) -> ReadingBatch:
    clocks = MarketClocks(Market([area]) if area else None, strict=False)
    batch = check(sheet, clocks)
    assert isinstance(batch, ReadingBatch)
    if area:
        doubts = Doubts(clocks)
        doubts.add(sheet, batch)
        for warning in doubts.warnings():
            layout.sheet.context.warn(warning)
    return batch
