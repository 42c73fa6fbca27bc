"""A sheet's times as moments, with the hour that autumn repeats settled by the order of the rows."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from gridsettle.model import arrays
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import DAY, EARLIEST, HOUR, MINUTE, Clock, clock_readings
from gridsettle.model.units import Flags, Ints
from gridsettle.readers.checks.cells import Cells, Coded, combined
from gridsettle.readers.columns import COLUMNS, Field
from gridsettle.readers.dialects.dates import minutes_between
from gridsettle.readers.dialects.repeated_hour import by_row_order

# Stands in where the real clock is not needed or not known. It skips no hour and repeats none,
# and no area has periods of one minute.
NO_CLOCK = Clock(ZoneInfo("UTC"), Calendar.of(1))


class Timing(NamedTuple):
    """For each row. Without a clock, a local start is not `placed`, and an absent length not `sized`."""

    start: Ints
    seconds: Ints
    placed: Flags
    sized: Flags


def read_moments(
    cells: Cells, name: str, clocks: Coded, moment: Callable[[Clock, datetime], int], blank: int
) -> Ints:
    def convert(pair: tuple[Clock, datetime | None]) -> int:
        return blank if pair[1] is None else moment(pair[0], pair[1])

    return cells.convert(name, combined(clocks, cells.read(name)), convert, blank).ints()


def read_seconds(cells: Cells, clocks: Coded) -> tuple[Ints, Flags]:
    """Each row's length, from its minutes, its end or its clock, and whether any of them gave one."""
    minutes = cells.read("minutes", 0)
    if cells.has("start") and cells.has("end") and 0 in minutes.values:
        zoned = _zoned(cells, clocks)
        plain = _plain_minutes(cells, zoned)
        start, end = (cells.read_some(name, _used(cells, name, plain == 0)) for name in ("start", "end"))
        doubtful = (Coded([None, *each.values], np.where(plain == 0, each.codes + 1, 0)) for each in (start, end))
        rows = combined(minutes, Coded.of(arrays.from_numpy(plain)), zoned, *doubtful)
        check = COLUMNS[cells.sheet.table]["minutes"]
        minutes = cells.convert("end", rows, lambda row: _minutes(check, *row), 0)
    rows = combined(minutes, clocks, _lent_minutes(cells, clocks, is_needed=0 in minutes.values))
    seconds = rows.spread([(given or lent) * MINUTE for given, _, lent in rows.values])
    return seconds, rows.where(lambda row: row[0] or row[1] is not NO_CLOCK)


def _lent_minutes(cells: Cells, clocks: Coded, *, is_needed: bool) -> Coded:
    """The length of the period in which each row starts, or with whose end it is stamped."""
    if not is_needed or not any(clock.calendar.changes for clock in clocks.values):
        return Coded([clock.calendar.minutes_at(EARLIEST) for clock in clocks.values], clocks.codes)
    name = stamp_column(cells)
    stamps, back = combined(_zoned(cells, clocks), cells.read(name, optional=True)), name == "end"
    minutes = [clock.minutes_from(time, back) if time else 1 for clock, time in stamps.values]
    return Coded.of(arrays.from_numpy(stamps.spread(minutes)))


def read_timing(
    cells: Cells, clocks: Coded, lengths: tuple[Ints, Flags], series: Sequence[Ints], given: Flags
) -> Timing:
    """Rows that agree in all `series` columns, and in length, are one time series.

    A row that is not `given` has no value, and may stand in an hour that cannot be placed.
    """
    name, (seconds, sized) = stamp_column(cells), lengths
    zoned = _zoned(cells, clocks)
    times, codes = cells.times(name)
    moments, sure = _sure_moments(cells, name, zoned)
    is_placed = times.is_zoned | (zoned.values[0] is not NO_CLOCK)
    if name == "start" and sure.all():
        all_placed = np.ones(cells.size, bool) if is_placed.all() else is_placed[codes]
        return Timing(moments.take(codes), seconds, all_placed, sized)
    pairs = combined(zoned, cells.read_some(name, ~sure))
    placed = pairs.where(lambda pair: pair[0] is not NO_CLOCK or not pair[1] or pair[1].tzinfo)
    placed &= (is_placed | ~sure)[codes]
    known = np.where(sure[codes], moments[codes] - (seconds if name == "end" else 0), 0)
    if name == "end":
        cause = "marks an end, so it needs a market.toml, or --read timezone=NAME and --read minutes=15"
        cells.fault(given & ~(placed & sized), name, cause)
        pairs = combined(pairs, Coded.of(arrays.from_numpy(seconds)))
        pairs = Coded([(*pair, length) for pair, length in pairs.values], pairs.codes)
    readings = cells.convert(name, pairs, lambda pair: _moments(*pair), (0, 0)).values
    starts = known + pairs.spread([each[0] if each else 0 for each in readings])
    if all(len(each) == 2 and each[0] == each[1] for each in readings):
        return Timing(starts, seconds, placed, sized)
    later = known + pairs.spread([each[1] if each else 0 for each in readings])
    stated = cells.sheet.repeated_hour
    starts, unplaced = by_row_order(starts, later, (*series, seconds), stated, _turned_back(cells))
    advice = (
        f"it does not stand {'twice' if stated == 'interleaved' else 'once'} in its series, "
        f"as repeated_hour={stated} says"
        if stated
        else "the order of the rows does not tell which. Or say with --read repeated_hour=interleaved that the "
        "first of each pair is summer time, or with =first or =second which hour it is, if it stands once"
    )
    for row in cells.noted((unplaced | Coded(readings, pairs.codes).where(lambda m: not m)) & given):
        clock, time, *_ = pairs.values[pairs.codes[row]]
        cause = (
            f"occurs twice in {clock.zone}: give its offset from UTC; {advice}"
            if unplaced[row]
            else f"does not exist in {clock.zone}: the clocks skip it"
        )
        cells.fault(row, name, f"{time.isoformat()} {cause}")
    return Timing(starts, seconds, placed, sized)


