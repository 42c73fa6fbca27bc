"""An end that is written as a time of day beside the row's date, where 00:00 closes that day."""

from collections.abc import Sequence
from datetime import datetime, time, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.periods import DAY, HOUR, parse_time, seconds_of
from gridsettle.model.units import Flags, Ints
from gridsettle.readers.dialects.plain_times import plain_times

_TIME_OF_DAY = r"^\d\d?[:.]\d\d([:.]\d\d)?$"
_SPACE = arrays.from_texts([" "])[0]


def are_times_of_day(ends: pa.Array) -> bool:
    """To judge by the first."""
    return pa.types.is_string(ends.type) and bool(arrays.matches(ends[:100], _TIME_OF_DAY).any())


def on_day_of(starts: pa.Array, ends: pa.Array) -> pa.Array:
    """The starts are in ISO 8601."""
    days = pc.utf8_slice_codeunits(arrays.as_text(starts), 0, 10)
    dated = pc.binary_join_element_wise(days, ends, _SPACE)
    return pc.if_else(arrays.from_numpy(arrays.matches(ends, _TIME_OF_DAY)), dated, ends)


def after_starts(starts: pa.Array, ends: pa.Array) -> pa.Array:
    """Both in ISO 8601. A midnight on the start's own date is the next day's."""
    since, until = _as_shown(starts), _as_shown(ends)
    return _a_day_later(ends, (until > 0) & (until == since - since % DAY))


def by_neighbours(ends: pa.Array, series: Sequence[pa.Array]) -> pa.Array:
    """For rows without a start. A midnight that stands next to its date's last hour is the next day's."""
    keys = [arrays.encode(column)[1] for column in series]
    order = np.lexsort(keys) if keys else np.arange(len(ends))
    shown = _as_shown(ends)[order]
    same = np.all([shown[1:] // DAY == shown[:-1] // DAY, *(np.diff(key[order]) == 0 for key in keys)], axis=0)
    is_late = shown % DAY >= DAY - HOUR
    closes = np.append(False, same & is_late[:-1]) | np.append(same & is_late[1:], False)
    # A day that begins with its midnight may be given twice.
    begins_again = np.append(False, same) & np.append(same, False) & np.isin(shown, shown[~closes])
    closing = np.zeros(len(ends), bool)
    closing[order] = (shown % DAY == 0) & closes & ~begins_again
    return _a_day_later(ends, closing)


def _parsed(column: pa.Array) -> tuple[list[datetime | None], Ints]:
    def parsed(text: str | None) -> datetime | None:
        try:
            return parse_time(text or "")
        except ValueError:
            return None

    distinct, codes = arrays.encode(column)
    return list(map(parsed, arrays.as_text(distinct).to_pylist())), codes


def _as_shown(column: pa.Array) -> Ints:
    """What the clock shows, in seconds; 0 for what is no time."""
    plain = plain_times(column)
    shown, others = plain.seconds, ~plain.is_plain | plain.is_zoned
    times, codes = _parsed(column.filter(arrays.from_numpy(others)))
    shown[others] = np.array([seconds_of(each.replace(tzinfo=None)) if each else 0 for each in times])[codes]
    return shown


def _a_day_later(ends: pa.Array, rows: Flags) -> pa.Array:
    if not rows.any():
        return ends
    times, codes = _parsed(arrays.only_where(rows, ends))
    later = [
        (each + timedelta(days=1)).isoformat() if each and each.time() == time.min and each.year < 9999 else None
        for each in times
    ]
    moved = arrays.from_cells(later, pa.string()).take(arrays.from_numpy(codes))
    return pc.coalesce(arrays.only_where(rows, moved), arrays.as_text(ends))
