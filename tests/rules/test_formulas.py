from fractions import Fraction
from pathlib import Path

import pytest

from gridsettle.model.units import rounded
from gridsettle.rules.market import market_from
from gridsettle.rules.period import Bid, Lacking, Period, Sample

START = 1_748_815_200


def bid(direction, mwh, price, product=""):
    return Bid("b", direction, mwh * 10**6, None if price is None else Fraction(price), product, "")


def samples(series):
    """A list stands for equal parts of the period, of five minutes each."""
    return {
        name: [Sample(300, Fraction(v)) for v in value]
        if isinstance(value, list)
        else [Sample(900, Fraction(value))]
        for name, value in series.items()
    }


def prices(rules, bids=(), before=None, parameters=None, **series):
    """Short and long, in cents."""
    document = {"areas": {"A": {"rules": rules, "parameters": parameters or {}}}}
    area = market_from(document, "market.toml", Path()).area("A")
    terms = area.terms_at(START)
    period = Period(START, 900, area.clock.zone, terms.parameters, bids, samples(series), samples(before or {}))
    quote = terms.formula.price(period)
    return rounded(quote.short.value * 100), rounded(quote.long.value * 100)


SHORT = [bid("up", 3, 60), bid("up", 1, 100), bid("down", 1, 10)]
LONG = [bid("down", 3, 30), bid("down", 1, -10), bid("up", 1, 90)]
BALANCED = [bid("up", 1, 90), bid("down", 1, 10)]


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
        ("denmark-2025", SHORT, {}, "activation product"),
        ("belgium-2023", SHORT, {}, "system_imbalance_mw"),
    ],
)
def test_a_period_waits_for_what_it_lacks(rules, bids, series, lacks):
    with pytest.raises(Lacking) as raised:
        prices(rules, bids, **series)
    assert raised.value.name == lacks


def test_denmark_takes_the_worse_of_marginal_mfrr_and_average_afrr():
    bids = [
        bid("up", 1, 60, "mfrr"),
        bid("up", 1, 70, "mfrr"),
        bid("up", 3, 60, "afrr"),
        bid("up", 1, 120, "afrr"),
    ]
    assert prices("denmark-2025", bids) == (7500, 7500)
    assert prices("denmark-2025", bids, afrr_up_price=1) == (7000, 7000)
    assert prices("denmark-2025", direction=-1, mfrr_down_price=5, afrr_down_price=-3) == (-300, -300)


@pytest.mark.parametrize(
    ("now", "before", "up", "cents"),
    [
        (0, None, 100, 10000),
        (-150, -900, 100, 10000),
        (-450, None, 100, 20000),
        (-300, 600, 300, 35000),
        (-450, None, 500, 50000),
        (-515, None, 100, 24621),
        (450, None, 100, -15000),
    ],
)
def test_belgium_adds_alpha_at_large_imbalances(now, before, up, cents):
    earlier = {} if before is None else {"system_imbalance_mw": before}
    found = prices("belgium-2023", before=earlier, system_imbalance_mw=now, up_price=up, down_price=-100)
    assert found == (cents, cents)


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
    with pytest.raises(Lacking) as raised:
        prices("netherlands-2020", SHORT, mid_price=50, **series)
    assert raised.value.name == lacks
