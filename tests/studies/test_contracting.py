"""The best bias, from prices and from a history."""

from decimal import Decimal
from statistics import NormalDist

import pandas as pd
import pytest

import gridsettle
from gridsettle import Refusal, studies
from tests.rigs.live import invoke
from tests.rigs.studies import answer, as_printed, refusal

SHORT_AT_60_LONG_AT_20 = {"published_price_short": 60, "published_price_long": 20}
# A normal sample with a sigma of 5, in no order.
ERRORS = [round(NormalDist(0, 5).inv_cdf((n * 37 % 200 + 0.5) / 200), 3) for n in range(200)]


def test_the_published_cost_of_symmetric_penalties():
    found = studies.contracting(price=50, short_price=75, long_price=25, sigma=0.05).figures
    assert (found["expected_cost"], found["bias_sigmas"]) == (as_printed("1.0"), 0)


def test_the_published_bias_and_reserve():
    found = answer("contracting")
    published = {"short_probability": "0.73", "bias_sigmas": "-0.6", "cover_percent": "97"}
    published |= {"reserve_percent": "10.7", "reserve_percent_unbiased": "7.7"}
    assert {name: found[name] for name in published} == {name: as_printed(x) for name, x in published.items()}
    assert found["expected_cost"] == min(row["expected_cost"] for row in found["biases"])


def test_the_papers_own_reading_is_that_of_three_sigmas():
    found = studies.contracting(loss_of_load=NormalDist().cdf(-3)).figures
    assert (found["reserve_percent"], found["reserve_percent_unbiased"]) == (as_printed("10.5"), as_printed("7.5"))


def test_a_normal_history_gives_what_the_model_gives(hourly):
    market = hourly("published", [e + 1 for e in ERRORS * 2], day_ahead_price=50, **SHORT_AT_60_LONG_AT_20)
    study = studies.contracting_history(market)
    model = studies.contracting(price=50, short_price=60, long_price=20, sigma=0.05).figures
    assert study.figures["bias_sigmas"] == pytest.approx(model["bias_sigmas"], abs=1e-3)
    rows = study.tables["strategies"].set_index("strategy")
    assert rows.loc["unbiased", "shift_mwh"] == -1
    assert float(rows.loc["model", "test_cost"]) / 200 == pytest.approx(100 * model["expected_cost"], rel=0.01)
    assert rows.loc["cheapest in the fit", "bias_sigmas"] == pytest.approx(-0.7)


def test_the_fit_has_not_seen_the_later_periods(hourly):
    def strategies(later):
        market = hourly("published", ERRORS + later, day_ahead_price=50, **SHORT_AT_60_LONG_AT_20)
        return studies.contracting_history(market).tables["strategies"]

    same, changed = strategies(ERRORS), strategies([e - 20 for e in ERRORS])
    assert same[["shift_mwh", "fit_cost"]].equals(changed[["shift_mwh", "fit_cost"]])
    assert same["test_saving"][2] > 0 > changed["test_saving"][2]


@pytest.mark.parametrize("rules", ["two-price", "one-price"])
def test_the_back_test_is_what_a_replay_with_that_trade_settles(simulated, rules):
    design = {"rules": rules, "parameters": {"imbalance_fee": "0.7"}}
    study = studies.contracting_history(studies.read_history(simulated, **design), brp="BRP-02")
    row, since = study.tables["shifts"].iloc[5], study.figures["test_from"]
    starts = pd.date_range(since, periods=144, freq="15min")
    trade = pd.DataFrame({"start": starts, "area": "DK1", "brp": "BRP-02", "kind": "trade", "series": "shift"})
    results = gridsettle.replay(simulated, schedules=trade.assign(mwh=row["shift_mwh"]), start=since, **design)
    own = results.settlements.query("brp == 'BRP-02'").merge(results.prices, on="start")
    cost = sum(own.imbalance_mwh * own.day_ahead_price - own.amount + own.fees)
    assert row["test_cost"] == cost.quantize(Decimal("0.01"))


def test_a_side_that_costs_nothing_has_no_best_bias(hourly):
    found = answer("contracting", hourly("published", ERRORS, **SHORT_AT_60_LONG_AT_20), "--reference-price", 70)
    assert found["bias_sigmas"] is None
    assert [row["strategy"] for row in found["strategies"]] == ["as contracted", "unbiased", "cheapest in the fit"]
    assert all(words in " ".join(found["notes"]) for words in ("reference price", "no best bias", "edge"))


def test_periods_that_wait_are_left_out_with_status_3(hourly):
    market = hourly(
        "published", ERRORS, day_ahead_price=50, published_price_short=60, published_price_long=[None] + [20] * 199
    )
    found = answer("contracting", market, status=3)
    assert (found["periods"], found["waiting_periods"]) == (199, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--loss-of-load", 1.2), "loss_of_load: 1.2 is not above 0 and below 1"),
        (("--sigma", 5), "write 5% as 0.05"),
        (("--price", "nan"), "price: 'nan' is not a number"),
        (("--price", 20), "no bias is best"),
        (("--suppliers", 0), "suppliers"),
        (("--brp", "b"), "--brp needs a history"),
    ],
)
def test_nonsense_is_refused(options, cause):
    assert cause in refusal("contracting", *options)


@pytest.mark.parametrize(
    ("imbalances", "options", "cause"),
    [
        (ERRORS, (), "--reference-price. Its imbalance prices average 40.00"),
        (ERRORS, ("--reference-price", "nan"), "reference_price: 'nan' is not a number"),
        (ERRORS[:47], ("--reference-price", 50), "too short: 23 periods to fit on"),
        ([1] * 48, ("--reference-price", 50), "never varies"),
        (ERRORS, ("--brp", "bb"), "'bb' is none of its BRPs; did you mean b?"),
        (ERRORS, ("--rules", "none"), "unknown rule set"),
        (ERRORS, ("--rules", "one-price"), "200 wait, the first since there is no day_ahead_price"),
        (ERRORS, ("--from", "2030-01-01"), "no settled period"),
        (ERRORS, ("--fit-share", 1), "fit_share"),
        (ERRORS, ("--sigma", 0.1), "--sigma does not apply to a history"),
    ],
)
def test_a_history_that_cannot_answer_is_refused(hourly, imbalances, options, cause):
    assert cause in refusal("contracting", hourly("published", imbalances, **SHORT_AT_60_LONG_AT_20), *options)


def test_a_store_in_the_environment_is_no_history(monkeypatch, tmp_path):
    monkeypatch.setenv("GRIDSETTLE_STORE", f"sqlite:///{tmp_path}/store.db")
    assert answer("contracting")["cover_percent"] == as_printed("97")


def test_what_is_no_history_is_refused():
    with pytest.raises(Refusal, match="history: is a DataFrame"):
        studies.contracting_history(pd.DataFrame())


def test_both_forms_print_and_draw(simulated, tmp_path):
    for words, history in (("By bias", ()), ("The back-test", (simulated, "--brp", "BRP-01"))):
        assert words in invoke("study", "contracting", *history, "--report", tmp_path / "c.html").stdout
        assert words in (tmp_path / "c.html").read_text()
