"""Britain's prices. Each case is worked on paper, and most are of branches that the real stacks lack."""

from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gridsettle
from gridsettle.model.periods import moment_of
from gridsettle.rules.market import market_from
from gridsettle.rules.period import Bid, Sample
from gridsettle.settle.prices import price_period
from tests.markets.britain.stacks import START, action, index, saved, system_prices
from tests.rigs.downloads import outcome
from tests.rigs.pricing import assert_needs

SO, CADL, ADJUSTMENT = {"soFlag": True}, {"cadlFlag": True}, {"bidOfferPairId": None, "acceptanceId": None}
# Each is below DMAT, and only makes the file one of both sides.
DUST = [action("dust", 0.001, 1), action("dust", -0.001, 1)]
INDEX = index((40, 30), (60, 10))


def stor(unit, mwh, price, scarcity):
    return action(unit, mwh, price, storProviderFlag=True, reserveScarcityPrice=scarcity)


def replayed(folder, actions, traded=INDEX, rules="britain-2015", parameters=None, **of_prices):
    saved(folder / "stack.json", actions)
    saved(folder / "prices.json", system_prices(**of_prices))
    if traded:
        saved(folder / "index.json", traded)
    return gridsettle.replay(folder, rules=rules, parameters=parameters)


CASES = {
    "a STOR buy is raised to the scarcity price": ([stor("S", 2, 100, 600), action("A", 5, 300)], "short", "600"),
    "but is never lowered": ([stor("S", 2, 100, 70)], "short", "100"),
    "another buy is not raised": ([action("A", 2, 100, reserveScarcityPrice=600)], "short", "100"),
    "nor is a STOR sell": ([stor("S", -2, 10, 600)], "long", "10"),
    "a raised buy is no arbitrage": (
        [stor("S", 5, 10, 600), action("A", 4, 50), action("B", -3, 20)],
        "short",
        "600",
    ),
    # (0.12 x 200 + 0.88 x 50) / 1
    "acceptances of a pair add up to DMAT": (
        [action("A", 5, 50), action("B", 0.06, 200), action("B", 0.06, 200)],
        *("short", "68"),
    ),
    "exactly DMAT stays": ([action("A", 5, 50), action("B", 0.1, 200)], "short", "65"),
    "two pairs do not add up": (
        [action("A", 5, 50), action("B", 0.06, 200), action("B", 0.06, 200, bidOfferPairId=2)],
        *("short", "50"),
    ),
    "nor do the sides of a pair": (
        [action("A", 5, 50), action("B", 0.06, 200), action("B", -0.06, 1)],
        "short",
        "50",
    ),
    "nor adjustments": (
        [action("A", 5, 50), *(action("7", 0.06, 200, **ADJUSTMENT) for _ in "ab")],
        "short",
        "50",
    ),
    # Without arbitrage, NIV would take 2 of the 2.5 at 90, and leave a price of 60.
    "equal prices are arbitrage": ([action("A", 2, 30), action("B", 2.5, 90), action("C", -2, 30)], "short", "90"),
    # The unflagged buy is cancelled, so that the flagged one is left alone and gets the market price.
    "arbitrage comes before the flags": (
        [action("A", 2, 10), action("B", 3, 90, **SO), action("C", -2, 30)],
        *("short", "45"),
    ),
    "an unpriced sell is no arbitrage": (
        [action("A", 2, 10), action("B", 2, 90), action("7", -2, None, **ADJUSTMENT)],
        *("short", "10"),
    ),
    # (0.5 x 80 + 0.5 x 50) / 1
    "a cheaper flagged action keeps its price": ([action("A", 5, 50, **SO), action("B", 0.5, 80)], "short", "65"),
    # It would be repriced at 65 otherwise, and give 72.5.
    "so does an equal one": (
        [action("A", 5, 50), action("B", 0.5, 80), action("C", 5, 80, **CADL)],
        *("short", "80"),
    ),
    # The replacement price is 0.5 x 10 + 0.5 x 30, and PAR takes 0.5 at 10 and 0.5 at 20.
    "a dear sell is a low one": (
        [action("A", -5, 30), action("B", -0.5, 10), action("C", -5, -90, **SO)],
        "long",
        "15",
    ),
    "an unflagged action without a price shields no flagged one": (
        [action("A", 5, 50), action("B", 5, 900, **SO), action("7", 1, None, **ADJUSTMENT)],
        *("short", "50"),
    ),
    # The market price is (40 x 30 + 60 x 10) / 40.
    "with nothing priced left, the market price replaces": ([action("A", 5, 900, **SO)], "short", "45"),
    "a NIV of 0 gives the market price": ([action("A", 5, 90), action("B", -5, 10)], "balanced", "45"),
    "so does a stack that is all dust": ([], "balanced", "45"),
    "less than PAR is taken whole": ([action("A", 0.2, 50), action("B", 0.3, 100)], "short", "80"),
    # (0.5 x 0.9 x 100 + 0.5 x 50) / 0.95
    "an adjustment has no loss multiplier": (
        [
            action("A", 0.5, 100, transmissionLossMultiplier=0.9),
            action("7", 3, 50, transmissionLossMultiplier=0.5, **ADJUSTMENT),
        ],
        *("short", "73.68421"),
    ),
    # The replacement price is 75. (0.5 x 0.8 x 100 + 0.5 x 75) / 0.9
    "the replacement price has none": (
        [action("A", 5, 50), action("B", 0.5, 100, transmissionLossMultiplier=0.8), action("C", 5, 900, **SO)],
        *("short", "86.11111"),
    ),
    # The two at 50 share 0.5 as 1 to 3. (0.5 x 100 + (0.125 x 0.6 + 0.375) x 50) / 0.95
    "equal prices share what is taken": (
        [action("A", 1, 50, transmissionLossMultiplier=0.6), action("B", 3, 50), action("C", 0.5, 100)],
        *("short", "76.31579"),
    ),
    "the volume's sign tells the side": ([action("A", -2, 10, bidOfferPairId=1)], "long", "10"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_case_on_paper(case, tmp_path):
    actions, direction, price = CASES[case]
    assert outcome(replayed(tmp_path, [*actions, *DUST])) == (direction, Decimal(price))


@pytest.mark.parametrize(("mwh", "price"), [(6, 92), (5, 45), (4, 7)])
def test_the_adjuster_follows_the_direction_and_a_niv_of_0_has_none(tmp_path, mwh, price):
    actions = [action("A", mwh, 90), action("B", -5, 10)]
    assert outcome(replayed(tmp_path, actions, buyPriceAdjustment=2, sellPriceAdjustment=-3))[1] == price


@pytest.mark.parametrize("actions", [[action("A", 5, 900, **SO)], [action("A", 5, 90), action("B", -5, 10)]])
def test_an_index_without_volume_is_0_and_one_that_is_absent_is_awaited(tmp_path, actions):
    assert outcome(replayed(tmp_path / "absent", [*actions, *DUST], traded=None)) == "market_index_price"
    assert outcome(replayed(tmp_path / "untraded", [*actions, *DUST], traded=index((70, 0), (0, 0))))[1] == 0


@pytest.mark.parametrize(
    ("start", "expected"),
    [
        ("2015-11-04T23:30:00Z", "rules"),
        # (10 x 100 + 40 x 50) / 50
        ("2018-10-31T23:30:00Z", ("short", 60)),
        ("2018-11-01T00:00:00Z", ("short", 100)),
        ("2019-03-31T22:30:00Z", ("short", 100)),
        # DMAT no longer drops the half MWh at 300.
        ("2019-03-31T23:00:00Z", ("short", 200)),
    ],
)
def test_the_parameters_change_at_midnight_in_london(tmp_path, start, expected):
    actions = [action("A", 90, 50), action("B", 10, 100), action("C", 0.5, 300), *DUST]
    assert (
        outcome(replayed(tmp_path, [each | {"startTime": start} for each in actions], None, startTime=start))
        == expected
    )


def test_providers_are_paid_their_own_price_and_nothing_without_one(tmp_path):
    actions = [stor("S", 2, 100, 600), action("F", 1, 900, **SO), action("U", 3, None), action("B", -1, -20)]
    owed = replayed(tmp_path, actions).remunerations
    assert list(zip(owed.bsp, owed.amount, strict=True)) == [("B", 20), ("F", 900), ("S", 200), ("U", 0)]


def test_who_gains_from_another_par_or_from_p212(tmp_path):
    replayed(folder := tmp_path / "gb", [action("A", 40, 50), action("B", 20, 100), action("C", -10, 20)])
    trades = f"area,brp,start,kind,mwh\nGB,long,{START},trade,2\nGB,short,{START},trade,-3\n"
    (folder / "schedules.csv").write_text(trades)
    (par_50 := tmp_path / "par-50.toml").write_text('extends = "britain-2015"\nparameters = { par = 50 }\n')
    parameters = {"premium": "0.2", "remuneration": "pay-as-bid"}
    found = gridsettle.compare(folder, rules=["britain-2015", par_50, "index-premium"], parameters=parameters)
    # The price is 100, then (10 x 100 + 40 x 50) / 50, and under P212 45 for the long and 54 for the short.
    assert list(found.brps.gain) == [0, -80, -110, 0, 120, 138]


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("index-premium", {}, "needs the parameter premium")
    assert_needs("britain-2015", {"par": 0}, "par: '0' is not above 0")


AREA = market_from({"areas": {"GB": {"rules": "britain-2015", "parameters": {"par": 3}}}}, "", Path()).area("GB")
SERIES = {moment_of(START): {"market_index_price": [Sample(1800, Fraction(45))]}}


@st.composite
def accepted(draw):
    """Few prices and units, so that ties and shared pairs are common."""
    price = draw(st.none() | st.integers(-3, 6).map(lambda n: Fraction(n * 15)))
    return Bid(
        *(
            "b",
            draw(st.sampled_from(["up", "down"])),
            draw(st.integers(2, 80)) * draw(st.sampled_from([997, 50_000])),
        ),
        *(price, "", "", draw(st.sampled_from("ABC")), draw(st.sampled_from(["1", "2", ""]))),
        *(draw(st.booleans()), draw(st.booleans()), Fraction(40), Fraction(draw(st.integers(95, 105)), 100)),
        unpriced=price is None,
    )


def exact(bids):
    quote = price_period(AREA, moment_of(START), bids, SERIES).quote
    return quote.direction, quote.short.value


@given(st.lists(accepted(), min_size=1, max_size=25), st.randoms(use_true_random=False))
def test_the_order_of_the_bids_changes_no_price(bids, random):
    assert exact(random.sample(bids, len(bids))) == exact(bids)


@given(st.lists(accepted(), min_size=1, max_size=25), st.randoms(use_true_random=False))
def test_nor_does_splitting_an_acceptance(bids, random):
    parts = []
    for bid in bids:
        first = random.randrange(1, bid.wh)
        parts += [bid._replace(wh=first), bid._replace(wh=bid.wh - first)] if bid.pair else [bid]
    assert exact(parts) == exact(bids)
