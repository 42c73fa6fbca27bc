"""Elia's file is verified under the rule set of each row's date."""

import json

import pytest

import gridsettle
from tests.rigs.downloads import outcome, verified
from tests.rigs.live import invoke

ROW = {"resolutioncode": "PT15M", "systemimbalance": -100, "alpha": 7.125, "alpha_prime": 0}
ROW |= {"marginalincrementalprice": 120, "marginaldecrementalprice": 30}


def reply(folder, prices):
    rows = [ROW | {"datetime": start, "imbalanceprice": price} for start, price in prices.items()]
    (folder / "elia.json").write_text(json.dumps(rows))
    return folder / "elia.json"


def test_each_row_meets_its_own_rule_set(tmp_path):
    prices = {"2024-05-21T21:45:00Z": 120, "2024-05-21T22:00:00Z": 127.125, "2026-11-23T23:00:00Z": 1}
    found = verified(path := reply(tmp_path, prices))
    assert (found["rules"], found["matched"], found["compared"], found["outside"]) == (
        "belgium-2023, belgium-2024",
        2,
        2,
        1,
    )
    assert verified(path, "--from", "2024-05-22")["rules"] == "belgium-2024"
    assert verified(path, "--set", "valid_to=2027-01-01")["compared"] == 3


def test_it_ends_unless_it_is_extended_which_changes_no_version(tmp_path):
    path = reply(tmp_path, {"2026-11-23T22:45:00Z": 1, "2026-11-23T23:00:00Z": 1})
    ended = gridsettle.replay(path, rules="belgium-2024")
    assert ended.waiting.detail.item().startswith("belgium-2024 ends on 2026-11-24")
    extended = gridsettle.replay(path, rules="belgium-2024", parameters={"valid_to": "2027-01-01"})
    assert list(extended.prices.rules_version) == [ended.prices.rules_version.item()] * 2


def test_a_row_without_alpha_waits(tmp_path):
    path = reply(tmp_path, {"2025-01-01T00:00:00Z": 1})
    path.write_text(path.read_text().replace("7.125", "null"))
    assert outcome(gridsettle.replay(path, rules="belgium-2024")) == "alpha"


@pytest.mark.parametrize(
    ("day", "rules"),
    [("2024-05-21", "belgium-2023"), ("2024-05-22", "belgium-2024"), ("2026-11-24", "published")],
)
def test_rules_says_which_serves_on_a_day(day, rules):
    (line,) = invoke("rules", "be", "--on", day).stdout.splitlines()
    assert line.startswith(f"BE: {rules}")
