from datetime import date
from decimal import Decimal

import pytest

from gridsettle.model.refusal import Refusal
from gridsettle.rules.parameters import in_force
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import load_rule_set


@pytest.mark.parametrize("name", rule_files())
def test_a_built_in_rule_set_names_its_source_and_survives_being_written_out(name, tmp_path):
    rules = load_rule_set(name, tmp_path)
    assert rules.name == name
    assert rules.about.title
    assert rules.about.source
    assert load_rule_set(rules.as_document(), tmp_path).values == rules.values


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_new_value_is_one_dated_line(tmp_path, encoding):
    text = 'extends = "two-price"\n[parameters]\npenalty_up = { 2025-07-01 = 0.1 }\n'
    (tmp_path / "ours.toml").write_text(text, encoding=encoding)
    rules = load_rule_set("ours.toml", tmp_path)
    assert rules.name == "ours"
    assert in_force(rules.values["pricing"], date(2025, 1, 1)) == "average"
    assert in_force(rules.values["penalty_up"], date(2025, 6, 30)) == 0
    assert in_force(rules.values["penalty_up"], date(2025, 7, 1)) == Decimal("0.1")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs extends"),
        ("formula = ", "not valid TOML"),
        ('extends = "ours.toml"', "extends itself"),
        ('extends = "one-prise"', "did you mean one-price"),
        ('extends = "absent.toml"', "no such rule file"),
        ('extend = "one-price"', "unknown key 'extend'; did you mean extends"),
        ('formula = "one_prise"', "did you mean one_price"),
        ('formula = "two_price"\nparameters.penalty_upp = 1', "did you mean penalty_up"),
        ('formula = "two_price"\nparameters.penalty_up = -1', "penalty_up: '-1' is below 0"),
        ('formula = "two_price"\nparameters.penalty_up = nan', "penalty_up: .* not a number"),
        ('formula = "two_price"\nparameters.penalty_up = { soon = 1 }', "'soon' is not a date"),
        ('formula = "two_price"\nparameters.penalty_up = {}', "is empty"),
        ('formula = "two_price"\nparameters.penalty_up = { 2025-07-01 = 1, 20250701 = 2 }', "given twice"),
        pytest.param(f"version = {'9' * 5000}", "not valid TOML", id="long number"),
        pytest.param(f'extends = "{"x" * 5000}"', "unknown rule set", id="long name"),
    ],
)
def test_a_bad_rule_file_is_refused_with_its_name_and_the_cause(tmp_path, text, cause):
    (tmp_path / "ours.toml").write_text(text)
    with pytest.raises(Refusal, match=rf"ours\.toml: .*{cause}"):
        load_rule_set("ours.toml", tmp_path)
