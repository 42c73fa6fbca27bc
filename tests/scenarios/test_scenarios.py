"""Each folder here is a market folder with its results in expected/. A new scenario needs no Python."""

import csv
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridsettle.cli.main import main
from tests.rigs.results import assert_matches, assert_same_bytes

SCENARIOS = sorted(expected.parent for expected in Path(__file__).parent.glob("*/expected"))


def replay(source, out, *options):
    return CliRunner().invoke(main, ["replay", str(source), "--out", str(out), *options], catch_exceptions=False)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("folder", SCENARIOS, ids=lambda folder: folder.name)
def test_scenario(folder, tmp_path):
    """A scenario that is meant to leave something open has a file `status` that holds 3."""
    status = int((folder / "status").read_text()) if (folder / "status").exists() else 0
    done = replay(folder, tmp_path)
    assert done.exit_code == status, done.output
    assert_matches(tmp_path, folder / "expected")


def test_belgian_wind(shared, tmp_path):
    folder = shared / "cases" / "belgium-wind-2023"
    done = replay(folder, tmp_path)
    assert done.exit_code == 0, done.output
    assert_matches(tmp_path, folder / "expected")


def test_energinets_prices_are_computed_and_not_echoed(shared, tmp_path):
    source = shared / "data" / "markets" / "dk" / "imbalance_DK1_2026.csv"
    published = rows(source)
    with (tmp_path / "blank.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(published[0]))
        writer.writeheader()
        writer.writerows(row | {"ImbalancePriceEUR": "", "ImbalancePriceDKK": ""} for row in published)
    replay(source, tmp_path / "whole", "--rules", "denmark-2025")
    replay(tmp_path / "blank.csv", tmp_path / "blank", "--rules", "denmark-2025")

    official = {r["TimeUTC"].replace(" ", "T") + "Z": r["ImbalancePriceEUR"] for r in published}
    official = {start: Decimal(price) for start, price in official.items() if price}
    assert len(official) == 17_080
    computed = rows(tmp_path / "blank" / "prices.csv")
    assert sum(Decimal(row["price_short"]) == official.get(row["start"]) for row in computed) >= 17_078
    assert_same_bytes(tmp_path / "whole", tmp_path / "blank")
