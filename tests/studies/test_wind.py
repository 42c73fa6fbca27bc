"""What wind pays, and what it costs the system."""

import numpy as np
import pytest

import gridsettle
from gridsettle import studies
from tests.rigs.live import invoke
from tests.rigs.studies import answer, as_printed, refusal

AS_IT_IS = ("--capacity", 100)


@pytest.fixture
def steady(hourly):
    """A day of equal hours, in which 100 MW of wind is off by `error`."""
    prices = {"published_price_short": 1, "published_price_long": 1}
    return lambda error, system, **more: hourly(
        "published", [error] * 24, system_imbalance_mw=system, **prices, **more
    )


def by_method(*args):
    return {row["method"]: row for row in answer("wind", *args)["costs"]}


def test_the_published_table():
    rows = studies.wind().tables["payments"]
    assert list(rows["one_price_percent_of_spot"]) == [as_printed(x) for x in ("0.9", "1.3", "1.7", "2.2")]
    # The paper's 2.0 comes from inputs that it printed rounded.
    assert list(rows["two_price_percent_of_spot"]) == [as_printed(x) for x in ("1.945", "2.1", "2.4", "2.6")]


def test_another_years_averages():
    year = ("--up-share", 0.59, "--up-premium", 6.3, "--down-premium", 5.6, "--spot", 30.5)
    (row,) = answer("wind", *year, "--adding-share", "500=0.57")["payments"]
    assert row["two_price"] == pytest.approx((0.57 * (0.59 * 6.3 + 0.41 * 5.6) + 0.7) * 0.21)


def test_the_published_example_of_adding_to_the_system(steady):
    row = by_method(steady(20, 50), *AS_IT_IS, "--fee", 0.7)["linear"]
    assert (row["one_price"] * 100 / 20, row["two_price"] * 100 / 20) == pytest.approx((1.05 + 0.7, 1.05 + 0.7))
    assert row["system_cost"] == pytest.approx(0.015 * (70**2 - 50**2) / 100)


def test_the_published_example_of_helping_it(steady):
    row = by_method(steady(-10, 50), *AS_IT_IS, "--fee", 0.7)["linear"]
    assert (row["one_price"] * 100 / 10, row["two_price"] * 100 / 10) == pytest.approx((-0.6 + 0.7, 0.7))
    assert row["adding_share"] == 0


@pytest.mark.parametrize(("imports", "slope"), [(1000, 0.036), (980, 0.011), (-1000, 0.011)])
def test_a_full_interconnector_steepens_the_price(steady, imports, slope):
    rows = by_method(steady(-20, -100, interconnector_flow_mw=imports), *AS_IT_IS, "--interconnector", 1000)
    assert rows["bottleneck"]["one_price"] == pytest.approx(20 * slope * 120 / 100)
    assert rows["average"]["one_price"] == pytest.approx(20 * 2.9 / 100)


def test_payments_are_what_a_replay_of_those_prices_settles(hourly):
    errors, system = np.random.default_rng(8).integers([[-30], [-90]], [[30], [90]], (2, 96))
    total = system + errors
    prices = {"up_price": 50 - 0.25 * total, "down_price": 50 - 0.5 * total, "day_ahead_price": 50}
    market = hourly("one-price", errors, system_imbalance_mw=system, direction=-np.sign(total), **prices)
    row = by_method(market, *AS_IT_IS, "--up-slope", 0.25, "--down-slope", 0.5)["linear"]
    for scheme in ("one_price", "two_price"):
        records = gridsettle.replay(market, rules=scheme.replace("_", "-")).settlements
        assert row[scheme] * 9600 == pytest.approx(float(sum(records.imbalance_mwh * 50 - records.amount)))


def test_premiums_are_measured_against_the_day_ahead_price(steady):
    found = answer("wind", steady(5, [-10, 40] * 12, up_price=53, down_price=42, day_ahead_price=50))
    measured = [found[name] for name in ("up_premium", "down_premium", "up_slope", "down_slope")]
    assert measured == pytest.approx([3, 8, 0.3, 0.2])
    assert "Finland" not in " ".join(found["notes"])


def test_without_one_it_says_whose_premiums_it_takes(steady):
    assert all(words in answer("wind", steady(5, 10))["notes"][0] for words in ("Finland", "--reference-price"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--up-share", 1.1), "up_share: 1.1 is not from 0 to 1"),
        (("--adding-share", "500=57"), "adding_share: 57 is not from 0 to 1"),
        (("--adding-share", "0.57"), "MW=SHARE"),
        (("--spot", 0), "spot"),
        (("--fee", "nan"), "fee: 'nan' is not a number"),
        (("--capacity", 500), "--capacity needs a history"),
    ],
)
def test_nonsense_is_refused(options, cause):
    assert cause in refusal("wind", *options)


@pytest.mark.parametrize(
    ("error", "system", "options", "cause"),
    [
        (5, 10, ("--to", "2025-06-01T05:00"), "too short: 5 periods"),
        (0, 10, (), "no error to scale"),
        (5, 10, ("--capacity", -1), "capacity: -1.0 is not above 0"),
        (5, 10, ("--interconnector", 100), "no interconnector_flow_mw in 24 periods"),
        (5, 10, ("--flow", 100), "--interconnector"),
        (5, None, (), "needs the system's imbalance"),
    ],
)
def test_a_history_that_cannot_answer_is_refused(steady, error, system, options, cause):
    assert cause in refusal("wind", steady(error, system), *options)


def test_both_forms_print_and_draw(simulated, tmp_path):
    for words, history in (("% of spot", ()), ("System cost", (simulated, "--brp", "BRP-01"))):
        assert words in invoke("study", "wind", *history, "--report", tmp_path / "w.html").stdout
        assert words in (tmp_path / "w.html").read_text()


def test_on_coupled_areas_the_price_groups_are_the_bottlenecks(hourly):
    # For 12 hours the two areas are 50 MW short, at 1 a MW. Then A is alone and 20 MW short, at 3 a MW.
    bids = [(hour, "up", 20, 60 if hour < 12 else 110, "") for hour in range(24)]
    folder = hourly("one-price", [-10] * 24, bids, day_ahead_price=50, price_group=[0] * 12 + [1] * 12)
    with (folder / "market.toml").open("a") as file:
        file.write('[areas.B]\nperiod_minutes = 60\nrules = "one-price"\n[couplings.c]\nareas = ["A", "B"]\n')
    (folder / "theirs.csv").write_text(
        "area,bid,start,minutes,direction,mw,price\nB,b,2025-06-01T00:00Z,1440,up,30,100\n"
    )
    study = answer("wind", folder, "--area", "A", *AS_IT_IS, "--fee", 0)
    (row,) = (row for row in study["costs"] if row["method"] == "bottleneck")
    assert study["congested_slope"] == pytest.approx(3)
    assert row["system_cost"] == pytest.approx((1 * (60**2 - 50**2) + 3 * (30**2 - 20**2)) / 200)
    assert row["two_price"] == pytest.approx(10 * (1 * 60 + 3 * 30) / 200)
