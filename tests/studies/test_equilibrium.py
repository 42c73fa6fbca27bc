"""Glachant and Saguan's forward market."""

import json
from functools import cache

import pytest

from gridsettle import Refusal, studies
from tests.rigs.live import invoke
from tests.rigs.studies import answer, as_printed, refusal

COLUMNS = (
    "forward_price a_buys b_buys profit_a profit_b profit_flexible utility_a operator_revenue production_cost"
)
PUBLISHED = {
    (10, 1.0): "29.49 66.48 33.14 352.33 168.61 1464.06 348.52 0.00 1515.0",
    (10, 1.2): "29.64 67.32 33.98 307.94 129.27 1478.52 303.00 69.27 1515.0",
    (10, 1.4): "30.11 69.90 36.57 236.29 73.14 1526.22 230.25 149.35 1515.0",
    (20, 1.0): "28.91 70.45 37.12 350.19 147.16 1442.65 311.50 0.00 1560.0",
    (20, 1.2): "31.57 74.15 40.82 70.77 -43.55 1740.53 21.14 172.25 1560.0",
    (20, 1.4): "33.83 77.29 43.96 -189.77 -228.79 2024.31 -241.86 334.25 1560.0",
    (15, 1.0): "29.9 70.6 37.2 270.1 101.5 813.7 212.6 0.0 1567.5",
    (15, 1.2): "31.5 72.5 39.2 85.2 -31.4 922.0 22.4 125.9 1571.3",
    (15, 1.4): "32.8 74.1 40.7 -74.9 -148.8 1019.8 -138.0 227.9 1580.4",
}


@cache
def sweep(extended):
    model = {"flexible_cost": 6, "inflexible": 10} if extended else {}
    return studies.equilibrium(**model).tables["sweep"].set_index(["std", "k"])


@pytest.mark.parametrize(("std", "k"), PUBLISHED)
def test_the_published_table(std, k):
    row = sweep(extended=std == 15).loc[std, k]
    assert list(row[COLUMNS.split()]) == [as_printed(figure) for figure in PUBLISHED[std, k].split()]
    assert row["assumptions_hold"]


def test_the_published_efficiency():
    assert sweep(False).loc[(20, 1.4), "efficiency_percent"] == as_printed("97.53")


@pytest.mark.parametrize("extended", [False, True])
def test_the_market_clears_and_no_money_is_lost(extended):
    rows = sweep(extended)
    assert list(rows.a_buys + rows.b_buys) == pytest.approx(list(rows.flexible_sell + rows.inflexible_sell))
    gained = rows.filter(like="profit").sum(axis=1) + rows.operator_revenue + rows.production_cost
    assert list(gained) == pytest.approx([35 * 100] * len(rows))


def test_the_command_puts_the_answer_at_the_top_level():
    found = answer("equilibrium", "--std", 20, "--k", 1.2)
    assert (found["forward_price"], found["operator_revenue"]) == (as_printed("31.57"), as_printed("172.25"))
    assert found["notes"] == []


def test_a_sweep_holds_the_point_asked_for_and_its_benchmark():
    found = answer("equilibrium", "--std", 10, "--k", 1.25, "--sweep-k", 1.5, "--sweep-std", 12)
    assert [(row["std"], row["k"]) for row in found["sweep"]] == [(s, k) for s in (10, 12) for k in (1, 1.25, 1.5)]


@pytest.mark.parametrize(
    ("options", "breach"), [(("--std", 1), "retailer A buys"), (("--std", 120), "retailer B's low demand")]
)
def test_a_broken_assumption_is_said(options, breach):
    found = answer("equilibrium", *options, "--sweep-k", 1)
    assert found["assumptions_hold"] is False
    assert breach in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("option", "value", "cause"),
    [
        ("--k", 0.9, "k: 0.9 is below 1"),
        ("--sweep-k", 0.5, "sweep_k: 0.5 is below 1"),
        ("--k", "nan", "k: 'nan' is not a number"),
        ("--std", "inf", "std: inf is above"),
        ("--std", 0, "std: 0.0 is not above 0"),
        ("--low-probability", 1.5, "low_probability: 1.5 is not above 0 and below 1"),
        ("--flexible", 0, "flexible: '0' is not a whole number from 1"),
        ("--flexible-cost", 1e9, "no plausible forward price"),
    ],
)
def test_nonsense_is_refused(option, value, cause):
    assert cause in refusal("equilibrium", option, value)


def test_python_is_refused_alike():
    with pytest.raises(Refusal, match="k: 'high' is not a number"):
        studies.equilibrium(k="high")


def test_a_report_is_named_after_its_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = invoke("study", "equilibrium", "--sweep-k", 1, "--json", "--report")
    assert json.loads(done.stdout)["k"] == 1.2
    page = (tmp_path / "equilibrium.html").read_text()
    assert page.count("></drawn-chart>") == 3
    assert "172.25" in page


def test_a_report_never_overwrites_an_input(tmp_path):
    (path := tmp_path / "readings.csv").write_text("kept")
    assert invoke("study", "equilibrium", "--report", path).exit_code == 2
    assert path.read_text() == "kept"
