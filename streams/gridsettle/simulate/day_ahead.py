"""The day-ahead price, which follows the load that wind and sun are expected to leave over."""

import numpy as np

from gridsettle.simulate.area import PERIODS_PER_HOUR
from gridsettle.simulate.randomness import Floats, Integers

# The price is set in a wider region than the simulated meters, so its mix is fixed: each profile's size
# as a share of the mean load.
REGION_MIX = np.array([0.45, 0.55, -0.9, -0.8])

# The supply curve. Below 0, subsidised plants would rather pay than stop.
RESIDUAL_LOADS = [-0.6, -0.15, 0.05, 0.4, 0.9, 1.4]
PRICES_CENTS = [-3000, 0, 2500, 7000, 11_000, 17_000]


def day_ahead_cents(consensus: Floats, random: np.random.Generator) -> Integers:
    """Each hour's price per MWh, from the expected shares by profile and period."""
    residual_load = (REGION_MIX[:, np.newaxis] * consensus).sum(axis=0)
    hourly = residual_load.reshape(-1, PERIODS_PER_HOUR).mean(axis=1)
    cents = np.interp(hourly, RESIDUAL_LOADS, PRICES_CENTS) + random.normal(0, 200, len(hourly))
    return np.asarray(np.rint(cents), dtype=np.int64)
