"""The metered sites that follow the clock and the weather, and the BRPs that answer for them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gridsettle.simulate.area import PERIODS_PER_HOUR
from gridsettle.simulate.profiles import GENERATORS, Profile
from gridsettle.simulate.randomness import Floats, Integers, generator

HOUSEHOLD, INDUSTRY, WIND, SOLAR = Profile

# An area has only so many factories and farms: the meters beyond them are homes and their roofs.
MOST_LARGE_SITES = 400
LARGE_MIX = [(INDUSTRY, 5000), (WIND, 22_000), (HOUSEHOLD, 0.45), (SOLAR, 12_000), (INDUSTRY, 8000)]
SMALL_MIX = [(HOUSEHOLD, 0.45)] * 14 + [(SOLAR, 5)]


@dataclass(frozen=True)
class Sites:
    """One entry a site in each array. A size is the energy of one period at a share of 1."""

    profile: Integers
    size_wh: Floats
    brp: Integers
    brps: int

    @classmethod
    def draw(cls, seed: int, count: int, brps: int) -> Self:
        random = generator(seed, "sites")
        large = min(count, MOST_LARGE_SITES)
        profile, size_kw = np.concatenate([_cycle(LARGE_MIX, large), _cycle(SMALL_MIX, count - large)]).T
        return cls(
            profile=profile.astype(np.int64),
            size_wh=size_kw * 1000 / PERIODS_PER_HOUR * random.lognormal(-0.125, 0.5, count),
            brp=random.permutation(np.arange(count) % brps),
            brps=brps,
        )

    def __len__(self) -> int:
        return len(self.profile)

    def produces(self, sites: slice) -> NDArray[np.bool_]:
        return np.isin(self.profile[sites], GENERATORS)

    def portfolios_wh(self) -> Floats:
        """The summed sizes, by profile and BRP."""
        sizes = np.zeros((len(Profile), self.brps))
        np.add.at(sizes, (self.profile, self.brp), self.size_wh)
        return sizes


def _cycle(mix: list[tuple[Profile, float]], count: int) -> Floats:
    """`count` rows of profile and typical kW, going round the mix."""
    return np.array(mix)[np.arange(count) % len(mix)]
