"""Elia's downloads."""

import pytest

import gridsettle
from gridsettle.model.refusal import Refusal
from tests.rigs.downloads import assert_answers, counts, series, verified, written

ELIA = (
    "DateTime;Resolution code;System imbalance;Marginal incremental price;Marginal decremental price;"
    "Positive imbalance price;Negative imbalance price\n"
)


@pytest.mark.parametrize("header", [ELIA, ELIA.lower().replace(" ", "")])
def test_elias_negative_imbalance_is_a_short_one(tmp_path, header):
    path = written(tmp_path, header + "2023-07-01T02:00:00+02:00;PT15M;-10.5;90;20;1;2\n")
    assert series(path, "published_price_short") == {"2023-07-01T00:00": 2}
    assert gridsettle.replay(path, rules="belgium-2023").prices.price_short.tolist() == [90]


def test_a_file_in_another_currency_than_its_areas_is_refused(tmp_path):
    market = {"areas": {"BE": {"currency": "DKK", "rules": "belgium-2023"}}}
    with pytest.raises(Refusal, match="BE settles in DKK, but this file's prices are in EUR"):
        gridsettle.replay(written(tmp_path, ELIA + "2023-07-01T02:00Z;PT15M;1;2;3;4;5\n"), market=market)


def test_prices_by_the_minute_are_refused(tmp_path):
    with pytest.raises(Refusal, match="'PT1M' is not PT15M"):
        series(written(tmp_path, ELIA + "2023-07-01T02:00Z;PT1M;1;2;3;4;5\n"), "up_price")


def test_a_damaged_export_of_the_former_site_is_refused_for_its_damage(shared, tmp_path):
    assert_answers(shared, tmp_path, "csv_nordpool_tso/ImbalanceNrv", {"Nrv": "commas and semicolons are mixed"})


def test_official_prices_are_reproduced(files):
    area = verified(*files("be/ods047.csv"))
    assert (counts(area), area["within_a_cent"], area["area"]) == ((13_114, 13_650), 13_648, "BE")


def test_the_file_shows_the_direction_to_other_rules(files):
    assert set(gridsettle.replay(*files("be/ods047.csv"), rules="one-price").prices["direction"]) == {
        "short",
        "long",
    }
