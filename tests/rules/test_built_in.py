import tomllib
from pathlib import Path

import pytest
from click.testing import CliRunner

from gridsettle.cli.main import main
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import load_rule_set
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
