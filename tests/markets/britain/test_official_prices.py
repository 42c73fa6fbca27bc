"""Elexon's own stacks give Elexon's prices and stage volumes."""

import json
from collections import defaultdict
from decimal import Decimal

import pytest

import gridsettle
from tests.markets.britain.stacks import STAGES, without_results
from tests.rigs.documents import rows_of
from tests.rigs.downloads import counts, verified
from tests.rigs.live import assert_export_equals_replay, invoke
from tests.rigs.offsets import applied
from tests.rigs.service import Serving, assert_topics_agree
from tests.rigs.waiting import eventually
from tests.service.test_kafka import publish

pytestmark = pytest.mark.filterwarnings("ignore:no file has the price adjusters")


def assert_official(shared, out):
    rows = json.loads((shared / "data/markets/gb/system-prices.json").read_text(), parse_float=Decimal)["data"]
    official = {row["startTime"]: row["systemBuyPrice"] for row in rows}
    assert {row["start"]: Decimal(row["price_short"]) for row in rows_of(out / "prices.csv")} == official
    assert len(official) == 24


def test_all_prices_match_without_elexons_results(shared, files, tmp_path):
    without_results(shared, folder := tmp_path / "gb")
    assert invoke("replay", folder, "--out", tmp_path / "out").exit_code == 0
    assert_official(shared, tmp_path / "out")
    assert counts(verified(folder / "stack.json", *files("gb/system-prices.json"))) == (24, 24)


def test_so_do_the_stage_volumes_of_every_row(shared, tmp_path):
    by_start, compared = defaultdict(dict), 0
    for row in without_results(shared, tmp_path):
        parts = (row["id"], row["acceptanceId"], row["bidOfferPairId"], "offer" if row["volume"] > 0 else "bid")
        by_start[row["startTime"]]["/".join(str(part) for part in parts if part is not None)] = row
    for start, theirs in by_start.items():
        for ours in gridsettle.explain(tmp_path, start=start).stack.to_dict("records"):
            row, compared = theirs.pop(ours["bid"]), compared + 1
            for step, stage in STAGES.items():
                assert abs(ours[f"{step}_mwh"] - abs(row[f"{stage}AdjustedVolume"])) <= Decimal("0.0001"), (
                    ours,
                    row,
                )
    assert compared == 1550


def test_they_match_through_kafka_and_after_a_rebuild(shared, kafka, prefix, on_kafka, url, postgres, tmp_path):
    without_results(shared, folder := tmp_path / "gb")
    with Serving(folder / "market.toml", url, *on_kafka) as service:
        count = publish(folder, on_kafka)
        service.ready()
        eventually(lambda: applied(url) == count)
        assert service.stop() == 0
    out, rebuilt = assert_export_equals_replay(url, folder, tmp_path), postgres.new_database()
    assert_official(shared, out)
    assert_topics_agree(kafka.address, prefix, out)
    assert "0 new revisions" in invoke("rebuild", "--store", rebuilt, *on_kafka).output
    assert "0 differences" in invoke("audit", "--store", rebuilt).output


def test_a_recent_reply_is_read_with_its_blanks_and_its_fine_volumes(shared):
    with pytest.warns(UserWarning, match="finer than 1 Wh; they are rounded"):
        found = gridsettle.read(*(shared / "data/feeds/elexon").glob("*stack*")).activations
    assert {Decimal("0.191667"), 0} <= set(found.mwh) and set(found.direction) == {"up", "down"}
