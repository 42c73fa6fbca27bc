"""What a rule set rewards."""

import tomllib

import pytest

from gridsettle import studies
from gridsettle.rules.plugins import rule_files
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.studies import answer, refusal

NEEDED = {"capacity-adder": {"adder": 0.1}, "penalty-k": {"k": 1.2}}
for path in CHECKOUT.glob("tests/markets/*/study_parameters.toml"):
    NEEDED |= tomllib.loads(path.read_text())


def incomes(*rules, **scenario):
    return list(studies.incentives(*rules, **scenario).tables["choices"]["income"])


def test_the_published_table():
    one_price = [-100, -100, -100, 100, 100, 100, 0, 0]
    two_price = [-105.5, -104.25, -103, 97, 95.75, 94.5, -4.25, -2.75]
    assert incomes() == pytest.approx(one_price + two_price, abs=1e-9)


def test_the_published_verdicts():
    found = answer("incentives")
    for behaviour in ("over_contracting", "under_nominating", "withholding_reserves"):
        assert found[f"{behaviour}_pays_under"] == ["two-price"]
    assert found["under_contracting_pays_under"] == found["over_nominating_pays_under"] == []


@pytest.mark.parametrize("rules", rule_files())
def test_every_rule_set_can_be_studied(rules):
    parameters = dict(NEEDED.get(rules, {}))
    series = {"published_price_short": 2, "published_price_long": 0.5} | parameters.pop("series", {})
    found = incomes(rules, parameters=parameters, series=series)
    # With these prices, no rule set lets a load and a generator gain from their errors together.
    assert found[1] + found[4] <= 0.01


def test_a_system_that_is_mostly_long_rewards_staying_short():
    gains = studies.incentives(short_probability=0.2).tables["verdicts"].set_index("behaviour")["gain"]
    assert list(gains["under-contracting"]) == pytest.approx([10 * (1 - 0.7), 5 * (0.8 * 0.6 - 0.2 * 1.1)])


def test_under_one_price_cheap_spare_units_earn_more_when_offered():
    offered, kept = incomes("one-price", spare_cost=0.5)[6:]
    assert (offered, kept) == pytest.approx((10 / 2, 10 / 4))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--short-probability", 1.5), "short_probability: 1.5 is not from 0 to 1"),
        (("--rules", "two-prize"), "did you mean two-price"),
        (("--rules", "penalty-k"), "needs the parameter k"),
        (("--rules", "penalty-k", "--set", "k=0.5"), "is below 1"),
        (("--set", "k=2"), "no parameter 'k'"),
        (("--rules", "published"), "--series published_price_short=VALUE"),
        (("--series", "adder=high"), "series adder: 'high' is not a number"),
        (("--series", "adder"), "NAME=VALUE"),
        (("--error", 200), "error: 200 is above 100"),
        (("--set", "valid_from=2025-03-19", "--at", "2020-01-01"), "applies from 2025-03-19"),
        (("--at", "noon"), "at: "),
    ],
)
def test_nonsense_is_refused(options, cause):
    assert cause in refusal("incentives", *options)


def test_it_prints_and_draws(tmp_path):
    assert "-104.25" in invoke("study", "incentives", "--report", tmp_path / "i.html").stdout
    assert "></drawn-chart>" in (tmp_path / "i.html").read_text()
