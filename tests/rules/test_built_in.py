import tomllib
from itertools import pairwise
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridsettle.cli.main import main
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import load_rule_set
from gridsettle.rules.serving import services
from tests.rigs.machine import CHECKOUT
from tests.rigs.scenarios import SCENARIOS

MARKETS = [tomllib.loads((path / "market.toml").read_text()) for path in SCENARIOS.values()]


@pytest.mark.parametrize("name", rule_files())
def test_a_rule_set_is_shown_documented_and_has_a_scenario(name):
    about = load_rule_set(name, Path()).about
    shown = CliRunner().invoke(main, ["rules", name], catch_exceptions=False).output
    assert about.source and about.source in shown
    (path,) = rule_files()[name].values()
    page = path.parents[1] / "README.md" if path.parts[-4] == "markets" else CHECKOUT / "docs/reference/rules.md"
    row = f"| `{name}` | {about.source} | {'Yes' if about.fitted else 'No'} | {about.timezone}, {about.currency}, "
    assert f"{row}{about.period_minutes} |" in page.read_text(encoding="utf-8")
    assert name in [area["rules"] for market in MARKETS for area in market["areas"].values()]


def test_no_two_rule_sets_serve_an_area_on_one_day():
    served = (each for name in rule_files() for each in load_rule_set(name, Path()).about.serves)
    for area in {area for each in served for area in each.areas}:
        assert all(earlier.until <= later.since for earlier, later in pairwise(services(area)))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["FI", "--on", "soon"], "--on: 'soon' is not a date"), (["one-price", "--on", "2025-01-01"], "known area")],
)
def test_a_date_needs_an_area(arguments, cause):
    done = CliRunner().invoke(main, ["rules", *arguments])
    assert (done.exit_code, cause in done.output) == (2, True)
