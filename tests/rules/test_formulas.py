import pytest

from tests.rigs.pricing import BALANCED, LONG, SHORT, assert_needs, bid, lacking, prices


@pytest.mark.parametrize(("bids", "cents"), [(SHORT, 10000), (LONG, -1000), (BALANCED, 5000), ([], 5000)])
def test_one_price_is_the_marginal_bid_or_the_day_ahead_price(bids, cents):
    assert prices("one-price", bids, day_ahead_price=50) == (cents, cents)


@pytest.mark.parametrize(("bids", "cents"), [(SHORT, (9800, 5000)), (LONG, (5000, 1600)), ([], (5000, 5000))])
def test_two_price_penalises_the_average_bid(bids, cents):
    penalties = {"penalty_up": "0.4", "penalty_down": "0.25"}
    assert prices("two-price", bids, parameters=penalties, day_ahead_price=50) == cents


def test_two_price_inverts_unless_it_is_bound():
    assert prices("two-price", SHORT, day_ahead_price=80) == (7000, 8000)
    assert prices("two-price", SHORT, parameters={"bound_by_day_ahead": True}, day_ahead_price=80) == (8000, 8000)


def test_the_operators_figures_override_the_computed_ones():
    assert prices("one-price", SHORT, direction=-1, down_price=7) == (700, 700)


def test_finer_prices_are_averaged_by_time():
    assert prices("one-price", day_ahead_price=[10, 10, 11]) == (1033, 1033)


@pytest.mark.parametrize(
    ("rules", "bids", "series", "lacks"),
    [
        ("one-price", [], {}, "day_ahead_price"),
        ("one-price", [], {"day_ahead_price": [10, 10]}, "day_ahead_price"),
        ("one-price", [], {"direction": 1, "day_ahead_price": 50}, "up_price"),
        ("one-price", [bid("up", 1, None)], {}, "activation price"),
    ],
)
def test_a_period_waits_for_what_it_lacks(rules, bids, series, lacks):
    assert lacking(rules, bids, **series) == lacks


def test_the_penalty_is_the_users_to_give():
    assert_needs("penalty-k", {}, "needs the parameter k")
