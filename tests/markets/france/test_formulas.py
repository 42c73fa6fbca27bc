"""France's prices."""

import pytest

from tests.analysis.test_calibration import assert_calibrates
from tests.rigs.pricing import assert_needs
from tests.rigs.studies import answer


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("france-2017", {}, "needs the parameter k")


def test_a_date_picks_the_parameters():
    def short_price(*at):
        return answer("incentives", "--rules", "france-2003", *at)["prices"][0]["price_short"]

    assert (short_price("--at", "2004-01-01"), short_price()) == pytest.approx((1.5 * 1.2, 1.5 * 1.05))


def test_k_is_calibrated(tmp_path, monkeypatch):
    assert_calibrates(tmp_path, monkeypatch, "france-2003", "k", "0.3137")
