"""Many times at once between UTC and a zone's clock. The zone is asked only once for each day."""

from zoneinfo import ZoneInfo

import numpy as np

from gridsettle.model.periods import DAY, local_time
from gridsettle.model.units import Flags, Ints


def steady_offsets(times: Ints, zone: ZoneInfo) -> tuple[Ints, Flags]:
    """The seconds that the clock is ahead, and where that is sure, on either clock: no change is near."""
    days, day = np.unique(times // DAY, return_inverse=True)
    midnights, index = np.unique(np.add.outer(days, np.arange(-1, 3)), return_inverse=True)
    around = np.array([_offset(each * DAY, zone) for each in midnights.tolist()], np.int64)[index].reshape(-1, 4)
    return around[day, 0], (around == around[:, :1]).all(axis=1)[day]


def on_the_clock(moments: Ints, zone: ZoneInfo) -> Ints:
    """What the zone's clocks show, as seconds since they showed 1970."""
    offsets, is_steady = steady_offsets(moments, zone)
    offsets[~is_steady] = [_offset(moment, zone) for moment in moments[~is_steady].tolist()]
    shown: Ints = moments + offsets
    return shown


def _offset(moment: int, zone: ZoneInfo) -> int:
    offset = local_time(moment, zone).utcoffset()
    return offset.days * DAY + offset.seconds if offset else 0
