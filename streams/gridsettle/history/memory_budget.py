"""How much a replay holds and handles at once. No figure depends on any of it."""

from typing import NamedTuple

import numpy as np

from gridsettle.model.periods import DAY


class Budget(NamedTuple):
    memory_bytes: int = 768 << 20  # for packed readings, and as much again for their sums and the schedules
    bucket_pieces: int = 1 << 18  # readings that are summed at once, each cut at the borders of periods
    part_cells: int = 1 << 18  # periods times BRPs, or rows of input, that are settled at once
    part_activations: int = 1 << 14
    part_periods: int = 1 << 12
    window_seconds: int = 2 * DAY  # the shortest time whose readings are summed together
    total_cells: int = 1 << 24  # periods times holders of one window, whose sums may be kept in a table


def reuse_freed_memory() -> None:
    """glibc keeps up to twice the largest block that it has seen freed, if that is under 32 MiB.

    Otherwise it hands each sheet's arrays back to the kernel, which clears them again for the next sheet.
    """
    np.empty(31 << 20, np.uint8)
