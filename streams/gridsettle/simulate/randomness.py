"""Every random number of a simulation, drawn from its one seed."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def generator(seed: int, purpose: str, *position: int) -> np.random.Generator:
    """A stream of its own for each purpose and position, so that no draw shifts another."""
    key = (zlib.crc32(purpose.encode()), *position)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


class Drift:
    """Independent autocorrelated series of mean 0 and variance 1, each call continuing the last."""

    def __init__(self, random: np.random.Generator, series: int, memory_periods: float) -> None:
        self._random = random
        self._kept = math.exp(-1 / memory_periods)
        self._level = random.standard_normal(series)

    def advance(self, periods: int) -> Floats:
        """The next values, by series and period."""
        values = self._random.standard_normal((periods, len(self._level))) * math.sqrt(1 - self._kept**2)
        for step in values:
            step += self._kept * self._level
            self._level = step
        return values.T.copy()
