"""The statement, the clearing and the split among members."""

import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.billing.clearing import clear
from gridsettle.model.periods import Span
from gridsettle.settle.clearing import shares
from tests.rigs.documents import rows_of
from tests.rigs.live import Live, invoke, messages_of
from tests.rigs.scenarios import SCENARIOS

CASE = SCENARIOS["awkward-one-price"]
YEAR = ("--from", "2025-01-01", "--to", "2026-01-01")


def answer(*args):
    done = invoke("account", *args, "--json")
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def settled(url, folder):
    live = Live(url, folder / "market.toml")
    live.take_all(messages_of(folder))
    live.settle()
    return live


def test_a_statement_opens_and_closes_on_the_running_balance(store_url):
    account = rows_of(CASE / "expected" / "account.csv")
    span = ("--from", account[5]["start"], "--to", account[20]["start"], "--by", "day")
    (from_files,) = answer(CASE, *span)["areas"]
    assert (from_files["opening_balance"], from_files["closing_balance"]) == (
        account[4]["balance"],
        account[19]["balance"],
    )
    for column in ("imbalance_income", "activation_cost", "fee_income"):
        assert Decimal(from_files["total"][column]) == sum(Decimal(row[column]) for row in account[5:20])
    with settled(store_url, CASE):
        assert answer("statement", "--store", store_url, *span)["areas"] == [from_files]


@given(
    st.integers(-(10**14), 10**14),
    st.integers(0, 10**9),
    st.lists(st.integers(1, 10**13), min_size=1, max_size=30),
)
def test_a_clearing_loses_no_cent_and_each_share_is_within_one(balance, target, volumes):
    handed = shares(balance, target, {f"{n:02}": wh for n, wh in enumerate(volumes)})
    assert balance - sum(handed.values()) == target
    for cents, wh in zip(handed.values(), volumes, strict=True):
        assert abs(cents * sum(volumes) - (balance - target) * wh) < sum(volumes)


def test_a_clearing_is_posted_once_and_leaves_the_target(store_url):
    asked = ("clear", "--store", store_url, *YEAR, "--target", "100")
    with settled(store_url, CASE) as live:
        preview = answer("clear", CASE, *YEAR, "--target", "100")
        assert answer(*asked, "--dry-run") == preview
        assert "9 readings of 'alder' missing" in invoke("account", *asked).output
        assert answer(*asked, "--force") == preview | {"outcome": "posted"}
        assert answer(*asked) == preview | {"outcome": "already posted"}
        assert "was cleared to 100.00" in invoke("account", *asked[:-1], "5").output
        assert (live.balances("A1")["balancing"], sum(live.balances("A1").values())) == (10000, 0)
        assert answer("--store", store_url)["areas"][0]["closing_balance"] == "100.00"


def test_of_clearings_asked_at_once_one_is_posted(store_url):
    with settled(store_url, CASE) as live, ThreadPoolExecutor(4) as pool:
        area, span = live.store.read(live.store.market).areas["A1"], Span(end=1767222000)
        asks = [
            pool.submit(
                live.engine.when_settled, lambda tx: clear(tx, live.store, area, span, 0, 2**31, force=True)
            )
            for _ in range(4)
        ]
        assert sorted(ask.result()[1] for ask in asks) == [False, False, False, True]
        assert live.balances("A1")["balancing"] == 0


def test_members_whose_imbalances_cancel_save_the_spread(store_url, tmp_path):
    start = "2025-06-01T22:00Z"
    files = {
        "market.toml": '[areas.A]\nrules = "published"\nparameters = { imbalance_fee = 1 }',
        "meters.csv": "meter,area,brp,kind,member\nw,A,b,production,wind\nl,A,b,consumption,load",
        "readings.csv": f"meter,start,mwh\nw,{start},12\nl,{start},13",
        "schedules.csv": f"area,brp,start,kind,series,mwh\nA,b,{start},trade,wind,-10\nA,b,{start},trade,load,10",
        "market_data.csv": "area,start,series,value\n"
        f"A,{start},published_price_short,80\nA,{start},published_price_long,30",
    }
    (folder := tmp_path / "market").mkdir()
    for name, text in files.items():
        (folder / name).write_text(text + "\n")
    split = answer("members", folder, "--brp", "b")
    # The group is short 1 at 80, with a fee of 1. Alone, wind would get 2 x 30 less 2, and load pay 3 x 80 and 3.
    assert [list(member.values()) for member in split["members"]] == [
        ["", "0.000000", "0.00", "0.00", "0.00", "0.00", "0.00"],
        ["load", "-3.000000", "-240.00", "0.60", "-240.60", "-243.00", "2.40"],
        ["wind", "2.000000", "160.00", "0.40", "159.60", "58.00", "101.60"],
    ]
    with settled(store_url, folder):
        assert answer("members", "--store", store_url, "--brp", "b") == split


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", [*(name for name in SCENARIOS if name.startswith("awkward-")), "matched-trades"])
@pytest.mark.slow
def test_a_split_among_random_members_loses_no_cent_and_no_wh(case, seed, tmp_path):
    folder, chance = shutil.copytree(SCENARIOS[case], tmp_path / "market"), random.Random(seed)
    header, *lines = (folder / "meters.csv").read_text().splitlines()
    lines = [f"{header},member", *(f"{line},{chance.choice(['', 'x', 'y'])}" for line in lines)]
    (folder / "meters.csv").write_text("\n".join(lines))
    for brp in ("alder", "birch", "cedar"):
        own = [row for row in rows_of(folder / "expected" / "settlements.csv") if row["brp"] == brp]
        members = answer("members", folder, "--brp", brp)["members"]
        for column in ("imbalance_mwh", "amount", "fees"):
            assert sum(Decimal(m[column]) for m in members) == sum(Decimal(row[column]) for row in own)
