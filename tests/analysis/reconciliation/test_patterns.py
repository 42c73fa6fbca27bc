import math
import random
from decimal import Decimal

import pytest

from gridsettle.model.periods import HOUR, moment_of, utc_text
from tests.rigs.bills import LONG_DAY, QUARTER, read_records, reconciled, write_market, write_rows, write_statement
from tests.rigs.live import invoke

WINTER = "2025-10-26T01:00:00Z"


def moved(records, seconds):
    return [record | {"start": utc_text(moment_of(record["start"]) + seconds)} for record in records]


def scaled(records, factor, *names):
    return [record | {name: round(Decimal(record[name]) * factor, 6) for name in names} for record in records]


def kinds(answer):
    return [pattern["kind"] for pattern in answer["patterns"]]


@pytest.mark.parametrize("late", [HOUR, -HOUR])
@pytest.mark.parametrize("columns", [None, ["start", "amount"]])
def test_a_shift_is_named_and_undoing_it_leaves_the_real_dispute(results, records, tmp_path, late, columns):
    records[50]["amount"] = Decimal(records[50]["amount"]) - 99
    statement = write_statement(tmp_path / "s.csv", moved(records, late), columns)
    answer = reconciled(results, statement)
    assert [(each["kind"], each["late_minutes"]) for each in answer["patterns"]] == [("shift", late // 60)]
    assert len(answer["differences"]) > 290 and answer["differences_when_aligned"] == 1
    assert "shifted by an hour" in invoke("reconcile", results, "--statement", statement).stdout
    (dispute,) = reconciled(results, statement, "--align")["differences"]
    assert (dispute["start"], dispute["difference"]) == (records[50]["start"], "-99.00")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("summer_late", "winter_late"), [(HOUR, 0), (-HOUR, 0), (0, -HOUR), (0, HOUR)])
def test_a_shift_in_one_season_is_found_to_the_period(results, records, tmp_path, summer_late, winter_late, order):
    turn = [record["start"] for record in records].index(WINTER)
    summer, winter = moved(records[:turn], summer_late), moved(records[turn:], winter_late)
    statement = write_statement(tmp_path / "s.csv", (summer + winter)[::order])
    (pattern,) = reconciled(results, statement)["patterns"]
    wrong = summer if summer_late else winter
    assert (pattern["first_start"], pattern["last_start"]) == (wrong[0]["start"], wrong[-1]["start"])
    assert reconciled(results, statement, "--align")["agrees"]


def test_a_shift_shows_through_volumes_that_are_all_a_little_off(results, records, tmp_path):
    statement = write_statement(tmp_path / "s.csv", moved(scaled(records, Decimal("1.01"), "imbalance_mwh"), HOUR))
    assert kinds(reconciled(results, statement)) == ["shift"]


def test_prices_from_the_wrong_hour_are_named_and_stay_in_dispute(results, records, tmp_path):
    prices = read_records(results / "prices.csv")
    for record, earlier in zip(records[4:], prices, strict=False):
        record["price"] = earlier["price_short" if record["imbalance_mwh"].startswith("-") else "price_long"]
    statement = write_statement(tmp_path / "s.csv", records, ["start", "imbalance_mwh", "price"])
    answer = reconciled(results, statement, "--align")
    assert kinds(answer) == ["price_shift"] and len(answer["differences"]) > 280


@pytest.mark.parametrize("names", [["imbalance_mwh"], ["amount"], ["fees"], ["imbalance_mwh", "amount"]])
@pytest.mark.parametrize("late", [0, HOUR])
def test_an_opposite_sign_is_named_and_can_be_undone(results, records, tmp_path, names, late):
    statement = write_statement(tmp_path / "s.csv", moved(scaled(records, -1, *names), late))
    answer = reconciled(results, statement)
    assert kinds(answer) == ["shift"] * bool(late) + ["sign"] * len(names) and not answer["agrees"]
    assert reconciled(results, statement, "--align")["agrees"]


def test_prices_in_the_place_of_amounts_are_named(results, records, tmp_path):
    records = [record | {"amount": record["price"]} for record in records]
    statement = write_statement(tmp_path / "s.csv", records, ["start", "imbalance_mwh", "amount"])
    assert kinds(reconciled(results, statement)) == ["unit_price"]
    assert reconciled(results, statement, "--align")["agrees"]


@pytest.mark.parametrize("shape", ["steady", "daily", "unrelated"])
def test_no_shift_is_seen_where_there_is_none(tmp_path, shape):
    chance, starts = random.Random(3), [utc_text(LONG_DAY + n * QUARTER) for n in range(500)]
    ours = [5000 if shape == "steady" else int(5000 + 400 * math.sin(n * math.tau / 96)) for n in range(500)]
    theirs = {"steady": ours, "daily": [kwh * 103 // 100 for kwh in ours], "unrelated": chance.sample(ours, 500)}
    market = write_market(tmp_path / "market", periods=500)
    trades = [("DK1", "acme", start, "trade", kwh) for start, kwh in zip(starts[:-4], ours, strict=False)]
    write_rows(market / "schedules.csv", [("area", "brp", "start", "kind", "kwh"), *trades])
    rows = [("start", "imbalance_kwh"), *zip(starts[4:], theirs[shape][4:], strict=True)]
    answer = reconciled(market, write_rows(tmp_path / "s.csv", rows))
    assert answer["differences"] and not answer["patterns"]
