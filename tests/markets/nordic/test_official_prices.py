"""The count of the market's README, from eSett's prices for SE3."""

import json
from decimal import Decimal

import pandas as pd

import gridsettle
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT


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


def test_esetts_prices_are_verified_through_a_mapping(shared):
    options = ("--mapping", CHECKOUT / "examples/esett.mapping.toml", "--rules", "nordic-2021", "--json")
    (area,) = json.loads(invoke("verify", shared / "data/markets/se", *options).stdout)["areas"]
    assert (area["compared"], area["matched"]) == (35_124, 35_124)
