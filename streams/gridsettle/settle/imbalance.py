"""Each BRP's imbalance, in one portfolio or two."""

from typing import NamedTuple

import numpy as np

from gridsettle.model.units import Flags, Ints
from gridsettle.settle.volumes import Volumes

# In the order of the result files.
PORTFOLIOS = ("consumption", "production", "total")
CONSUMPTION, PRODUCTION, TOTAL = range(3)


class Imbalances(NamedTuple):
    """A row for each record, sorted by period, BRP and portfolio. The first three are indexes."""

    period: Ints
    brp: Ints
    portfolio: Ints
    missing_meters: Ints
    estimated_meters: Ints
    production_wh: Ints
    consumption_wh: Ints
    scheduled_wh: Ints
    activated_wh: Ints

    @property
    def wh(self) -> Ints:
        """imbalance = production - consumption + bought - sold - up + down. Positive is long."""
        imbalance: Ints = self.production_wh - self.consumption_wh + self.scheduled_wh - self.activated_wh
        return imbalance


def imbalances(volumes: Volumes, priced: Flags, two_portfolios: Flags) -> Imbalances:
    """With two portfolios, the production plan is a sale from the one to the other."""
    settled = np.stack([priced & two_portfolios, priced & two_portfolios, priced & ~two_portfolios], axis=1)
    period, brp, portfolio = np.nonzero(volumes.present[:, :, np.newaxis] & settled[:, np.newaxis, :])
    produces, consumes = portfolio != CONSUMPTION, portfolio != PRODUCTION

    def of(production: Ints | None, consumption: Ints | None) -> Ints:
        parts = ((production, produces), (consumption, consumes))
        total: Ints = np.sum([grid[period, brp] * counts for grid, counts in parts if grid is not None], axis=0)
        return total

    production, consumption = volumes.production, volumes.consumption
    return Imbalances(
        period,
        brp,
        portfolio,
        missing_meters=of(production.missing, consumption.missing),
        estimated_meters=of(production.estimated, consumption.estimated),
        production_wh=of(production.wh, None),
        consumption_wh=of(None, consumption.wh),
        scheduled_wh=of(-volumes.planned_wh, volumes.planned_wh + volumes.traded_wh),
        activated_wh=of(volumes.activated_wh, None),
    )
