import csv
import json
import re
import shutil
from fractions import Fraction

import pytest

from gridsettle.model.units import rounded
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.scenarios import SCENARIOS


def explained(folder, start, *more):
    done = invoke("explain", folder, "--start", start, *more, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


@pytest.mark.parametrize("folder", SCENARIOS.values(), ids=lambda path: path.name)
def test_the_numbers_shown_give_the_expected_record_when_worked_by_hand(folder):
    with (folder / "expected" / "settlements.csv").open() as file:
        expected = list(csv.DictReader(file))
    for row in expected[:: max(len(expected) // 4, 1)]:
        records = explained(folder, row["start"], "--brp", row["brp"], "--area", row["area"])["records"]
        (steps,) = (record["steps"] for record in records if record["portfolio"] == row["portfolio"])
        assert len(steps) >= 2 + bool(Fraction(row.get("fees", 0)))
        for step in steps:
            worked = eval(re.sub(r"[0-9.]+", r"Fraction('\g<0>')", step["numbers"]))
            name = step["name"]
            of_a_loss = name.startswith("loss(") or name in ("production_mwh", "consumption_mwh")
            scale = 10**6 if of_a_loss or name == "imbalance_mwh" else 100
            assert Fraction(rounded(worked * scale), scale) == Fraction(step["result"])
            # No record has a grid area's loss, and not every scenario lists the volumes.
            assert (of_a_loss and name not in row) or Fraction(step["result"]) == Fraction(row[name])


@pytest.mark.parametrize(
    ("rules", "setters", "numbers"),
    [("one-price", ["dear"], "90"), ("two-price", ["cheap", "dear"], "raise(70, 1 + 0)")],
)
def test_the_bids_that_set_the_price_are_marked(tmp_path, rules, setters, numbers):
    bids = (("cheap", "up", 50), ("dear", "up", 90), ("against", "down", 10))
    lines = [f"A,{bid},2025-06-01T22:00Z,{direction},1,{price}\n" for bid, direction, price in bids]
    (tmp_path / "activations.csv").write_text("".join(["area,bid,start,direction,mwh,price\n", *lines]))
    (tmp_path / "market_data.csv").write_text("area,start,series,value\nA,2025-06-01T22:00Z,day_ahead_price,40\n")
    document = explained(tmp_path, "2025-06-01T22:00Z", "--rules", rules)
    assert [bid["bid"] for bid in document["bids"] if bid["sets_price"]] == setters
    assert (document["prices"][0]["numbers"], document["rules"]["name"]) == (numbers, rules)


def test_a_mistyped_brp_and_an_empty_period_are_refused():
    case = SCENARIOS["matched-trades"]
    assert "did you mean alder?" in invoke("explain", case, "--start", "2025-10-26", "--brp", "aldre").output
    assert "no fact touches" in invoke("explain", case, "--start", "2020-01-01").output


def test_it_reads_files_as_replay_is_told_to(tmp_path):
    (mine := tmp_path / "mine").mkdir()
    shutil.copy(CHECKOUT / "examples/wind-park/prices.csv", mine)
    (mine / "meters.csv").write_text("meter,area,brp,kind\npark,DK1,Northwind,production\n")
    (mine / "schedules.csv").write_text(
        "area,brp,kind,start,minutes,mwh\nDK1,Northwind,trade,2025-06-02T12:00,60,-40\n"
    )
    (mine / "readings.csv").write_text("meter,start,mwh\npark,2025-06-02T12:00,36\n")
    options = ("--brp", "Northwind", "--rules", "published", "--read", "readings.csv:minutes=60")
    (record,) = explained(mine, "2025-06-02T12:45", *options)["records"]
    assert record["steps"][0]["result"] == "-1.000000"
