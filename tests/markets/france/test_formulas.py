"""France's prices."""

import json
from pathlib import Path

import pytest

from gridsettle.model.periods import moment_of
from gridsettle.rules.market import market_from
from gridsettle.rules.ruleset import plain
from tests.analysis.test_calibration import assert_calibrates
from tests.rigs.pricing import assert_needs
from tests.rigs.studies import answer


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("france-2017", {"k": -1}, "k: '-1' is below 0")
    assert_needs("france-2017", {"k": {"2026-01": 1, "2026-02-01": 1}}, "has both months and days")


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, ["0.051", None, None, "0.0537", None]),
        ({"k": {"2026-01": "0.06", "2026-08": "0.07"}}, ["0.051", "0.06", None, "0.07", None]),
        ({"k": {"2026-01-01": "0.06"}}, ["0.051", "0.06", "0.06", "0.06", "0.06"]),
        ({"k": "0.06"}, ["0.06"] * 5),
    ],
)
def test_a_month_s_k_holds_for_that_month_alone_in_a_store_too(given, expected):
    market = market_from({"areas": {"FR": {"rules": "france-2017", "parameters": given}}}, "", Path())
    stored = market_from(json.loads(json.dumps(market.as_document())), "", Path())
    days = (
        "2025-12-31T22:45Z",
        "2025-12-31T23:00Z",
        "2026-02-01T00:00Z",
        "2026-08-31T21:45Z",
        "2026-08-31T22:00Z",
    )
    for area in (market.area("FR"), stored.area("FR")):
        assert [plain(area.terms_at(moment_of(day)).parameters.get("k")) for day in days] == expected


def test_a_date_picks_the_parameters():
    def short_price(*at):
        return answer("incentives", "--rules", "france-2003", *at)["prices"][0]["price_short"]

    assert (short_price("--at", "2004-01-01"), short_price()) == pytest.approx((1.5 * 1.2, 1.5 * 1.05))


def test_k_is_calibrated(tmp_path, monkeypatch):
    assert_calibrates(tmp_path, monkeypatch, "france-2003", "k", "0.3137")
