"""A row for each day and a column for each interval, turned into a row for each interval."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, fields, limits
from gridsettle.model.periods import MINUTE, clock_readings, midnight, utc_text
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.dates import holds_date
from gridsettle.readers.dialects.interval_headings import Intervals
from gridsettle.readers.grid import Grid
from gridsettle.readers.headings import name_at
from gridsettle.readers.sheet import Place

_METERS = (
    "meter",
    "meterid",
    "meteringpoint",
    "meteringpointid",
    "zählpunkt",
    "ean",
    "gsrn",
    "pod",
    "mpan",
    "cups",
)
_ZERO = r"^[-+]?0*\.?0*$"


def column_of_days(grid: Grid, intervals: Intervals) -> list[str]:
    """The first that holds dates, if any does."""
    others = [name_at(grid.header, n) for n in range(len(grid.header)) if n not in intervals.starts]
    return dated(grid, others)[:1]


def dated(grid: Grid, names: Sequence[str]) -> list[str]:
    """Those of the columns that have a date in their first rows."""
    chunks = (chunk.cells for chunk in grid.chunks(names, ()) if chunk.cells.num_rows)
    if not names or (cells := next(chunks, None)) is None:
        return []
    firsts = {name: arrays.as_text(arrays.encode(arrays.whole(cells[name][:20]))[0]).to_pylist() for name in names}
    return [name for name, texts in firsts.items() if any(map(holds_date, filter(None, texts)))]


def meter_of(grid: Grid, context: Context) -> tuple[dict[str, list[str]], dict[str, str]]:
    """The column that names the meter, or else its fixed name, which is the sheet's or the file's."""
    if heading := next((name for word in _METERS for name in grid.header if name.replace("_", "") == word), None):
        return {"meter": [heading]}, {}
    name = grid.sheet or grid.name.rsplit(".", 1)[0]
    context.warn(f"{grid.source}: names no meter, so it is read as meter {quoted(name)}; a mapping can name it")
    return {}, {"meter": name}


def by_interval(
    cells: Mapping[str, pa.Array],
    values: Sequence[pa.Array],
    labels: Sequence[str],
    intervals: Intervals,
    zone: ZoneInfo | None,
    place: Place,
) -> tuple[dict[str, pa.Array], pa.Array, Place]:
    """The cells of each value's row, with its own start, and the values. `cells["start"]` are days in ISO 8601.

    A value is placed by its heading. On a day of 23 or 25 hours, a row whose values do not fit the headings is
    taken to run on from midnight.
    """
    distinct, codes = arrays.encode(cells["start"])
    size, stacked = len(codes), pa.concat_arrays(list(values))
    filled = arrays.present(stacked).reshape(len(values), size).T
    starts: list[str] = []
    minutes = list(intervals.starts.values())
    is_again = np.array([minutes.index(minute) < n for n, minute in enumerate(minutes)])
    index = np.full(filled.shape, -1)

    def numbered(times: Sequence[str | None]) -> list[int]:
        starts.extend(each or "" for each in times)
        return [n if each else -1 for n, each in enumerate(times, len(starts) - len(times))]

    days = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    for text, rows in zip(arrays.as_text(distinct).to_pylist(), days, strict=True):
        day = _day(text, place(int(rows[0])))
        headed = np.array(numbered(_by_heading(day, intervals, zone)))
        index[rows] = np.where(filled[rows] | (zone is not None) | ~is_again, headed, -1)
        if not len(rows := rows[filled[rows][:, headed < 0].any(axis=1)]):
            continue
        running = np.array(numbered(_from_midnight(day, intervals, zone)))
        fits = ~filled[rows][:, running < 0].any(axis=1)
        index[rows[fits]] = running
        rows = rows[~fits]
        # Some exports fill with zeros the columns that the day does not have.
        spare = np.flatnonzero(headed < 0 if (headed >= 0).any() else running < 0)
        index[rows] = headed if (headed >= 0).any() else running
        for n in spare.tolist():
            there = values[n].take(arrays.from_numpy(rows))
            if (odd := arrays.present(there) & ~arrays.matches(there, _ZERO)).any():
                cause = (
                    f"{day} has no such interval in {zone.key}"
                    if zone
                    else "to place it, name the zone with --read timezone=NAME"
                )
                raise Refusal(f"{place(int(rows[odd.argmax()]))} ({labels[n]}): has a value, but {cause}")
    row, column = np.nonzero(index >= 0)
    long = {name: each.take(arrays.from_numpy(row)) for name, each in cells.items()}
    long["start"] = arrays.from_texts(starts).take(arrays.from_numpy(index[row, column]))
    taken = stacked.take(arrays.from_numpy(column * size + row))
    return long, taken, lambda n: f"{place(int(row[n]))} ({labels[column[n]]})"


def _day(text: str | None, place: str) -> date:
    try:
        moment = fields.time(text)
        if moment.time() == time.min and limits.FIRST_YEAR <= moment.year <= limits.LAST_YEAR:
            return moment.date()
    except ValueError:
        pass
    raise Refusal(f"{place}, start: {quoted(text or '')} is not a date, as a row for each day needs")


def _by_heading(day: date, intervals: Intervals, zone: ZoneInfo | None) -> list[str | None]:
    """None for a column that the day does not have. A time that may mean two moments stays local."""
    minutes, times = list(intervals.starts.values()), list[str | None]()
    for position, minute in enumerate(minutes):
        if minute is None:
            times.append(None)
            continue
        wall = datetime.combine(day, time.min) + timedelta(minutes=minute)
        is_again = minutes.index(minute) < position
        moments = clock_readings(wall, zone) if zone else None
        if moments is None or (len(moments) == 2 and minutes.count(minute) == 1):
            times.append(wall.isoformat())
        else:
            times.append(utc_text(moments[is_again]) if len(moments) > is_again else None)
    return times


def _from_midnight(day: date, intervals: Intervals, zone: ZoneInfo | None) -> list[str | None]:
    if zone is None:
        return [None] * len(intervals.starts)
    moments = range(midnight(day, zone), midnight(day + timedelta(days=1), zone), intervals.minutes * MINUTE)
    return [utc_text(moments[n]) if n < len(moments) else None for n in range(len(intervals.starts))]
