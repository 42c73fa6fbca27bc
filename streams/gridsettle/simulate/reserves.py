"""The balancing providers: their plants, their bids, and the operator's call on them in merit order."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gridsettle.simulate.metering import SCATTER
from gridsettle.simulate.randomness import Integers
from gridsettle.simulate.sites import Sites

PROVIDERS = 5
# The last provider is always abroad, with no meter or BRP here. In a tiny market more of them are.
MOST_PLANTS = PROVIDERS - 1

# Each provider's bids in each direction: the product, and its usual distance from day-ahead in cents.
LADDER = [("afrr", 800), ("mfrr", 1800), ("mfrr", 3200), ("mfrr", 5500)]
BIDS = PROVIDERS * len(LADDER)

# The net imbalance that forecast errors usually leave, as a share of each profile's size.
USUAL_ERROR = np.array([0.015, 0.015, 0.05, 0.02])


@dataclass(frozen=True)
class Activations:
    """A day's calls, by period and bid. Bid b is step `b % len(LADDER)` of provider `b // len(LADDER)`."""

    energy_wh: Integers  # Positive when up.
    price_cents: Integers

    def delivered_wh(self) -> Integers:
        """Up minus down, by provider and period."""
        by_provider: Integers = self.energy_wh.reshape(-1, PROVIDERS, len(LADDER)).sum(axis=2)
        return by_provider.T


@dataclass(frozen=True)
class Reserves:
    """Provider p owns plant p, where there is one, and `plant_brp[p]` answers for it."""

    plant_brp: Integers
    bid_wh: int
    dead_band_wh: int

    @classmethod
    def sized_for(cls, sites: Sites, plants: int) -> Self:
        """Enough to meet five times the usual imbalance, however large the market."""
        forecast_wh = USUAL_ERROR * sites.portfolios_wh().sum(axis=1)
        # Each site's own scatter cancels out among many, but is most of the imbalance among a few.
        scatter_wh = SCATTER[sites.profile] * sites.size_wh / 2
        usual_wh = float(np.sqrt(np.sum(forecast_wh**2) + np.sum(scatter_wh**2)))
        return cls(
            plant_brp=np.arange(plants) % sites.brps,
            bid_wh=round(5 * usual_wh / BIDS),
            dead_band_wh=round(0.15 * usual_wh),
        )

    def planned_wh(self, day_ahead_cents: Integers) -> Integers:
        """What each plant sells in each period: more when it pays, and never less than it bids down."""
        offered_wh = len(LADDER) * self.bid_wh
        return offered_wh + offered_wh * np.clip(day_ahead_cents, 0, 15_000) // 15_000

    def activate(
        self, imbalance_wh: Integers, day_ahead_cents: Integers, random: np.random.Generator
    ) -> Activations:
        """Meets each period's net imbalance (positive when long) with the bids nearest to day-ahead."""
        periods = len(imbalance_wh)
        # The operator steers by its own live measurements, which differ a little from the meters.
        measured_wh = np.abs(imbalance_wh) * random.integers(95, 106, periods) // 100
        needed_wh = np.where(np.abs(imbalance_wh) > self.dead_band_wh, measured_wh, 0)

        usual_cents = np.tile([cents for _, cents in LADDER], PROVIDERS)
        premium_cents = usual_cents * random.integers(600, 1400, (periods, BIDS)) // 1000
        merit = premium_cents.argsort(axis=1, kind="stable").argsort(axis=1)
        energy_wh = np.clip(needed_wh[:, np.newaxis] - merit * self.bid_wh, 0, self.bid_wh)

        upward = -np.sign(imbalance_wh)[:, np.newaxis]
        return Activations(upward * energy_wh, day_ahead_cents[:, np.newaxis] + upward * premium_cents)
