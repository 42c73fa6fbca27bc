"""Belgium's wind fleet of 2023 as a BRP: in replay, through Kafka, and in the studies of the manual."""

import pytest

from gridsettle import studies
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.results import assert_matches
from tests.rigs.studies import as_printed
from tests.service.test_kafka import assert_matches_through_kafka


@pytest.fixture(scope="module")
def belgium(shared):
    return studies.read_history(*(shared / "cases" / "belgium-wind-2023").glob("*.*"), reference_price=117.8)


def test_belgian_wind(shared, tmp_path):
    folder = shared / "cases" / "belgium-wind-2023"
    done = invoke("replay", folder, "--out", tmp_path)
    assert done.exit_code == 0, done.output
    assert_matches(tmp_path, folder / "expected")


def test_it_matches_through_kafka(shared, kafka, prefix, url, tmp_path):
    assert_matches_through_kafka(shared / "cases" / "belgium-wind-2023", kafka, prefix, url, tmp_path)


def test_the_belgian_case_is_rebuilt_from_elias_two_files(shared, tmp_path):
    files = [*(shared / "data/markets/be").iterdir(), CHECKOUT / "examples/elia-wind.mapping.toml"]
    result = invoke("replay", *files, "--rules", "belgium-2023", "--to", "2023-05-23", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert_matches(tmp_path, shared / "cases/belgium-wind-2023/expected")


def test_belgian_wind_is_persistently_short(belgium):
    assert list(studies.gaming(belgium).tables["biases"]["persistent_bias"]) == ["short"]


def test_the_wind_study_in_the_manual(belgium):
    costs = studies.wind_history(belgium, capacity=[500, 4000]).tables["costs"]
    found = costs[["one_price", "two_price", "system_cost"]].to_numpy().ravel().tolist()
    average, linear = "10.4 15.4 7.5 18.1 18.8 14.8", "14.0 17.2 20.1 66.9 67.3 73.5"
    assert found == [as_printed(x) for x in f"{average} {linear}".split()]


def test_the_contracting_study_in_the_manual(belgium):
    found = studies.contracting_history(belgium)
    rows = found.tables["strategies"].set_index("strategy")
    millions = rows.loc[["as contracted", "model"], ["fit_cost", "test_cost"]].astype(float) / 1e6
    assert millions.to_numpy().ravel().tolist() == [as_printed(x) for x in ("27.6", "8.4", "16.6", "19.5")]
    assert found.figures["bias_sigmas"] == as_printed("0.26")
