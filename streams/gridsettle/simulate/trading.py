"""Each BRP plans its production and trades the rest of its forecast."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridsettle.simulate.area import PERIODS_PER_HOUR
from gridsettle.simulate.profiles import GENERATORS, LOADS
from gridsettle.simulate.randomness import Floats, Integers


@dataclass(frozen=True)
class Schedules:
    """A day's energy by BRP and period."""

    bought_wh: Integers
    production_plan_wh: Integers


def trades_hourly(brp: Integers) -> NDArray[np.bool_]:
    """Every third BRP trades whole hours only, and so is out of balance on every ramp."""
    return np.equal(brp % 3, 2)


def schedule(portfolios_wh: Floats, forecasts: Floats, plant_brp: Integers, plant_wh: Integers) -> Schedules:
    """`plant_wh` is what each of the plants of `plant_brp` means to produce, by period."""
    expected_wh = np.rint(portfolios_wh[:, :, np.newaxis] * forecasts).astype(np.int64)
    plan_wh = expected_wh[GENERATORS].sum(axis=0)
    for brp in plant_brp:
        plan_wh[brp] += plant_wh
    bought_wh = expected_wh[LOADS].sum(axis=0) - plan_wh

    brps = len(bought_wh)
    mean_wh = bought_wh.reshape(brps, -1, PERIODS_PER_HOUR).sum(axis=2) // PERIODS_PER_HOUR
    hourly = trades_hourly(np.arange(brps))
    bought_wh[hourly] = mean_wh[hourly].repeat(PERIODS_PER_HOUR, axis=1)
    return Schedules(bought_wh, plan_wh)
