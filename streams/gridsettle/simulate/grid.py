"""An area's grid areas and suppliers: which each meter has, what is lost, and what flows over the borders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridsettle.simulate.area import AREAS, PERIODS_PER_HOUR
from gridsettle.simulate.profiles import Profile
from gridsettle.simulate.randomness import Floats, Integers, generator
from gridsettle.simulate.sites import Sites

TRANSMISSION = "transmission"
USUAL_LOSS = 0.02
# Wide enough that a few losses in a hundred are negative, as bad meter data makes them.
LOSS_SCATTER = 0.5
MOST_LINK_WH = 200_000


class GridMeter(NamedTuple):
    """A meter of the grid itself. `brp` and `supplier` are numbers."""

    kind: str
    brp: int | None = None
    supplier: int | None = None
    grid_area: str | None = None
    from_grid_area: str | None = None
    to_grid_area: str | None = None


def suppliers_of(brp: Integers, brps: int, suppliers: int, random: np.random.Generator) -> Integers:
    """Each supplier has one BRP, unless there are fewer of them than BRPs."""
    if suppliers <= brps:
        return brp % max(suppliers, 1)
    choices = (suppliers - brp + brps - 1) // brps
    return brp + brps * random.integers(0, choices)


class Grid:
    """The grid areas of all areas stand in a row. Each has a link from the one before it, and a meter for each
    direction to the transmission grid, which lies outside the market.
    """

    def __init__(self, seed: int, area: int, areas: int, count: int, sites: Sites, meters: int) -> None:
        """`seed` is the market's, so that two areas agree on the link between them."""
        self._seed, self._first, self._count, self._is_last = seed, area * count, count, area == areas - 1
        self.names = [self._name(self._first + number) for number in range(count)]
        self.of_meter = generator(seed, "grid areas", area).integers(0, count, meters)
        self.bearer = np.arange(count) % sites.brps
        self._corrector = (self.bearer + 1) % sites.brps
        self._sizes_wh = np.zeros((len(Profile), count))
        np.add.at(self._sizes_wh, (sites.profile, self.of_meter[: len(sites)]), sites.size_wh)

    def meters(self, brps: int, suppliers: int) -> list[GridMeter]:
        """The exchange meters first, in the order of `exchanged_wh`. Every second grid area has a correction."""
        ends = [(TRANSMISSION, name) for name in self.names] + [(name, TRANSMISSION) for name in self.names]
        ends += [(self._name(number - 1), self._name(number)) for number in self._links()]
        random, found = generator(self._seed, "bearers", self._first), []
        for kind, brp, step in (("loss", self.bearer, 1), ("correction", self._corrector, 2)):
            supplier = suppliers_of(brp, brps, suppliers, random).tolist()
            found += [
                GridMeter(kind, int(brp[n]), supplier[n], self.names[n]) for n in range(0, self._count, step)
            ]
        return [GridMeter("exchange", from_grid_area=a, to_grid_area=b) for a, b in ends] + found

    def expected_loss_wh(self, consensus: Floats) -> Integers:
        """By grid area and period, the same through each hour. Its bearer buys that."""
        energy = (self._sizes_wh[:, :, np.newaxis] * consensus[:, np.newaxis]).sum(axis=0)
        hourly = np.rint(USUAL_LOSS * energy.reshape(self._count, -1, PERIODS_PER_HOUR).mean(axis=2))
        return np.asarray(hourly.repeat(PERIODS_PER_HOUR, axis=1), dtype=np.int64)

    def loss_wh(self, expected_wh: Integers, day_number: int) -> Integers:
        factor = generator(self._seed, "losses", self._first, day_number).normal(
            1, LOSS_SCATTER, expected_wh.shape
        )
        return np.asarray(np.rint(expected_wh * factor), dtype=np.int64)

    def draw(self, drawn_wh: Integers, meter: Integers, energy_wh: Integers, produces: NDArray[np.bool_]) -> None:
        """Adds these meters' consumption less production to their grid areas'."""
        np.add.at(drawn_wh, self.of_meter[meter], np.where(produces[:, np.newaxis], -energy_wh, energy_wh))

    def exchanged_wh(self, net_import_wh: Integers, day_number: int) -> Integers:
        """By exchange meter and period: readings that give each grid area this net import."""
        periods = net_import_wh.shape[1]
        numbers = range(self._first, self._first + self._count + 1)
        links = np.array(
            [generator(self._seed, "link", n, day_number).integers(0, MOST_LINK_WH, periods) for n in numbers]
        )
        links[0] *= self._first > 0
        links[-1] *= not self._is_last
        from_outside = net_import_wh - links[:-1] + links[1:]
        own_links = links[np.array(self._links(), np.int64) - self._first]
        return np.concatenate([np.maximum(from_outside, 0), np.maximum(-from_outside, 0), own_links])

    def _links(self) -> range:
        """The grid areas that have a link into them."""
        return range(max(self._first, 1), self._first + self._count)

    def _name(self, number: int) -> str:
        area, own = divmod(number, self._count)
        return f"{AREAS[area]}-GRID-{own + 1:0{max(2, len(str(self._count)))}}"
