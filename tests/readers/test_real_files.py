"""Public files from operators and vendors, against answers that were worked out apart from this code."""

import json
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

import pytest

from tests.rigs.documents import invoke, rows_of
from tests.rigs.results import assert_matches

EXAMPLES = Path(__file__).parents[2] / "examples"
REFUSED = {
    "A24_AT": "aggregated balancing bids",
    "A86_HU": "area control error",
    "Contracted_Reserves": "contracted reserve capacity",
    "ACT_SAMPLE_A40": "lies beyond its Period",
    "confirmation": "line 14: is not well-formed",
    "no_data_A84": "No matching data found",
    "invalidrequest": "No matching data found",
    "SN_Negative": "Minimum quantity required",
    "SN_Positive": "fully accepted",
    "ImbalanceNrv": "commas and semicolons are mixed",
    "MSCONS_TL_SAMPLE01": "70 of 2,976 are not 15 minutes long",
}
FAMILIES = "publication balancing activation schedule metering mscons acknowledgement csv_entsoe csv_nordpool"
# Not in the tables: a second auction, a plan of consumption, and a volume without its sign.
LEFT_OUT = ("seq=2", "bt=A04", "Total Imbalance")


def totals(out, is_split_by_sign):
    """For each series: the count, the first and last start, and the sum, in MWh for energy."""
    groups = defaultdict(list)
    for row in (row for path in out.iterdir() for row in rows_of(path)):
        number = Decimal(row.get("value") or row["mwh"])
        if row.get("series") == "system_imbalance_mw":
            number = number * int(row["minutes"]) / 60
        name = row.get("series") or row.get("bid") or row["meter"]
        groups[name, is_split_by_sign and number < 0].append((row["start"][:16] + "Z", number))
    return [(len(g), min(g)[0], max(g)[0], abs(sum(number for _, number in g))) for g in groups.values()]


def expected(answer):
    """A meter's days are one series to us."""
    merged = {}
    for n, series in enumerate(answer["series"]):
        if series["intervals"] and not any(mark in series["series"] for mark in LEFT_OUT):
            as_energy = series["unit"] == "MAW"
            total = abs(Decimal(series["mwh" if as_energy else "sum"])) / (1000 if series["unit"] == "KWH" else 1)
            key = series["series"] if "metering" in answer["file"] else n
            count, first, _, before = merged.get(key, (0, series["first"], "", 0))
            merged[key] = count + series["intervals"], first, series["last"], before + total
    return list(merged.values())


@pytest.mark.parametrize("family", FAMILIES.split())
def test_each_file_gives_its_answer_or_its_refusal(shared, tmp_path, family):
    folder = shared / "data/formats"
    answers = json.loads((folder / "answers.json").read_text())
    assert all(answer["file"].startswith(tuple(FAMILIES.split())) for answer in answers)
    for n, answer in enumerate(answer for answer in answers if answer["file"].startswith(family)):
        result = invoke("convert", folder / answer["file"], "--out", out := tmp_path / str(n))
        if message := next((text for name, text in REFUSED.items() if name in answer["file"]), None):
            assert (result.exit_code, message in result.output) == (2, True), result.output
            continue
        assert result.exit_code == 0, result.output
        found = totals(out, "A86" in answer["file"])
        for series in expected(answer):
            found.remove(series)
        # Nord Pool's one imbalance price is two series, and shows the direction.
        assert len(found) == 2 * ("BalanceMarket" in answer["file"]), answer["file"]


def test_the_belgian_case_is_rebuilt_from_elias_two_files(shared, tmp_path):
    files = [*(shared / "data/markets/be").iterdir(), EXAMPLES / "elia-wind.mapping.toml"]
    result = invoke("replay", *files, "--rules", "belgium-2023", "--to", "2023-05-23", "--out", tmp_path)
    assert result.exit_code == 0, result.output
    assert_matches(tmp_path, shared / "cases/belgium-wind-2023/expected")


def test_esetts_prices_are_verified_through_a_mapping(shared):
    options = ("--mapping", EXAMPLES / "esett.mapping.toml", "--rules", "nordic-2021", "--json")
    (area,) = json.loads(invoke("verify", shared / "data/markets/se", *options).stdout)["areas"]
    assert (area["compared"], area["matched"]) == (35_124, 35_124)


def test_energinets_hourly_files_settle_at_the_published_price(shared):
    files = [path for path in (shared / "data/markets/dk").iterdir() if not path.name.startswith("imbalance")]
    (area,) = json.loads(invoke("verify", *files, "--rules", "nordic-2021", "--json").stdout)["areas"]
    assert area["matched"] / area["compared"] > 0.99
