"""The weather as it turns out, and as the BRPs expected it the day before."""

from dataclasses import dataclass

import numpy as np

from gridsettle.simulate.area import PERIODS_PER_HOUR, Day
from gridsettle.simulate.profiles import Profile, shares
from gridsettle.simulate.randomness import Drift, Floats, generator

# In standard deviations of the weather. BRPs buy much the same forecasts, so part of their error is common.
COMMON_ERROR = 0.2
OWN_ERROR = 0.25


@dataclass(frozen=True)
class Outlook:
    """A day's shares by profile and period; `forecasts` by profile, BRP and period."""

    actual: Floats
    consensus: Floats
    forecasts: Floats


class Weather:
    """Asked for consecutive days, it runs on through midnight without a jump."""

    def __init__(self, seed: int, brps: int) -> None:
        profiles = len(Profile)
        self._fronts = Drift(generator(seed, "fronts"), profiles, 48 * PERIODS_PER_HOUR)
        self._common_error = Drift(generator(seed, "common error"), profiles, 2 * PERIODS_PER_HOUR)
        self._own_error = Drift(generator(seed, "own error"), profiles * brps, 3 * PERIODS_PER_HOUR)

    def next_day(self, day: Day) -> Outlook:
        expected = self._fronts.advance(day.periods)
        surprise = COMMON_ERROR * self._common_error.advance(day.periods)
        own_error = OWN_ERROR * self._own_error.advance(day.periods).reshape(len(Profile), -1, day.periods)
        return Outlook(
            actual=shares(day, expected + surprise),
            consensus=shares(day, expected),
            forecasts=shares(day, expected[:, np.newaxis] + own_error),
        )
