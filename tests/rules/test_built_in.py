import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridsettle.cli.main import main
from gridsettle.model.refusal import Refusal
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import load_rule_set
from tests.rigs.machine import CHECKOUT

MARKETS = [tomllib.loads(path.read_text()) for path in CHECKOUT.glob("tests/scenarios/*/market.toml")]


@pytest.mark.parametrize("name", rule_files())
def test_a_rule_set_is_shown_documented_and_has_a_scenario(name):
    about = load_rule_set(name, Path()).about
    shown = CliRunner().invoke(main, ["rules", name], catch_exceptions=False).output
    assert about.source and about.source in shown
    row = f"| `{name}` | {about.source} | {'Yes' if about.fitted else 'No'} | {about.timezone}, {about.currency}, "
    assert f"{row}{about.period_minutes} |" in (CHECKOUT / "docs/reference/rules.md").read_text(encoding="utf-8")
    assert name in [area["rules"] for market in MARKETS for area in market["areas"].values()]


@pytest.mark.parametrize(
    ("name", "given", "cause"),
    [
        ("penalty-k", {}, "needs the parameter k"),
        ("france-2017", {}, "needs the parameter k"),
        ("index-premium", {}, "needs the parameter premium"),
        ("austria-2006", {"adder_max": 1}, "needs the parameter adder_slope"),
        ("hungary-2006", {}, "needs the parameter peak_hours"),
        ("hungary-2006", {"peak_hours": 6}, "peak_hours: needs a list of two"),
        ("hungary-2006", {"peak_hours": [22, 6]}, "ends before it starts"),
        ("belgium-2005", {"threshold_mwh": 1}, "needs the parameter short_in_short_factors"),
        ("belgium-2005", {"long_in_long_factors": [1, 0]}, "is not above 0"),
    ],
)
def test_a_value_that_is_the_users_must_be_given_and_sound(name, given, cause):
    with pytest.raises(Refusal, match=cause):
        load_rule_set(name, Path()).with_values(given, "--set").complete("--rules")
