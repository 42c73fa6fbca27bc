import decimal
from datetime import date
from decimal import Decimal

import pandas as pd
import pytest

import gridsettle
from gridsettle.model.facts import TABLES
from tests.rigs.command import run
from tests.rigs.machine import CHECKOUT

FOLDER = CHECKOUT / "tests" / "scenarios" / "awkward-two-price"
START = pd.Timestamp("2025-06-01T22:00Z")
TRADE = pd.DataFrame({"area": ["A"], "brp": ["b"], "start": [START], "kind": ["trade"], "mwh": [1.234567]})
PRICE = pd.DataFrame({"area": ["A"], "start": [START], "series": ["day_ahead_price"], "value": [50.1]})


def test_the_public_names():
    functions = ["compare", "cost", "explain", "read", "reconcile", "replay", "verify"]
    results = ["Comparison", "Cost", "Explanation", "Reconciliation", "Results", "Tables", "Verification"]
    assert sorted(gridsettle.__all__) == sorted([*functions, *results, "Refusal", "__version__"])
    assert all(getattr(gridsettle, name) for name in gridsettle.__all__)


def test_frames_give_what_the_command_writes(tmp_path):
    frames = {name: pd.read_csv(FOLDER / f"{name}.csv", dtype={"meter": str}) for name in TABLES}
    results = gridsettle.replay(market=FOLDER / "market.toml", **frames)
    assert run("replay", FOLDER, "--out", tmp_path).returncode == 0
    for name in ("prices", "settlements", "remunerations", "account", "waiting", "rejected"):
        text = getattr(results, name).to_csv(index=False, date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n")
        assert text == (tmp_path / f"{name}.csv").read_text()


def test_figures_are_exact_decimals_in_any_context():
    with decimal.localcontext(prec=2):
        results = gridsettle.replay(
            schedules=TRADE, market_data=PRICE, rules="one-price", parameters={"imbalance_fee": 0.1}
        )
    record = results.settlements.iloc[0]
    assert (record.start, str(record.start.tz)) == (START, "UTC")
    assert [record.imbalance_mwh, record.amount, record.fees] == [
        Decimal(n) for n in ("1.234567", "61.85", "0.12")
    ]
    assert results.account.balance.tolist() == [Decimal("-61.73")]


def test_a_market_may_be_a_dict_and_the_span_is_local_to_it():
    market = {"areas": {"A": {"timezone": "Europe/Copenhagen", "rules": "one-price"}}}
    waits = gridsettle.replay(schedules=TRADE, market=market, start=date(2025, 6, 2))
    assert (waits.waiting.start.tolist(), len(waits.prices)) == ([START], 0)
    assert gridsettle.replay(schedules=TRADE, market=market, end="2025-06-02").waiting.empty


def test_what_is_not_read_is_warned_of():
    with pytest.warns(UserWarning, match="expected: subfolders are not read"):
        assert len(gridsettle.replay(str(FOLDER)).prices)


@pytest.mark.parametrize(
    ("paths", "tables", "words"),
    [
        ((), {}, "nothing to replay"),
        ((TRADE,), {}, "give a frame by name"),
        ((), {"schedules": TRADE.assign(mwh="much")}, "the schedules frame, row 0"),
    ],
)
def test_mistakes_are_refusals(paths, tables, words):
    with pytest.raises(gridsettle.Refusal, match=words):
        gridsettle.replay(*paths, **tables, rules="one-price")
