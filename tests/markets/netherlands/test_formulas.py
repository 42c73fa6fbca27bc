"""The Dutch regulation state."""

import pytest

from tests.rigs.pricing import SHORT, lacking, prices


@pytest.mark.parametrize(
    ("deltas", "cents"),
    [([0, 0, 0], (50, 50)), ([3, 9, 0], (80, 80)), ([-3, -9, 0], (10, 10)), ([-3, 9, 0], (80, 10))],
)
def test_without_activations_the_dutch_state_follows_the_signs_of_the_delta(deltas, cents):
    series = {"up_price": "0.8", "down_price": "0.1", "mid_price": "0.5"}
    assert prices("netherlands-2020", balance_delta_mw=deltas, **series) == cents


@pytest.mark.parametrize(
    ("series", "lacks"),
    [
        ({}, "balance_delta_mw"),
        ({"balance_delta_mw": 5}, "balance_delta_mw"),
        ({"regulation_state": [1, -1, 0]}, "regulation_state"),
    ],
)
def test_the_dutch_state_is_never_guessed(series, lacks):
    assert lacking("netherlands-2020", SHORT, mid_price=50, **series) == lacks
