import json
from datetime import date
from decimal import Decimal

import pytest

from gridsettle.model.periods import parse_time
from gridsettle.model.refusal import Refusal
from gridsettle.rules.assignments import parse_assignments
from gridsettle.rules.market import Overrides, load_market, market_from

TWO_PRICE = 'timezone = "Europe/Copenhagen"\nrules = "two-price"\n'

LATE = 'extends = "one-price"\ntimezone = "Europe/Copenhagen"\nparameters.valid_from = 2025-03-19\n'


@pytest.fixture
def market(tmp_path):
    def load(table, *assignments, rules=None):
        (tmp_path / "market.toml").write_text(f"[areas.DK1]\n{table}")
        return load_market([tmp_path / "market.toml"], Overrides(rules, parse_assignments(assignments)))

    return load


def terms(market, time="2025-06-01"):
    area = market.area("DK1")
    return area.terms_at(area.clock.start(parse_time(time)))


def test_a_dated_parameter_changes_at_local_midnight_and_with_it_the_version(market):
    dated = market(TWO_PRICE + "parameters.penalty_up = { 2025-07-01 = 0.4 }")
    before, after = terms(dated, "2025-06-30T21:45Z"), terms(dated, "2025-06-30T22:00Z")
    assert (before.parameters["penalty_up"], after.parameters["penalty_up"]) == (0, Decimal("0.4"))
    assert before.version == terms(market(TWO_PRICE)).version
    assert after.version == terms(market(TWO_PRICE, "penalty_up=0.40")).version != before.version


@pytest.mark.parametrize(("one", "other"), [("0", "-0.0"), ("100", "1e2")])
def test_equal_numbers_give_one_version(market, one, other):
    assert len({terms(market(TWO_PRICE, f"penalty_up={number}")).version for number in (one, other)}) == 1


def test_a_market_changes_rule_set_on_a_date(market):
    changing = market('rules = { 2020-01-01 = "two-price", 2021-11-01 = "one-price" }')
    assert [terms(changing, day).name for day in ("2021-10-31", "2021-11-01")] == ["two-price", "one-price"]
    assert terms(changing, "2019-12-31").first_day == date(2020, 1, 1)


def test_the_command_line_overrides_the_market(market):
    table = TWO_PRICE + "parameters = { penalty_up = 0.4, imbalance_fee = 0.7 }"
    assert terms(market(table, "penalty_up=0.1")).parameters["penalty_up"] == Decimal("0.1")
    other = terms(market(table, "pricing=average", rules="one-price"))
    assert (other.name, other.parameters["pricing"]) == ("one-price", "average")
    assert other.parameters["imbalance_fee"] == Decimal("0.7")


def test_with_no_market_file_the_rule_set_describes_each_area(tmp_path):
    (tmp_path / "late.toml").write_text(LATE)
    open_market = load_market([], Overrides(str(tmp_path / "late.toml")))
    assert open_market.area("DK1").clock.zone.key == "Europe/Copenhagen"
    assert terms(open_market, "2025-03-18T23:45").first_day == date(2025, 3, 19)
    assert terms(open_market, "2025-03-19").first_day is None
    with pytest.raises(Refusal, match="--rules"):
        load_market([])


def test_a_market_comes_back_from_json_with_the_same_terms(market, tmp_path):
    (tmp_path / "late.toml").write_text(LATE)
    fee = "123456789.123456789012345678901234"
    first = market(
        'rules = { 2020-01-01 = "two-price", 2025-03-01 = "late.toml" }\nshadows = ["one-price"]\n'
        f"parameters = {{ penalty_up = {{ 2024-01-01 = 0.40 }}, match_trades = true, imbalance_fee = {fee} }}"
    )
    second = market_from(json.loads(json.dumps(first.as_document())), "the store", tmp_path)
    assert second.area("DK1").timeline == first.area("DK1").timeline
    assert second.as_document() == first.as_document()


def test_two_market_files_must_agree(tmp_path):
    paths = [tmp_path / "a.toml", tmp_path / "b.toml"]
    for path, rules in zip(paths, ("one-price", "two-price"), strict=True):
        path.write_text(f'areas.DK1.rules = "{rules}"')
    assert list(load_market([paths[0], paths[0]]).areas) == ["DK1"]
    with pytest.raises(Refusal, match=r"b\.toml: area DK1 differs .*a\.toml"):
        load_market(paths)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("", "rules is missing"),
        ("rules = 1", "not the name of a rule set"),
        ('rules = "one-prise"', "did you mean one-price"),
        ('rules = "one-price"\ntimezone = "Europe/Kopenhagen"', "did you mean Europe/Copenhagen"),
        ('rules = "one-price"\ntimezone = "Europe"', "timezone: 'Europe' is unknown"),
        ('rules = "one-price"\ntimezone = ""', "timezone: '' is unknown"),
        (TWO_PRICE + "period_minutes = 20", "not one of 5, 15, 30, 60"),
        (TWO_PRICE + 'currency = "euro"', "three-letter code"),
        (TWO_PRICE + 'currency = ""', "three-letter code"),
        (TWO_PRICE + "period_minute = 15", "did you mean period_minutes"),
        (TWO_PRICE + "parameters.penalty = 1", "no parameter 'penalty'"),
        (TWO_PRICE + 'shadows = ["one-price", "one-price"]', "same name"),
        (TWO_PRICE + 'shadows = ["one-prise"]', "did you mean one-price"),
    ],
)
def test_a_bad_area_is_refused_with_its_place_and_the_cause(market, table, cause):
    with pytest.raises(Refusal, match=rf"market\.toml: area DK1: .*{cause}"):
        market(table)


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [("penalty_up", "PARAMETER=VALUE"), ("penalty=1", "no parameter"), ("penalty_up=0,4", "not a number")],
)
def test_a_bad_assignment_is_refused(market, assignment, cause):
    with pytest.raises(Refusal, match=f"--set.*{cause}"):
        market(TWO_PRICE, assignment)


def test_an_unknown_area_names_the_near_one(market):
    with pytest.raises(Refusal, match="did you mean DK1"):
        market(TWO_PRICE).area("DK2")
