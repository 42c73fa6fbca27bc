"""The counts of the market's README, from TenneT's own files."""

import pandas as pd

import gridsettle
from tests.rigs.downloads import counts, verified

PRICES_2021, PRICES_2025 = "nl/settlement_prices_2020*", "nl/settlement_prices_2024*"
MINUTES = "nl/balance_delta_*"


def test_dutch_prices_of_2025(files):
    assert counts(verified(*files(PRICES_2025))) == (25_006, 25_007)
    assert counts(verified(*files(PRICES_2025, MINUTES), "--from", "2025-02-27", "--to", "2025-02-28")) == (96, 96)


def test_the_file_shows_the_direction_to_other_rules(files):
    assert set(gridsettle.replay(*files(PRICES_2021), rules="one-price").prices["direction"]) == {"short", "long"}


def test_dutch_prices_of_2021_with_the_mid_price(files):
    (mid_file,) = files("nl/tennet_balans*")
    area = verified(*files(PRICES_2021), mid_file)
    assert (area["matched"], area["compared"], area["waiting"]) == (32_657, 32_679, 2_361)

    starts = pd.to_datetime(pd.read_csv(mid_file).dropna(subset="mid_price").time)
    with_mid = set(starts[starts >= "2020-12-31T23:00Z"].dt.strftime("%Y-%m-%dT%H:%M:%SZ"))
    missed = {period["start"] for period in area["differences"] + area["waiting_periods"]}
    assert (len(with_mid - missed), len(with_mid)) == (23_386, 23_407)


def test_the_dutch_state_follows_from_the_minutes(files):
    official = pd.read_csv(*files(PRICES_2025), dtype=str)
    official = official[official["Timeinterval Start Loc"].str.startswith("2025-02-27")]
    # With these prices, each state gives a pair of its own.
    marks = pd.DataFrame({"series": ["up_price", "down_price"], "value": [9000, -9000]})
    marks = marks.assign(area="NL", start="2025-02-27T00:00", minutes=1440)
    prices = gridsettle.replay(*files(MINUTES), market_data=marks, rules="netherlands-2020").prices
    states = {(9000, 9000): "1", (-9000, -9000): "-1", (9000, -9000): "2"}
    computed = [states.get(pair, "0") for pair in zip(prices.price_short, prices.price_long, strict=True)]
    assert (len(computed), (official["Regulation State"] == computed).sum()) == (96, 94)
