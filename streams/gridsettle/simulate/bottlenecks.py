"""When the lines between the areas are full, and how the areas that stay together share their balancing."""

import numpy as np

from gridsettle.simulate.area import PERIODS_PER_HOUR, Day
from gridsettle.simulate.randomness import Integers, generator

SHARE_OF_HOURS_FULL = 0.25


def price_groups(seed: int, areas: int, day: Day, day_number: int) -> Integers:
    """By area and hour."""
    is_full = (
        generator(seed, "bottlenecks", day_number).random((areas, len(day.hour_starts))) < SHARE_OF_HOURS_FULL
    )
    is_full[0] = False
    return np.cumsum(is_full, axis=0)


def shared_wh(imbalance_wh: Integers, groups: Integers) -> Integers:
    """By area and period: an equal part of its group's net imbalance, which its own providers have to meet."""
    by_period = groups.repeat(PERIODS_PER_HOUR, axis=1)
    together = by_period[:, np.newaxis] == by_period
    parts: Integers = (together * imbalance_wh).sum(axis=1) // together.sum(axis=1)
    return parts
