"""How large a simulated market is."""

from typing import NamedTuple


class Size(NamedTuple):
    """Meters and grid areas are each area's. All areas have the same BRPs and suppliers."""

    areas: int
    meters: int
    brps: int
    grid_areas: int
    suppliers: int
