from itertools import pairwise

import numpy as np
import pytest

from gridsettle.model.values import constant
from gridsettle.readers.spill import Room, Spill


@pytest.mark.parametrize("memory_bytes", [0, 20_000, 10**9])
def test_ranges_give_back_every_row_once_and_equal_keys_in_order(memory_bytes):
    chance, room = np.random.default_rng(7), Room(memory_bytes)
    spill, rows = Spill(4, room), []
    for size, spread in [(3000, 100), (1, 5), (700, 2**16), (2000, 2**33), (900, 2**62)]:
        key = chance.integers(2**32 - 500, 2**32, size)
        columns = [
            key,
            chance.integers(-spread, spread, size),
            constant(spread, size),
            len(rows) + np.arange(size),
        ]
        spill.add(columns)
        rows += zip(*(column.tolist() for column in columns), strict=True)

    ranges = [
        list(zip(*(c.tolist() for c in spill.between(*ends)), strict=True)) for ends in pairwise(spill.cuts(1000))
    ]
    assert max(map(len, ranges)) < 2500
    assert [row for part in ranges for row in sorted(part, key=lambda r: r[0])] == sorted(rows, key=lambda r: r[0])
    assert (room.spilled_bytes > 0) == (memory_bytes < 10**9)


@pytest.mark.parametrize("weights", [constant(35_040, 10_000), np.arange(35_040, 45_040)])
def test_heavy_rows_make_short_ranges(weights):
    spill = Spill(1, Room(0))
    spill.add([np.arange(10_000)], weights)
    assert max(b - a for a, b in pairwise(spill.cuts(350_400))) <= 20


@pytest.mark.parametrize(
    ("column", "bytes_a_row"),
    [
        (np.arange(1000) - 7, 0),
        (np.arange(1000)[::-1], 2),
        (10**9 + np.arange(1000) % 96 * 900, 1),
        (np.where(np.arange(1000) == 500, 1, np.arange(1000) % 96 * 900), 4),
        (np.arange(1000) % 2 * (2**32 - 1) - 5, 1),
    ],
)
def test_a_regular_column_takes_less_room_and_comes_back_the_same(column, bytes_a_row):
    spill = Spill(2, room := Room(0))
    spill.add([np.arange(1000), column])
    assert spill.between(300, 900)[1].tolist() == column[300:900].tolist()
    assert room.spilled_bytes == 1000 * bytes_a_row
