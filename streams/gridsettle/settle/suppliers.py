"""What each supplier produced and consumed, by grid area and BRP. A loss counts for its bearer's supplier."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from gridsettle.model.units import Flags, Ints
from gridsettle.settle.grid_losses import Grid

_KEY = attrgetter("grid_area", "brp", "supplier")


class Suppliers(NamedTuple):
    """Arrays of periods by `keys`, which are a grid area, a BRP and a supplier, in order."""

    keys: list[tuple[str, str, str]]
    present: Flags
    production_wh: Ints
    consumption_wh: Ints


def sum_suppliers(grid: Grid) -> Suppliers:
    keys = sorted({_KEY(holder) for holder, is_own in zip(grid.holders, grid.is_own, strict=True) if is_own})
    number = {key: index for index, key in enumerate(keys)}
    produces = np.array([holder.kind == "production" for holder in grid.holders])
    by_holder = (
        grid.sums.valid,
        grid.sums.wh * produces + grid.taken_wh[0],
        grid.sums.wh * ~produces + grid.taken_wh[1],
    )
    valid, production_wh, consumption_wh = grid.by(by_holder, _KEY, number)
    return Suppliers(keys, valid > 0, production_wh, consumption_wh)
