"""Published prices are taken many periods at a time. That must give what pricing them one by one gives."""

from dataclasses import replace
from decimal import Decimal
from itertools import product
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsettle.model.facts import Activation, MarketValue
from gridsettle.model.periods import Span
from gridsettle.model.records import KINDS
from gridsettle.rules.market import market_from
from gridsettle.settle import figures
from gridsettle.settle.market_data import MarketValues
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import Holder, Steps
from gridsettle.settle.schedules import Schedules
from gridsettle.settle.volumes import Inputs

T0, PERIODS = 1_748_818_800, 8  # an hour before midnight in UTC, on 2025-06-01
PRICES = st.sampled_from(["-3.005", "0", "2", "41.2345678", "80", "80.0", "1000000001"])
SERIES = {
    "published_price_short": PRICES,
    "published_price_long": PRICES,
    "day_ahead_price": PRICES,
    "direction": st.sampled_from(["-1", "0", "1"]),
    "regulation_state": st.sampled_from(["-1", "0", "1", "2"]),
    "half_published": st.just("1"),
    **dict.fromkeys(("system_imbalance_mw", "up_price", "mfrr_up_price", "mfrr_down_price"), PRICES),
    "activated_up_mw": PRICES,
}


@st.composite
def markets(draw):
    names = {"published_price_short", "published_price_long", *draw(st.sets(st.sampled_from(list(SERIES))))}
    lengths = st.sampled_from([900] * 12 + [0, 300, 1800])
    return [
        MarketValue("A", name, T0 + 900 * period, seconds, Decimal(draw(SERIES[name])), period)
        for name in sorted(names)
        for period in range(PERIODS)
        if (seconds := draw(lengths))
    ]


def inputs_of(market, bid_in=()):
    starts, one = T0 + 900 * np.arange(PERIODS), np.ones(PERIODS, np.int64)
    metered = Metered(0 * one, starts, np.resize([1_234_567, -7_654_321], PERIODS), one, 0 * one, 0 * one)
    bid = Activation("A", "b", T0, 1, 900, "up", 10**6, Decimal(50), "", "", "", "balancing", False)
    bids = [bid._replace(start=T0 + 900 * period) for period in bid_in]
    steps = Steps(*np.zeros((len(Steps._fields), 0), np.int64))
    return Inputs(
        [Holder("A", "B", "production", "")], metered, steps, Schedules.of([]), bids, MarketValues.of(market)
    )


@settings(max_examples=150)
@given(markets(), st.sets(st.integers(0, PERIODS - 1), max_size=1), st.sampled_from([0, 2, 6]), st.booleans())
def test_many_periods_at_once_get_what_each_gets_alone(market, bid_in, decimals, starts_late):
    parameters = {"price_decimals": {"2020-01-01": 2, "2025-06-02": decimals}}
    parameters |= {"valid_from": "2025-06-02"} if starts_late else {}
    assert_alike(parameters, PERIODS, inputs_of(market, bid_in))


def test_every_kind_of_evidence_gives_the_direction_that_it_gives_alone():
    choices = {
        "published_price_short": [5],
        "published_price_long": [5],
        "day_ahead_price": [None, 7],
        "direction": [None, -1, 0, 1],
        "regulation_state": [None, -1, 0, 1, 2],
        "system_imbalance_mw": [None, -3, 0, 3],
        "up_price": [None, 7, 8],
        "activated_up_mw": [None, 0, 1],
        "half_published": [None, 1],
    }
    periods = list(product(*choices.values()))
    market = [
        MarketValue("A", name, T0 + 900 * period, 900, Decimal(value), 1)
        for period, values in enumerate(periods)
        for name, value in zip(choices, values, strict=True)
        if value is not None
    ]
    assert_alike({}, len(periods), inputs_of(market))


def assert_alike(parameters, periods, inputs):
    area = market_from({"areas": {"A": {"rules": "published", "parameters": parameters}}}, "", Path()).area("A")
    ((_, rules),) = area.rule_sets
    # An equal formula is not the published one itself, so its periods are priced one by one.
    alone = area.under(replace(rules, formula=rules.formula._replace()))
    got, expected = (figures.settle(each, Span(T0, T0 + 900 * periods), inputs) for each in (area, alone))
    assert got.waiting == expected.waiting
    assert all(got.tables[kind].equals(expected.tables[kind]) for kind in KINDS)
