"""The counts of the market's README, from Energinet's own files."""

import csv
from decimal import Decimal

import pytest

from tests.rigs.documents import rows_of
from tests.rigs.downloads import counts, verified
from tests.rigs.live import invoke
from tests.rigs.results import assert_same_bytes


@pytest.mark.parametrize(("year", "matched", "compared"), [(2025, 27_651, 27_652), (2026, 17_078, 17_080)])
def test_official_prices_are_reproduced(files, year, matched, compared):
    area = verified(*files(f"dk/imbalance_DK1_{year}.csv"))
    assert (counts(area), area["within_a_cent"], area["area"]) == ((matched, compared), matched, "DK1")


def test_the_hourly_files_settle_at_the_published_price(files):
    area = verified(*files("dk/Regulating*", "dk/Elspot*"), "--rules", "one-price")
    assert area["matched"] / area["compared"] > 0.99


def test_energinets_prices_are_computed_and_not_echoed(shared, tmp_path):
    source = shared / "data" / "markets" / "dk" / "imbalance_DK1_2026.csv"
    published = rows_of(source)
    with (tmp_path / "blank.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(published[0]))
        writer.writeheader()
        writer.writerows(row | {"ImbalancePriceEUR": "", "ImbalancePriceDKK": ""} for row in published)
    invoke("replay", source, "--out", tmp_path / "whole", "--rules", "denmark-2025")
    invoke("replay", tmp_path / "blank.csv", "--out", tmp_path / "blank", "--rules", "denmark-2025")

    official = {r["TimeUTC"].replace(" ", "T") + "Z": r["ImbalancePriceEUR"] for r in published}
    official = {start: Decimal(price) for start, price in official.items() if price}
    assert len(official) == 17_080
    computed = rows_of(tmp_path / "blank" / "prices.csv")
    assert sum(Decimal(row["price_short"]) == official.get(row["start"]) for row in computed) >= 17_078
    assert_same_bytes(tmp_path / "whole", tmp_path / "blank")
