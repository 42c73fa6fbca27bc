"""Couplings in a replay."""

import json
from decimal import Decimal

import pandas as pd
import pytest

import gridsettle
from tests.rigs.documents import rows_of
from tests.rigs.live import invoke
from tests.rigs.scenarios import SCENARIOS

START = "2025-06-02T00:00Z"
AREA = {"rules": "one-price", "timezone": "UTC"}
MARKET = {"areas": dict.fromkeys("ABC", AREA), "couplings": {"all": {"areas": ["A", "B", "C"]}}}
BIDS = [("A", "up", 3, 100), ("B", "up", 1, 150), ("C", "down", 2, 20)]


def settled(bids=BIDS, series=(), market=MARKET):
    values = [*((area, "day_ahead_price", 50, 15) for area in "ABC"), *series]
    return gridsettle.replay(
        market=market,
        activations=pd.DataFrame(bids, columns=["area", "direction", "mwh", "price"]).assign(bid="b", start=START),
        market_data=pd.DataFrame(values, columns=["area", "series", "value", "minutes"]).assign(start=START),
    )


@pytest.mark.parametrize(
    ("series", "prices", "paid"),
    [
        ((), [150, 150, 150], [450, 150, -40]),
        ([("B", "price_group", 1, 15)], [100, 150, 100], [300, 150, -40]),
        ([("B", "price_group", 1, 15), ("C", "price_group", 1.0, 60)], [100, 20, 20], [300, 150, -40]),
        ([("B", "direction", -1, 15), ("C", "up_price", 999, 15)], [150, 20, 999], [450, 150, -40]),
    ],
    ids=["one group", "one apart", "two apart", "overrides"],
)
def test_prices_and_providers_pay_are_the_groups(series, prices, paid):
    results = settled(series=series)
    assert results.prices["price_short"].tolist() == prices
    assert results.remunerations["amount"].tolist() == paid
    assert (results.prices["up_mwh"].tolist(), results.prices["down_mwh"].tolist()) == ([3, 1, 0], [0, 0, 2])


def test_a_bid_without_a_price_makes_its_group_wait():
    results = settled([*BIDS[::2], ("B", "up", 1, None)], [("C", "price_group", 1, 15)])
    assert results.waiting[["area", "detail"]].values.tolist() == [
        ["A", "no price for the activation of bid 'b' in B"],
        ["B", "no price for the activation of bid 'b'"],
    ]


def test_a_group_that_changes_within_a_period_is_not_guessed():
    results = settled(BIDS[1:2], [("B", "price_group", 1, 5)])
    assert results.waiting[["area", "lacks"]].values.tolist() == [["A", "price_group"], ["C", "price_group"]]


def test_published_prices_show_the_groups_direction():
    market = MARKET | {"areas": dict.fromkeys("ABC", AREA | {"rules": "published"})}
    series = [(area, f"published_price_{side}", 7, 15) for area in "ABC" for side in ("short", "long")]
    assert settled(BIDS[:1], series, market).prices["direction"].tolist() == ["short"] * 3


def test_a_price_group_without_a_coupling_is_warned_of():
    with pytest.warns(
        UserWarning, match="price_group has no effect, since the market file couples B with no area"
    ):
        settled(series=[("B", "price_group", 1, 15)], market={"areas": MARKET["areas"]})


def test_a_coupled_area_without_any_fact_is_warned_of():
    market = {"areas": dict.fromkeys("ABCD", AREA), "couplings": {"all": {"areas": ["A", "D"]}}}
    with pytest.warns(UserWarning, match="no fact of D"):
        settled(market=market)


@pytest.mark.parametrize(
    ("couplings", "other", "cause"),
    [
        ({"x": ["A", "B"], "y": ["B", "C"]}, {}, "coupling y: area B is in the coupling x too"),
        ({"x": ["A", "B", "A"]}, {}, "coupling x: areas: A is listed twice"),
        ({"x": ["A", "b"]}, {}, "coupling x: areas: 'b' is not an area"),
        ({"x": []}, {}, "coupling x: areas: is empty"),
        ({"x": "A"}, {}, "coupling x: areas: Input should be a valid list"),
        ({"x": ["A", "C"]}, {"currency": "NOK"}, "share their currency, but A has EUR and C NOK"),
        ({"x": ["A", "C"]}, {"period_minutes": 60}, "share their period_minutes, but A has 15 and C 60"),
    ],
)
def test_a_bad_coupling_is_refused(couplings, other, cause):
    listed = {name: {"areas": areas} for name, areas in couplings.items()}
    with pytest.raises(gridsettle.Refusal, match=cause):
        settled(market={"areas": MARKET["areas"] | {"C": AREA | other}, "couplings": listed})


def test_the_statement_has_the_couplings_sum():
    folder = SCENARIOS["coupled-areas"]
    (coupling,) = json.loads(invoke("account", folder, "--json").stdout)["couplings"]
    closing = {row["area"]: Decimal(row["balance"]) for row in rows_of(folder / "expected" / "account.csv")}
    assert (coupling["areas"], Decimal(coupling["closing_balance"])) == (sorted(closing), sum(closing.values()))


def test_explain_names_the_group_and_the_area_of_the_bid_that_sets_the_price():
    explained = gridsettle.explain(SCENARIOS["coupled-areas"], start="2025-10-25T22:45Z", area="east")
    assert explained.to_dict()["group"] == ["east", "south"]
    assert set(explained.bids["area"]) == {"east", "south"}
    assert explained.bids.query("sets_price")["price"].tolist() == ["-93.35"]
