"""Each BRP's imbalance, in one portfolio or two."""

from typing import NamedTuple

import numpy as np

from gridsettle.model.units import Flags, Ints
from gridsettle.settle.volumes import Volumes

# In the order of the result files.
PORTFOLIOS = ("consumption", "production", "total")
CONSUMPTION, PRODUCTION, TOTAL = range(3)
# Which of production and consumption each has.
_SIDES = {PRODUCTION: (0,), CONSUMPTION: (1,), TOTAL: (0, 1)}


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
        total: Ints = np.sum([side[period, brp] * counts for side, counts in parts if side is not None], axis=0)
        return total

    production, consumption = volumes.production, volumes.consumption
    missing, estimated = (
        of(production.missing, consumption.missing),
        of(production.estimated, consumption.estimated),
    )
    if grid := volumes.grid:
        # A bearer's figure is no better than the meters of its grid areas.
        brps = {name: index for index, name in enumerate(volumes.brps)}
        for each in np.unique(portfolio).tolist():
            own = portfolio == each
            for total, counts in ((missing, grid.missing), (estimated, grid.sums.estimated)):
                total[own] += grid.beyond_their_own(counts, brps, _SIDES[each])[period[own], brp[own]]
    return Imbalances(
        period,
        brp,
        portfolio,
        missing_meters=missing,
        estimated_meters=estimated,
        production_wh=of(production.wh, None),
        consumption_wh=of(None, consumption.wh),
        scheduled_wh=of(-volumes.planned_wh, volumes.planned_wh + volumes.traded_wh),
        activated_wh=of(volumes.activated_wh, None),
    )
