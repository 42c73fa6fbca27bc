"""Belgium's wind fleet of 2023 as a BRP: in replay, through Kafka, and in the studies of the manual."""

import re
from decimal import Decimal

import pytest

from gridsettle import studies
from tests.rigs.documents import rows_of
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.results import assert_matches
from tests.rigs.sheets import HEADER, ROLES, save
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


def test_cost_on_one_plain_sheet_gives_each_period_what_a_replay_gives(shared, tmp_path):
    folder, elia = shared / "cases/belgium-wind-2023", shared / "data/markets/be/ods047.csv"
    measured = {row["start"]: Decimal(row["mwh"]) * 4 for row in rows_of(folder / "readings.csv")}
    sold = {row["start"]: Decimal(row["mwh"]) * -4 for row in rows_of(folder / "schedules.csv")}
    rows = (f"{start[:16].replace('T', ' ')},{mw},{measured.get(start, '')}" for start, mw in sold.items())
    assert invoke("replay", folder, elia, "--rules", "published", "--out", tmp_path / "replay").exit_code == 0
    records = rows_of(tmp_path / "replay/settlements.csv")

    done = invoke("cost", save(tmp_path / "fleet.csv", HEADER, *rows), elia, *ROLES, "--out", tmp_path / "cost")

    amounts = {row["start"]: row["amount"] for row in rows_of(tmp_path / "cost/periods.csv")}
    assert amounts == {row["start"]: row["amount"] for row in records if row["missing_meters"] == "0"}
    assert (done.exit_code, len(amounts), len(unmeasured := sold.keys() - measured.keys())) == (3, 13_626, 2)
    assert "Left out: 2 periods" in done.stdout
    assert all(
        re.search(f"{start[:10]} {start[11:16]} .* no value in 'Actual", done.stdout) for start in unmeasured
    )
