"""Calibration, capacity costs and the checks on reserves."""

import csv
import json
import shutil
from decimal import Decimal

import pytest

from gridsettle.analysis.account import calibration
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT

TEXTBOOK = CHECKOUT / "tests" / "scenarios" / "textbook-two-price"
AWKWARD = TEXTBOOK.with_name("awkward-one-price")


def answer(*args):
    done = invoke("account", *args, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def replayed_balance(out, rules, assignment):
    done = invoke("replay", AWKWARD, "--rules", rules, "--set", assignment, "--out", out)
    assert done.exit_code == 0, done.output
    return list(csv.DictReader((out / "account.csv").read_text().splitlines()))[-1]["balance"]


@pytest.mark.parametrize(
    ("rules", "parameter", "value"),
    [
        ("two-price", "penalty_up", "0.3137"),
        ("capacity-adder", "adder", "7.77"),
        ("penalty-k", "k", "2.5"),
        ("one-price", "consumption_fee", "-0.123"),
    ],
)
def test_replaying_with_the_value_gives_the_printed_balance(tmp_path, monkeypatch, rules, parameter, value):
    assert_calibrates(tmp_path, monkeypatch, rules, parameter, value)


def assert_calibrates(tmp_path, monkeypatch, rules, parameter, value):
    target = Decimal(replayed_balance(tmp_path / "a", rules, f"{parameter}={value}")) + Decimal("0.07")
    settles, settle = [], calibration.settle
    monkeypatch.setattr(calibration, "settle", lambda *args: settles.append(args) or settle(*args))
    found = answer("calibrate", AWKWARD, "--rules", rules, "--parameter", parameter, "--target", target)
    assert replayed_balance(tmp_path / "b", rules, f"{parameter}={found['value']}") == found["balance"]
    assert Decimal(found["balance"]) - target == Decimal(found["gap"])
    assert abs(Decimal(found["gap"])) <= Decimal(found["rounding"])
    assert abs(Decimal(found["value"]) - Decimal(value)) < Decimal("0.02")
    assert len(settles) <= 10


@pytest.mark.parametrize(
    ("parameter", "message"),
    [
        ("penalty_up", "the nearest is penalty_up=0,"),
        ("monthly_fee", "does not move the account"),
        ("pricing", "cannot be calibrated"),
        ("price_decimals", "cannot be calibrated"),
        ("penalty", "has none named"),
    ],
)
def test_a_target_out_of_reach_is_refused(parameter, message):
    done = invoke("account", "calibrate", TEXTBOOK, "--parameter", parameter, "--target", "-1000")
    assert done.exit_code == 2
    assert message in done.output


def test_each_way_recovers_the_capacity_cost_or_states_its_gap(tmp_path):
    market = shutil.copytree(TEXTBOOK, tmp_path / "market", ignore=shutil.ignore_patterns("expected"))
    with (market / "market_data.csv").open("a") as file:
        for hour, cost in enumerate(["60", "60", "50", "50.01"]):
            file.write(f"A1,2009-01-05T0{hour}:00:00Z,capacity_cost,{cost}\n")
    (area,) = answer("capacity", market, "--from", "2009-01-05T02:00", "--set", "capacity_costs=tariffs")["areas"]
    ways = {way["way"]: way for way in area["ways"]}
    # Each hour has 60 MWh of imbalance, and there are six BRPs.
    assert (ways["adder"]["value"], ways["adder"]["gap"], ways["fixed"]["value"]) == ("1", "-19.99", "16.67")
    for name in ("fixed", "injection", "offtake", "adder"):
        assert sum(Decimal(row[name]) for row in area["brps"]) + Decimal(ways[name]["gap"]) == Decimal("100.01")
    (whole,) = answer("capacity", market)["areas"]
    assert (whole["window"]["in_hindsight"], whole["ways"][-1]["value"]) == (True, "0.92")


def test_the_two_checks_on_reserves(tmp_path):
    (names := tmp_path / "reserved.txt").write_text("b0\n\n")
    options = ("--set", "adder=0.25", "--reserved", "b[23]", "--reserved-file", names)
    (area,) = answer("reserves", TEXTBOOK, "--rules", "capacity-adder", *options)["areas"]
    # 240 MWh, half long and half short, at a mean price of 1.
    assert list(area["adder"].values()) == ["240.000000", "240.00", "60.00", "25.00"]
    assert [row["percent"] for row in area["energy"]] == ["50.00", "100.00", "75.00"]
    (plain,) = answer("reserves", TEXTBOOK)["areas"]
    assert (plain["adder"], plain["energy"][0]["percent"]) == (None, None)
