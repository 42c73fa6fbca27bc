"""`check` and `convert` give the same, however few facts they hold at once."""

import json
import random

import pytest

from gridsettle.analysis.inspection import series_summary
from gridsettle.model import limits
from gridsettle.readers import spill
from gridsettle.readers.checks import kept_facts
from tests.rigs.live import invoke
from tests.rigs.scenarios import SCENARIOS

HEADER = "meter,start,minutes,wh,version,quality\n"


def hold_little(monkeypatch):
    monkeypatch.setattr(kept_facts, "MEMORY_BYTES", 0)
    monkeypatch.setattr(kept_facts, "BUCKET_ROWS", 4)
    monkeypatch.setattr(spill, "_INDEX_STRIDE", 2)


def outcome(market, out):
    checked, converted = invoke("check", market, "--json"), invoke("convert", market, "--out", out)
    assert {checked.exit_code, converted.exit_code} <= {0, 2}
    return checked.output, converted.output, {path.name: path.read_bytes() for path in out.glob("*.csv")}


def assert_same_in_buckets(market, out, monkeypatch):
    at_once = outcome(market, out)
    hold_little(monkeypatch)
    assert outcome(market, out) == at_once


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_scenario(tmp_path, monkeypatch, scenario):
    assert_same_in_buckets(SCENARIOS[scenario], tmp_path / "out", monkeypatch)


@pytest.mark.parametrize("seed", range(12))
def test_shuffled_readings_with_gaps_repeats_conflicts_and_local_times(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(series_summary, "_LISTED", 3)
    monkeypatch.setattr(limits, "ERRORS_PER_FILE", 4)
    pick = random.Random(seed).choice
    for name in "abc":
        rows = (
            f"m{pick(range(9))},2025-06-02T0{pick(range(8))}:00{pick(['Z', ''])},{pick([60, ''])},"
            f"{pick([1, 1, '', 1 + seed % 2])},{pick([1, 2])},\n"
            for _ in range(90)
        )
        (tmp_path / f"{name}.csv").write_text(HEADER + "".join(rows))
    assert_same_in_buckets(tmp_path, tmp_path.with_suffix(".out"), monkeypatch)


def test_each_file_lists_its_series_in_its_own_order(tmp_path, monkeypatch):
    hold_little(monkeypatch)
    for name in ("abcdefgh", "hxgfedcba"):
        (tmp_path / f"{name}.csv").write_text(HEADER + "".join(f"{m},2025-06-02T00:00Z,15,1,1,\n" for m in name))
    files = json.loads(invoke("check", tmp_path, "--json").output)["files"]
    assert ["".join(series["name"] for series in file["series"]) for file in files] == ["abcdefgh", "hxgfedcba"]
    assert [file["duplicates"] for file in files] == [0, 8]
    assert files[1]["first_duplicate"].endswith("row 2")


def test_a_column_that_only_a_left_out_row_fills_is_not_written(tmp_path, monkeypatch):
    hold_little(monkeypatch)
    (tmp_path / "a.csv").write_text(HEADER + "m,2025-06-02T00:00Z,15,,2,estimated\n=m,2025-06-02T00:00Z,15,1,1,\n")
    assert outcome(tmp_path, tmp_path / "out")[2] == {
        "readings.csv": b"meter,start,mwh,minutes\n'=m,2025-06-02T00:00:00Z,0.000001,15\n"
    }


def test_check_names_strangers_and_ids_that_lost_their_zeros(tmp_path):
    (tmp_path / "meters.csv").write_text("meter,area,brp,kind\n007,DK1,b,consumption\nm,DK1,b,consumption\n")
    (tmp_path / "a.csv").write_text(HEADER + "".join(f"{m},2025-06-02T00:00Z,15,1,1,\n" for m in "zmy7x"))
    survey = json.loads(invoke("check", tmp_path, "--json").output)
    assert survey["warnings"] == ["no row in meters for the readings of 4 meters: '7', 'x', 'y'"]
    assert [error.split(";")[0] for error in survey["errors"]] == [
        "meter: '7' has no row in meters, but '007' has"
    ]
