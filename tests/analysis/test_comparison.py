"""One history under several designs."""

import csv
import json
import shutil
from collections import Counter
from decimal import Decimal

import pytest

from tests.rigs.live import Live, invoke, messages_of
from tests.rigs.machine import CHECKOUT

TEXTBOOK = CHECKOUT / "tests" / "scenarios" / "textbook-two-price"
AWKWARD = TEXTBOOK.with_name("awkward-two-price")
DESIGNS = ("--rules", "one-price", "--rules", "two-price")


def compared(*args, status=0):
    done = invoke("compare", *args, "--json")
    assert done.exit_code == status, done.output
    (area,) = json.loads(done.stdout)["areas"]
    return area


@pytest.fixture
def market(tmp_path):
    return shutil.copytree(TEXTBOOK, tmp_path / "market", ignore=shutil.ignore_patterns("expected"))


def test_costs_and_residue_are_those_of_the_expected_records():
    area, costs = compared(TEXTBOOK, *DESIGNS), Counter()
    for row in csv.DictReader((TEXTBOOK / "expected" / "settlements.csv").read_text().splitlines()):
        costs[row["brp"]] += Decimal(row["imbalance_mwh"]) - Decimal(row["amount"])  # day-ahead is 1
    one, two = ({r["brp"]: r for r in area["brps"] if r["rules"] == name} for name in DESIGNS[1::2])
    assert {brp: Decimal(row["cost"]) for brp, row in two.items()} == costs
    assert all(Decimal(two[brp]["gain"]) == Decimal(one[brp]["cost"]) - costs[brp] for brp in costs)
    assert area["designs"][1]["residue"] == "82.00"
    assert sum(Decimal(row["gain"]) for row in two.values()) == -Decimal(area["designs"][1]["operator_gain"])


def test_a_store_compares_as_its_files_do(tmp_path):
    url = f"sqlite:///{tmp_path}/store.db"
    with Live(url, AWKWARD / "market.toml") as live:
        live.take_all(messages_of(AWKWARD))
        live.settle()
        assert compared("--store", url, *DESIGNS) == compared(AWKWARD, *DESIGNS)


def test_it_needs_no_market_file(market):
    (market / "market.toml").unlink()
    for rules in ("one-price", "two-price"):
        (market.parent / f"{rules}.toml").write_text(f'extends = "{rules}"\nperiod_minutes = 60\n')
    designs = ("--rules", market.parent / "one-price.toml", "--rules", market.parent / "two-price.toml")
    area = compared(market, *designs, "--set", "penalty_up=0.4", "--set", "penalty_down=0.25")
    assert area["designs"][1]["residue"] == "82.00"


def test_a_period_that_one_design_cannot_price_is_left_out_of_all(market):
    with (market / "market_data.csv").open("a") as file:
        file.write("A1,2009-01-05T00:00:00Z,adder,1\n")
    area = compared(market, "--rules", "two-price", "--rules", "capacity-adder", status=3)
    assert (area["periods"], area["waiting_periods"], area["designs"][0]["residue"]) == (1, 3, "18.00")
    assert area["waiting"] == [{"rules": "capacity-adder", "lacks": "adder", "periods": 3}]


def test_csv_keeps_names_as_text_and_figures_as_numbers(market, tmp_path):
    for path in market.glob("*.csv"):
        path.write_text(path.read_text().replace("buys-100", "=1+1"))
    assert invoke("compare", market, *DESIGNS, "--out", tmp_path / "out").exit_code == 0
    text = (tmp_path / "out" / "brps.csv").read_text()
    assert ",'=1+1," in text
    assert ",-" in text
    assert "'-" not in text


def test_a_parameter_of_no_design_is_refused():
    done = invoke("compare", TEXTBOOK, *DESIGNS, "--set", "penalty_upp=1")
    assert done.exit_code == 2
    assert "did you mean penalty_up" in done.output


def test_without_day_ahead_prices_gains_are_known_and_costs_are_not(market):
    designs = ("--rules", "one-price", "--rules", "penalty-k", "--set", "k=2")
    known = compared(market, *designs)["brps"]
    (market / "market_data.csv").unlink()
    assert compared(market, *designs)["brps"] == [row | {"at_day_ahead": None, "cost": None} for row in known]
