"""The reference of market.toml has each key of the model, with its default, and no other."""

import re
import tomllib
from pathlib import Path

import pytest

from gridsettle.model.facts import TABLES
from gridsettle.model.periods import PERIOD_MINUTES
from gridsettle.rules.market import AreaTable, MarketFile, market_from
from gridsettle.rules.parameters import COMMON
from gridsettle.rules.ruleset import RuleFile
from tests.rigs.machine import CHECKOUT

PAGE = (CHECKOUT / "docs/reference/market-file.md").read_text(encoding="utf-8")


def table(heading):
    """The other cells of each row under a heading, by the name in its first."""
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return {
        name: cells.split(" | ") for name, cells in re.findall(r"^\| `(\w+)` \| (.+) \|$", section, re.MULTILINE)
    }


@pytest.mark.parametrize(
    ("heading", "keys"),
    [
        ("The file", MarketFile.model_fields),
        ("An area", AreaTable.model_fields),
        ("Parameters of every rule set", COMMON),
        ("A rule file", RuleFile.model_fields),
    ],
)
def test_each_key_is_described_and_no_other(heading, keys):
    assert list(table(heading)) == list(keys)


def test_the_defaults_are_the_models():
    defaults = {name: parameter.default for name, parameter in COMMON.items()}
    for name, (shown, _) in table("Parameters of every rule set").items():
        assert shown == ("Not set" if defaults[name] is None else f"`{str(defaults[name]).lower()}`")
    for name, (shown, _) in table("A rule file").items():
        if (default := RuleFile.model_fields[name].default) not in (None, "", {}, []):
            assert shown.lower() == f"`{default}`".lower()


def test_the_choices_are_the_models():
    area = table("An area")
    assert re.findall(r"\d+", area["period_minutes"][1]) == list(map(str, PERIOD_MINUTES))
    assert re.findall(r"`(\w+)`", area["require_complete"][1]) == list(TABLES)


def test_each_example_is_a_market_and_together_they_use_each_key():
    documents = [tomllib.loads(text) for text in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)]
    assert all(market_from(document, "market.toml", Path()).areas for document in documents)
    used = {key for document in documents for area in document["areas"].values() for key in area}
    assert used == set(AreaTable.model_fields)
