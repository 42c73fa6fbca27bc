"""Whole columns of times in the usual forms of ISO 8601, read at once. Any other is left to be read by itself."""

from contextlib import suppress
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.local_times import steady_offsets
from gridsettle.model.periods import DAY, EARLIEST, LATEST
from gridsettle.model.units import Flags, Ints

_LOCAL = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.0{1,6})?)?)?"
_ZONED = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.0{1,6})?)?(?:Z|[+-](?:0\d|1[0-4]):?[0-5]\d)"
_TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class PlainTimes(NamedTuple):
    """`seconds` are since 1970: in UTC where a time `is_zoned`, and else on its own clock."""

    seconds: Ints
    is_plain: Flags
    is_zoned: Flags

    def moments(self, zone: ZoneInfo) -> tuple[Ints, Flags]:
        """And where they are sure: not on a local clock that is about to change, or just has."""
        moments, is_sure = self.seconds.copy(), self.is_plain.copy()
        if (local := self.is_plain & ~self.is_zoned).any():
            offsets, is_sure[local] = steady_offsets(self.seconds[local], zone)
            moments[local] -= offsets
        return moments, is_sure


def plain_times(column: pa.Array) -> PlainTimes:
    """Of timestamps or of text. A plain time is a whole second, well within the years that facts may have."""
    cells, size = column.dictionary_decode() if pa.types.is_dictionary(column.type) else column, len(column)
    seconds, is_plain, is_zoned = np.zeros(size, np.int64), np.zeros(size, bool), np.zeros(size, bool)
    if pa.types.is_timestamp(cells.type):
        kinds = [(np.ones(size, bool), cells)]
    elif pa.types.is_string(cells.type):
        kinds = []
        for pattern, zone in ((_LOCAL, None), (_ZONED, "UTC")):
            rows = arrays.matches(cells, f"^{pattern}$")
            # One impossible date, such as 30 February, leaves all of its kind to be read one by one.
            with suppress(pa.ArrowInvalid):
                kinds.append((rows, cells.filter(arrays.from_numpy(rows)).cast(pa.timestamp("us", zone))))
    else:
        kinds = []
    for rows, times in kinds:
        whole, rest = np.divmod(arrays.to_numpy(times.view(pa.int64())), _TICKS[times.type.unit])
        is_plain[rows] = arrays.present(times) & (rest == 0) & (whole > EARLIEST + DAY) & (whole < LATEST - DAY)
        seconds[rows], is_zoned[rows] = whole, times.type.tz is not None
    return PlainTimes(seconds * is_plain, is_plain, is_zoned)
