"""What the meters count, and which of them first report it wrongly."""

import numpy as np
from numpy.typing import NDArray

from gridsettle.simulate.randomness import Floats, Integers, generator
from gridsettle.simulate.sites import Sites

# How far one site strays from its profile, either way. A single home is far spikier than a factory.
SCATTER = np.array([0.7, 0.08, 0.1, 0.08])


def metered_wh(sites: Sites, block: slice, actual: Floats, random: np.random.Generator) -> Integers:
    """The energy of a block of sites, by site and period, from the day's shares by profile and period."""
    profile = sites.profile[block]
    energy = actual[profile] * sites.size_wh[block, np.newaxis]
    energy *= 1 + SCATTER[profile, np.newaxis] * random.uniform(-1, 1, energy.shape)
    return np.asarray(np.rint(energy), dtype=np.int64)


def misreporting(seed: int, meters: int, day_number: int, percent: int) -> NDArray[np.bool_]:
    """Marks the meters that are wrong at first on this day: over any run, `percent` of the meter-days."""
    before, after = (meters * days * percent // 100 for days in (day_number, day_number + 1))
    marked = np.zeros(meters, dtype=np.bool_)
    marked[generator(seed, "misreporting", day_number).choice(meters, after - before, replace=False)] = True
    return marked


def misread_wh(energy_wh: Integers, random: np.random.Generator) -> Integers:
    """Each meter's day, off by its own 10 to 50 percent either way, and in no period right by luck."""
    meters = len(energy_wh)
    error_percent = random.integers(10, 51, (meters, 1)) * random.choice([-1, 1], (meters, 1))
    wrong_wh: Integers = energy_wh * (100 + error_percent) // 100
    wrong_wh[wrong_wh == energy_wh] += 1
    return wrong_wh
