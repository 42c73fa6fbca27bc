"""Grid areas and suppliers in the API and on the page, and who may see them."""

import json
import re

import pytest
from playwright.sync_api import expect

from gridsettle.web.openapi import ROOT
from tests.rigs.browser import NARROW, chromium, drawn_charts, fits
from tests.rigs.grid import QUARTERS, TWO_GRID_AREAS
from tests.rigs.live import Live, messages_of
from tests.rigs.service import Serving
from tests.web.test_api import OPERATOR, answer, ask
from tests.web.test_page import card, downloaded, follow, signed_in

TOKENS = {brp: f"this-is-the-token-of-{brp}" for brp in "BL"}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder, market = tmp_path_factory.mktemp("grid"), TWO_GRID_AREAS / "market.toml"
    tokens = "".join(f'{brp} = "{token}"\n' for brp, token in TOKENS.items())
    (folder / "tokens.toml").write_text(f'operator = "{OPERATOR}"\n[brps]\n{tokens}')
    with Live(url := f"sqlite:///{folder}/s.db", market) as live:
        live.take_all(messages_of(TWO_GRID_AREAS))
        live.settle()
    with Serving(market, url, "--tokens", folder / "tokens.toml") as service:
        yield service.ready()


def test_pages_give_each_record_once(served):
    for name, count in (("grid_areas", 8), ("suppliers", 20)):
        ids, after = [], ""
        while after is not None:
            page = answer(served, f"{name}?limit=3&after={after}")
            ids, after = ids + [item["id"] for item in page["items"]], page["next"]
        assert len(set(ids)) == len(ids) == count


def test_a_brp_sees_its_own_suppliers_only(served):
    token = TOKENS["B"]
    assert {item["supplier"] for item in answer(served, "suppliers", token)["items"]} == {"homes", "shops"}
    assert "wind" not in ask(served, f"{ROOT}/suppliers.csv", token)[1]
    for path in ("suppliers?brp=A", "suppliers.csv?brp=A", "grid_areas", "grid_areas.csv"):
        assert ask(served, f"{ROOT}/{path}", token)[0] == 403
    overview = ask(served, "/page/overview", token)[1]
    assert ("homes" in overview, re.search("wind|loss", overview)) == (True, None)


def test_only_a_bearer_is_shown_the_sums_of_a_grid_area(served):
    bearer, other = (answer(served, f"explanation?start={QUARTERS[3]}", TOKENS[brp]) for brp in "LB")
    assert [(each["loss_mwh"], each["missing_meters"]) for each in bearer["records"][0]["grid_areas"]] == [
        ("0.080000", 1),
        ("0.000000", 0),
    ]
    assert not re.search("homes|shops|wind|b-north", json.dumps(bearer))
    assert "loss" not in json.dumps(other["records"])


def test_the_page_goes_from_the_days_losses_to_a_bearers_working(served):
    with chromium() as browser:
        with signed_in(browser, served) as tab:
            expect(card(tab, "Grid areas").locator("tbody tr")).to_have_text(
                ["N0.0800000.2450000.2450000.08000024.611", "S0.0000000.1530000.1550000.0020001.310"]
            )
            assert "Grid losses" in drawn_charts(tab)
            assert len(downloaded(tab, "grid_areas.csv")) == 8
            follow(tab, "L")
            follow(tab, "00:30")
            expect(card(tab, "The amount")).to_contain_text("0.04 - 0 + 0 - 0.041")
        with signed_in(browser, served, TOKENS["B"], viewport=NARROW) as tab:
            expect(card(tab, "Suppliers").locator("tbody td:first-child")).to_have_text(["homes", "shops"])
            assert {row["brp"] for row in downloaded(tab, "suppliers.csv")} == {"B"}
            assert fits(tab)
