"""A stack as messages, and its working in `explain` and on the page."""

import json

import pytest
from playwright.sync_api import expect

from tests.markets.britain.stacks import MARKET, START
from tests.rigs.browser import NARROW, WIDE, chromium, fits, watched_tab
from tests.rigs.live import Live, invoke, messages_of
from tests.rigs.scenarios import SCENARIOS
from tests.rigs.service import Serving

EXAMPLE = SCENARIOS["britain-2015"]
BID = {"area": "GB", "start": START, "direction": "up", "mwh": 2}


@pytest.fixture
def live(store_url, tmp_path):
    (tmp_path / "market.toml").write_text(MARKET)
    with Live(store_url, tmp_path / "market.toml") as opened:
        yield opened


def prices(live):
    live.settle()
    return [each["price_short"] for each in live.published("prices")]


def test_a_blank_price_waits_until_the_action_is_said_to_be_unpriced(live):
    live.take("activations", BID | {"bid": "a", "price": 50}, BID | {"bid": "b", "bsp": "B"})
    assert prices(live) == []
    live.take("activations", BID | {"bid": "b", "unpriced": True})
    assert prices(live) == ["50.00"]
    assert {each["bsp"]: each["amount"] for each in live.published("remunerations")} == {"": "100.00", "B": "0.00"}


@pytest.mark.parametrize(
    ("messages", "reason"),
    [
        ([{"unpriced": True, "price": 5}], "unpriced: is true, but the activation has a price"),
        ([{"unpriced": True}, {"price": 5}], "conflict"),
        ([{"flagged": True}, {"flagged": False}], "conflict"),
        ([{"loss_multiplier": -1}], "loss_multiplier: '-1' is not above 0"),
        ([{"flaged": True}], "'flaged': unknown field; did you mean flagged"),
    ],
)
def test_a_message_that_cannot_be_right_is_rejected(live, messages, reason):
    live.take("activations", *(BID | {"bid": "a"} | each for each in messages))
    (rejected,) = live.published("rejected")
    assert rejected["reason"].startswith(reason)


def test_explain_says_what_each_step_took_from_each_bid():
    found = json.loads(invoke("explain", EXAMPLE, "--start", START, "--json").stdout)
    taken = {
        row["bid"]: {step: mwh.rstrip("0") for step, mwh in row["taken_mwh"].items() if float(mwh)}
        for row in found["stack"]["rows"]
    }
    assert taken == {
        "E": {"arbitrage": "5."},
        "A": {"par": "30."},
        "B": {},
        "C": {"niv": "15.", "par": "4.6"},
        "D": {"de_minimis": "0.05"},
        "F": {"arbitrage": "5.", "niv": "3."},
        "G": {"niv": "12."},
    }
    setters = [(row["bid"], row["final_price"]) for row in found["stack"]["rows"] if row["sets_price"]]
    assert setters == [("B", "80"), ("C", "68")]
    assert [bid["bid"] for bid in found["bids"] if bid["sets_price"]] == ["B", "C"]
    text = invoke("explain", EXAMPLE, "--start", START).stdout
    assert "  Buys  xxxxxx" + "=" * 39 + "#" + "=" * 6 + "#" + "/" * 19 + " 55.65 MWh" in text


@pytest.mark.parametrize("viewport", [WIDE, NARROW], ids=["wide", "narrow"])
def test_the_page_draws_the_stack_and_a_brp_sees_none_of_it(url, tmp_path, viewport):
    with Live(url, EXAMPLE / "market.toml") as live:
        live.take_all(messages_of(EXAMPLE))
        live.settle()
    (tokens := tmp_path / "tokens.toml").write_text(f'operator = "{"o" * 20}"\n[brps]\nbuyer = "{"b" * 20}"\n')
    with (
        Serving(EXAMPLE / "market.toml", url, "--tokens", tokens) as service,
        chromium() as browser,
        watched_tab(browser, service.ready().url, viewport=viewport) as tab,
    ):
        tab.goto(f"{service.url}/#start={START}")
        tab.locator("form input").fill("o" * 20)
        tab.keyboard.press("Enter")
        expect(tab.locator(".stack .bars > .counts")).to_have_count(2)
        widths = [tab.locator(f'.stack i[title^="{bid} at"]').first.bounding_box()["width"] for bid in "AG"]
        assert widths[0] / widths[1] == pytest.approx(30 / 12, rel=0.02)
        expect(tab.locator("td", has_text="★")).to_have_text(["★ 0.600000 at 80", "★ 0.400000 at 68"])
        assert fits(tab)
        asked = f"{service.url}/api/v1/explanation?start={START}"
        own = tab.request.get(asked, headers={"Authorization": f"Bearer {'b' * 20}"}).json()
        assert (own["stack"], own["bids"], own["prices"][0]["rounded"]) == (None, [], "77.1417")
