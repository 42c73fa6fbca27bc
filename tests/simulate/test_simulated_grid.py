"""Simulated grid areas, suppliers and couplings, as a replay sees them."""

import pytest

import gridsettle
from tests.rigs.live import invoke
from tests.rigs.results import assert_same_bytes

WIDE = ("--areas", 3, "--grid-areas", 3, "--suppliers", 8, "--meters", 90, "--corrections", 10)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("wide")
    assert invoke("simulate", "--out", out, *WIDE).exit_code == 0
    return out


@pytest.mark.filterwarnings("error")
def test_every_grid_area_loses_a_little_and_the_brps_bear_it_all(folder):
    results = gridsettle.replay(folder)
    assert results.waiting.empty and results.rejected.empty and not results.grid_areas["missing_meters"].any()
    sums = results.grid_areas.drop(columns=["area", "start"]).groupby("grid_area").sum().astype(float)
    share = sums["loss_mwh"] / (sums["production_mwh"] + sums["consumption_mwh"])
    assert len(share) == 9 and share.between(0.01, 0.035).all()
    assert 0 < (results.grid_areas["loss_mwh"] < 0).mean() < 0.1
    taken = results.settlements["consumption_mwh"].sum() - results.settlements["production_mwh"].sum()
    assert taken == results.grid_areas["net_import_mwh"].sum()
    assert results.suppliers.groupby("supplier")["brp"].nunique().tolist() == [1] * 8


def test_the_areas_have_one_price_until_a_bottleneck_parts_them(folder):
    data = gridsettle.read(folder).market_data.query("series == 'price_group'")
    is_split = data.groupby("start")["value"].nunique() > 1
    prices = gridsettle.replay(folder).prices
    differs = (prices.groupby("start")["price_short"].nunique() > 1).groupby(lambda start: start.floor("h")).any()
    assert differs[is_split].any() and not differs[~is_split].any() and not is_split.all()


def test_the_same_seed_gives_the_same_files(folder, tmp_path):
    invoke("simulate", "--out", tmp_path, *WIDE)
    assert_same_bytes(folder, tmp_path)


@pytest.mark.parametrize("options", [("--suppliers", 2), ("--grid-areas", 1), ("--grid-areas", 9, "--meters", 1)])
def test_each_option_does_without_the_others(options, tmp_path):
    invoke("simulate", "--out", tmp_path, "--meters", 10, "--format", "parquet", *options)
    results = gridsettle.replay(tmp_path)
    assert (results.suppliers.empty, results.grid_areas.empty) == (False, "--suppliers" in options)
