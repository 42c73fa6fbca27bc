"""Signals of gaming."""

import pytest

from gridsettle.web.gauges import StoreGauges
from tests.rigs.live import Live, invoke, messages_of
from tests.rigs.machine import CHECKOUT
from tests.rigs.studies import answer, refusal

AWKWARD = CHECKOUT / "tests" / "scenarios" / "awkward-two-price"


def raised(found):
    return {row["signal"]: (row["periods_raised"], row["mean_margin"]) for row in found["signals"]}


def events(found):
    return [(row["start"][11:13], row["signal"], row["mwh"], row["gain"]) for row in found["events"]]


def test_the_published_opening_in_hungary(hourly):
    """0.24 HUF/kWh for a surplus, which a provider buys back for 0. Its down-regulation leaves b 4 MWh long."""
    prices = {"published_price_short": 13470, "published_price_long": 240, "day_ahead_price": 9850}
    found = answer(
        "gaming", hourly("published", [-6, -6], [(0, "down", 10, 0, "b"), (1, "down", 10, 0, "")], **prices)
    )
    assert raised(found) == {"push_long": (2, 240), "stay_short": (0, None)}
    assert events(found) == [("00", "push_long", "4.000000", "960.00")]
    assert "not proof" in found["notes"][0]


def test_one_marginal_price_does_not_pay_for_pushing(hourly):
    bids = [(0, "down", 10, 20.006, "b"), (0, "down", 10, 30, ""), (1, "down", 1, 20, "b"), (1, "up", 9, 90, "")]
    assert raised(answer("gaming", hourly("one-price", [5, 5], bids)))["push_long"] == (0, None)


def test_an_average_price_pays_the_lowest_bidder(hourly):
    bids = [(0, "down", 10, 20, "b"), (0, "down", 10, 30, "")]
    found = answer("gaming", hourly("two-price", [5], bids, day_ahead_price=50))
    assert events(found) == [("00", "push_long", "10.000000", "50.00")]


def test_staying_short_gains_only_below_the_day_ahead_price(hourly):
    prices = {"direction": [1, -1, 1, -1], "up_price": [45, 60, 55, 60], "down_price": 20, "day_ahead_price": 50}
    found = answer("gaming", hourly("one-price", [-2, -1.5, -2, 3], **prices))
    assert events(found) == [("00", "stay_short", "2.000000", "10.00"), ("01", "stay_short", "1.500000", "45.00")]
    assert found["gains"] == [
        {
            "brp": "b",
            "signal": "stay_short",
            "periods": 2,
            "added_to_system": 1,
            "mwh": "3.500000",
            "gain": "55.00",
        }
    ]


def test_without_a_day_ahead_price_it_says_so_and_takes_a_reference(hourly):
    market = hourly("one-price", [-2], direction=1, up_price=45)
    assert "--reference-price" in " ".join(answer("gaming", market)["notes"])
    assert events(answer("gaming", market, "--reference-price", 50)) == [("00", "stay_short", "2.000000", "10.00")]


def test_a_reference_does_not_replace_a_day_ahead_price(hourly):
    market = hourly("one-price", [-2, -2], direction=1, up_price=45, day_ahead_price=[40, None])
    assert [hour for hour, *_ in events(answer("gaming", market, "--reference-price", 50))] == ["01"]


@pytest.mark.parametrize(
    ("days", "verdict", "chance"),
    [
        ([-1] * 8, "short", 2 / 256),
        ([1] * 8, "long", 2 / 256),
        ([1] * 7 + [-1], "none", 18 / 256),
        ([1] * 7, None, 2 / 128),
    ],
)
def test_a_bias_is_persistent_when_chance_would_rarely_give_it(hourly, days, verdict, chance):
    market = hourly("one-price", [each for each in days for _ in range(24)], day_ahead_price=50)
    (row,) = answer("gaming", market)["biases"]
    assert (row["persistent_bias"], row["chance"]) == (verdict, chance)


def test_a_history_of_prices_alone_has_its_signals(hourly):
    market = hourly("one-price", [0], direction=1, up_price=45, day_ahead_price=50)
    found = answer("gaming", market / "market.toml", market / "market_data.csv", "--report", market / "g.html")
    assert (raised(found)["stay_short"], found["events"], found["biases"]) == ((1, 5), [], [])


def test_a_store_gives_what_its_files_give(tmp_path):
    url = f"sqlite:///{tmp_path}/store.db"
    with Live(url, AWKWARD / "market.toml") as live:
        live.take_all(messages_of(AWKWARD))
        live.settle()
        found = answer("gaming", "--store", url)
    assert found == answer("gaming", AWKWARD)
    assert "Missing readings" in " ".join(found["notes"])


def test_the_signals_of_the_newest_period_are_live_gauges(hourly, tmp_path):
    prices = {"published_price_short": [90, 45], "published_price_long": [0, 24], "day_ahead_price": 50}
    market = hourly("published", [1, 1], [(1, "down", 10, 20, "b")], **prices)
    messages = messages_of(market)
    with Live(f"sqlite:///{tmp_path}/store.db", market / "market.toml") as live:
        live.take_all(messages)
        live.settle()
        (gauge,) = (each for each in StoreGauges(live.engine).collect() if each.name == "gridsettle_gaming_signal")
    assert [(sample.labels, sample.value) for sample in gauge.samples] == [
        ({"area": "A", "signal": "push_long"}, 4),
        ({"area": "A", "signal": "stay_short"}, 5),
    ]


def test_it_needs_a_history_and_a_known_brp(simulated):
    assert "name the market's files" in refusal("gaming")
    assert "did you mean BRP-0" in refusal("gaming", simulated, "--brp", "BRP-09")


def test_it_prints_and_draws(simulated, tmp_path):
    done = invoke("study", "gaming", simulated, "--rules", "one-price", "--report", tmp_path / "g.html")
    assert "stay_short" in done.stdout
    assert "not proof" in (tmp_path / "g.html").read_text()
