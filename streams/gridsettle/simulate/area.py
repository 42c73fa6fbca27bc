"""The simulated areas, western Denmark first, and their local days."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Self
from zoneinfo import ZoneInfo

import numpy as np

from gridsettle.simulate.randomness import Floats, Integers

# Each is joined to the next by a line that can be full.
AREAS = ("DK1", "DK2", "SE4", "SE3", "NO1", "NO3", "SE2", "SE1", "NO4")
TIMEZONE = "Europe/Copenhagen"
LATITUDE_DEGREES = 56.0
LONGITUDE_DEGREES = 9.5
PERIOD_MINUTES = 15
PERIODS_PER_HOUR = 60 // PERIOD_MINUTES


@dataclass(frozen=True)
class Day:
    """A local day of 92, 96 or 100 periods: their starts in Unix seconds, and what the clock shows then."""

    local_date: date
    starts: Integers
    clock_hours: Floats

    @classmethod
    def on(cls, day: date) -> Self:
        zone = ZoneInfo(TIMEZONE)
        first, end = (int(datetime.combine(day + timedelta(n), time(), zone).timestamp()) for n in (0, 1))
        starts = range(first, end, PERIOD_MINUTES * 60)
        clocks = (datetime.fromtimestamp(start, zone) for start in starts)
        hours = [clock.hour + clock.minute / 60 for clock in clocks]
        return cls(day, np.array(starts, dtype=np.int64), np.array(hours))

    @property
    def periods(self) -> int:
        return len(self.starts)

    @property
    def hour_starts(self) -> Integers:
        return self.starts[::PERIODS_PER_HOUR]

    @property
    def winter(self) -> float:
        """1 at the winter solstice and -1 at the summer one."""
        return float(np.cos(2 * np.pi * (self.local_date.timetuple().tm_yday + 10) / 365.25))
