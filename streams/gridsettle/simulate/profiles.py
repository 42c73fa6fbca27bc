"""What each kind of site does in a period, as a share of its size."""

from enum import IntEnum

import numpy as np

from gridsettle.simulate.area import LATITUDE_DEGREES, LONGITUDE_DEGREES, PERIOD_MINUTES, Day
from gridsettle.simulate.randomness import Floats

SATURDAY = 5


class Profile(IntEnum):
    """A load's size is its mean use; a generator's is its capacity."""

    HOUSEHOLD = 0
    INDUSTRY = 1
    WIND = 2
    SOLAR = 3


LOADS = [Profile.HOUSEHOLD, Profile.INDUSTRY]
GENERATORS = [Profile.WIND, Profile.SOLAR]


def shares(day: Day, weather: Floats) -> Floats:
    """Shares by profile and period, from weather by profile and period in standard deviations."""
    return np.stack(
        [
            _household(day) * (1 + 0.06 * weather[Profile.HOUSEHOLD]),
            _industry(day) * (1 + 0.06 * weather[Profile.INDUSTRY]),
            _wind(day, weather[Profile.WIND]),
            _solar(day, weather[Profile.SOLAR]),
        ]
    )


def _household(day: Day) -> Floats:
    hours = [0, 3, 5, 7.5, 10, 15, 18, 21, 24]
    weekday = [0.70, 0.55, 0.58, 1.10, 0.90, 0.95, 1.75, 1.25, 0.70]
    weekend = [0.70, 0.58, 0.56, 0.75, 1.20, 1.15, 1.70, 1.25, 0.70]
    levels = weekday if day.local_date.weekday() < SATURDAY else weekend
    return np.interp(day.clock_hours, hours, levels) * (1 + 0.2 * day.winter)


def _industry(day: Day) -> Floats:
    hours = [0, 4, 8, 12, 14, 18, 24]
    weekday = [0.80, 0.80, 1.40, 1.35, 1.38, 1.00, 0.80]
    weekend = [0.80, 0.74, 0.82, 0.86, 0.85, 0.80, 0.80]
    levels = weekday if day.local_date.weekday() < SATURDAY else weekend
    return np.interp(day.clock_hours, hours, levels) * (1 + 0.05 * day.winter)


def _wind(day: Day, windiness: Floats) -> Floats:
    metres_per_second = (7.5 + day.winter) * np.exp(0.35 * windiness)
    # A whole farm's power curve: rounder than one turbine's, and shutting down gradually in a storm.
    speeds = [3, 5, 7, 9, 11, 13, 24, 30]
    outputs = [0, 0.08, 0.27, 0.56, 0.81, 0.90, 0.90, 0]
    return np.interp(metres_per_second, speeds, outputs)


def _solar(day: Day, clearness: Floats) -> Floats:
    utc_hours = (day.starts % 86_400) / 3600 + PERIOD_MINUTES / 120
    hour_angle = np.radians(15 * (utc_hours - 12) + LONGITUDE_DEGREES)
    tilt = np.radians(-23.44 * day.winter)
    latitude = np.radians(LATITUDE_DEGREES)
    sun_height = np.sin(latitude) * np.sin(tilt) + np.cos(latitude) * np.cos(tilt) * np.cos(hour_angle)
    through_clouds = np.interp(clearness, [-2, 0, 1.5], [0.15, 0.7, 1])
    output: Floats = np.maximum(sun_height, 0) * through_clouds
    return output
