"""The counts of docs/tasks/verify.md, from the operators' own files."""

import json
from decimal import Decimal

import pandas as pd
import pytest
from click.testing import CliRunner

import gridsettle
from gridsettle.cli.main import main

PRICES_2021, PRICES_2025 = "nl/settlement_prices_2020*", "nl/settlement_prices_2024*"
MINUTES = "nl/balance_delta_*"


@pytest.fixture
def files(shared):
    return lambda *patterns: [path for pattern in patterns for path in (shared / "data/markets").glob(pattern)]


def verified(*arguments):
    areas = json.loads(CliRunner().invoke(main, ["verify", "--json", *map(str, arguments)]).stdout)["areas"]
    return {area["area"]: area for area in areas}


@pytest.mark.parametrize(
    ("patterns", "options", "matched", "compared"),
    [
        (["dk/imbalance_DK1_2025.csv"], [], 27_651, 27_652),
        ([PRICES_2025], [], 25_006, 25_007),
        ([PRICES_2025, MINUTES], ["--from", "2025-02-27", "--to", "2025-02-28"], 96, 96),
        (["hu/*.xlsx"], ["--tolerance", "5"], 8_208, 8_928),
    ],
)
def test_official_prices_are_reproduced(files, patterns, options, matched, compared):
    (area,) = verified(*files(*patterns), *options).values()
    assert (area["matched"], area["compared"]) == (matched, compared)


def test_each_operators_files_get_their_own_rule_set(files):
    areas = verified(*files("dk/imbalance_DK1_2026.csv", "be/ods047.csv"))
    counts = {name: (area["matched"], area["within_a_cent"], area["compared"]) for name, area in areas.items()}
    assert counts == {"DK1": (17_078, 17_078, 17_080), "BE": (13_114, 13_648, 13_650)}


def test_dutch_prices_of_2021_with_the_mid_price(files):
    (mid_file,) = files("nl/tennet_balans*")
    area = verified(*files(PRICES_2021), mid_file)["NL"]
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


def test_swedens_prices_are_reproduced(files):
    esett, spot = (pd.read_csv(path, dtype=str) for path in files("se/esett*", "se/spot*"))
    names = {
        "time_start": "start",
        "up_reg_price_eur_mwh": "up_price",
        "down_reg_price_eur_mwh": "down_price",
        "main_dir_reg_power": "direction",
    }
    regulation = esett[list(names)].rename(columns=names).melt("start", var_name="series").assign(minutes=15)
    per_mwh = [str(Decimal(price) * 1000) for price in spot.EUR_per_kWh]
    day_ahead = pd.DataFrame(
        {"start": spot.time_start, "series": "day_ahead_price", "value": per_mwh, "minutes": 60}
    )
    inputs = pd.concat([regulation, day_ahead]).assign(area="SE3")
    prices = gridsettle.replay(market_data=inputs, rules="nordic-2021").prices.set_index("start")
    computed = prices.reindex(pd.to_datetime(esett.time_start))
    short = computed.price_short.to_numpy() == esett.imbl_sales_price_eur_mwh.map(Decimal).to_numpy()
    long = computed.price_long.to_numpy() == esett.imbl_purchase_price_eur_mwh.map(Decimal).to_numpy()
    assert ((short & long).sum(), len(esett)) == (35_124, 35_124)
