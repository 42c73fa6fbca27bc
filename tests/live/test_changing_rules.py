import pytest

from gridsettle.model.refusal import Refusal
from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of
from tests.rigs.machine import CHECKOUT
from tests.rigs.results import assert_same_bytes

CASE = CHECKOUT / "tests" / "scenarios" / "matched-trades"
MARKET = (CASE / "market.toml").read_text()


@pytest.fixture
def settled(store_url, market_file):
    market_file.write_text(MARKET)
    with Live(store_url, market_file) as live:
        live.take_all(messages_of(CASE))
        live.settle()
        yield live


def test_changed_rules_name_the_periods_and_restate_only_when_told(settled, market_file, tmp_path):
    market_file.write_text(MARKET.replace("= 45", "= 5").replace("1.15", "2"))
    with pytest.raises(Refusal, match="A1: 24 periods, 2025-10-25T22:00:00Z to 2025-10-26T04:00:00Z: one-price 1"):
        Live(settled.url, market_file)
    settled.settle()
    assert {message["revision"] for message in settled.published("prices")} == {1}

    with Live(settled.url, market_file, restate=True):
        settled.settle()  # a worker that was already running follows the new rules too
    changes = ("--set", "gate_closure_minutes=5", "--set", "imbalance_fee=2")
    assert_export_equals_replay(settled.url, CASE, tmp_path, *changes)
    assert [entry["revision"] for entry in settled.published("journal") if entry["id"] == "market"] == [1, 2]


def test_a_change_from_a_later_date_restates_nothing(settled, market_file):
    market_file.write_text(MARKET.replace("1.15", "{ 2020-01-01 = 1.15, 2025-11-01 = 2 }"))
    with Live(settled.url, market_file) as live:
        live.settle()
        assert (live.restated, {message["revision"] for message in live.published("settlements")}) == ([], {1})


@pytest.mark.parametrize("change", [("= 15", "= 60"), ("A1", "A2"), ("EUR", "DKK")])
def test_an_area_with_facts_keeps_its_name_clock_and_currency(settled, market_file, change):
    market_file.write_text(MARKET.replace(*change))
    with pytest.raises(Refusal, match="holds facts of area A1"):
        Live(settled.url, market_file, restate=True)


def test_a_shadow_is_published_apart_and_posts_nothing(settled, market_file, tmp_path):
    before = settled.balances("A1"), settled.published("settlements")
    shadow = f'{{ extends = "two-price", {MARKET.splitlines()[-1]} }}'
    market_file.write_text(f"{MARKET}shadows = [{shadow}]\n")
    with Live(settled.url, market_file) as live:
        live.settle()
        assert (live.balances("A1"), live.published("settlements")) == before
        assert {(m["shadow"], m["record"]) for m in live.published("shadows")} >= {("two-price", "settlements")}
    invoke("export", "--store", settled.url, "--shadow", "two-price", "--out", tmp_path / "shadow")
    invoke("replay", CASE, "--rules", "two-price", "--out", tmp_path / "replayed")
    for name in ("shadow", "replayed"):
        (tmp_path / name / "rejected.csv").unlink()
    assert_same_bytes(tmp_path / "shadow", tmp_path / "replayed")
