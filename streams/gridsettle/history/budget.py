"""How much a replay holds and handles at once. No figure depends on any of it."""

from typing import NamedTuple


class Budget(NamedTuple):
    memory_bytes: int = 768 << 20  # for packed readings, and as much again for their sums and the schedules
    bucket_pieces: int = 1 << 18  # readings that are summed at once, each cut at the borders of periods
    part_cells: int = 1 << 18  # periods times BRPs, or rows of input, that are settled at once
    part_periods: int = 1 << 12