def stamp_column(cells: Cells) -> str:
    return "end" if cells.has("end") and not cells.has("start") else "start"


def _turned_back(cells: Cells) -> Flags | None:
    """The rows during which the clock goes back, as from 02:45 to 02:00."""
    if not (cells.sheet.repeated_hour and cells.has("start") and cells.has("end")):
        return None
    spans = combined(cells.read("start"), cells.read("end"))
    return spans.where(lambda span: all(span) and not any(t.tzinfo for t in span) and span[1] <= span[0])


def _plain_minutes(cells: Cells, clocks: Coded) -> Ints:
    """From start to end, where both are sure and at most a day of whole minutes apart. Else 0."""
    (start, sure_start), (end, sure_end) = (_sure_moments(cells, name, clocks) for name in ("start", "end"))
    at_start, at_end = cells.times("start")[1], cells.times("end")[1]
    minutes, rest = np.divmod(end[at_end] - start[at_start], MINUTE)
    is_plain = sure_start[at_start] & sure_end[at_end] & (rest == 0) & (minutes > 0) & (minutes <= DAY // MINUTE)
    if clocks.values[0] is NO_CLOCK:
        is_plain &= cells.times("start")[0].is_zoned[at_start] & cells.times("end")[0].is_zoned[at_end]
    return np.where(is_plain, minutes, 0)


def _sure_moments(cells: Cells, name: str, clocks: Coded) -> tuple[Ints, Flags]:
    """Of the column's distinct cells. On several clocks, only those with an offset are sure."""
    times, _ = cells.times(name)
    if len(clocks.values) == 1:
        return times.moments(clocks.values[0].zone)
    return times.seconds, times.is_plain & times.is_zoned


def _used(cells: Cells, name: str, rows: Flags) -> Flags:
    """Of the column's distinct cells, those that stand in these rows."""
    times, codes = cells.times(name)
    return np.bincount(codes[rows], minlength=len(times.seconds)) > 0


def _minutes(
    check: Field, given: int, plain: int, clock: Clock, start: datetime | None, end: datetime | None
) -> int:
    if given or plain or not start or not end:
        return given or plain
    if clock is NO_CLOCK and not (start.tzinfo and end.tzinfo):
        raise ValueError("is a local time, so it needs a market.toml, or --read timezone=NAME")
    minutes: int = check(minutes_between(start, end, clock.zone))
    return minutes


def _zoned(cells: Cells, clocks: Coded) -> Coded:
    zone = cells.sheet.zone
    return Coded([clock._replace(zone=zone) for clock in clocks.values], clocks.codes) if zone else clocks


def _moments(clock: Clock, time: datetime | None, before_end: int = 0) -> tuple[int, ...]:
    """The earliest and the latest moment that a start can mean; nothing for one that the clocks skip.

    An end may be written by the clock as it was before it changed, or after.
    """
    if time is None:
        return 0, 0
    if time.tzinfo is not None:
        return (clock.start(time) - before_end,) * 2
    clock.start(time.replace(tzinfo=clock.zone))
    moments = {end - before_end for end in clock_readings(time, clock.zone)}
    if 0 < before_end <= HOUR:
        moments.update(clock_readings(time - timedelta(seconds=before_end), clock.zone))
    return (min(moments), max(moments)) if moments else ()
