"""Whatever the order, the repeats and the batches, the store ends where a replay does."""

import csv
import random
from decimal import Decimal

import pytest

from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of
from tests.rigs.random_market import write_random_market
from tests.rigs.results import assert_matches
from tests.rigs.scenarios import SCENARIOS


def assert_ledger_agrees(live, out):
    with (out / "account.csv").open() as file:
        closing = {row["area"]: Decimal(row["balance"]) for row in csv.DictReader(file)}
    assert closing
    for area, balance in closing.items():
        assert sum(live.balances(area).values()) == 0
        assert live.balances(area).get("balancing", 0) == balance * 100
    assert Decimal(live.published("account")[-1]["balance"]) in closing.values()


@pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=lambda path: path.name)
def test_a_scenario_sent_twice_in_shuffled_order(scenario, store_url, tmp_path):
    messages = messages_of(scenario) + messages_of(scenario, runs=False)
    random.Random(1).shuffle(messages)
    quarters = [sorted(messages[n::4], key=lambda message: message[0], reverse=True) for n in range(4)]
    with Live(store_url, scenario / "market.toml") as live:
        for quarter in quarters:
            live.take_all(quarter)
            live.settle()
        out = assert_export_equals_replay(store_url, scenario, tmp_path)
        assert_matches(out, scenario / "expected")
        assert_ledger_agrees(live, out)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("wide", [False, True], ids=["plain", "with losses and a coupling"])
def test_a_random_market_in_random_batches(wide, seed, store_url, tmp_path):
    chance = random.Random(seed)
    folder = write_random_market(chance, tmp_path / "market", wide)
    messages = messages_of(folder, runs=seed % 2 == 0)
    messages += chance.sample(messages, len(messages) // 4)
    chance.shuffle(messages)
    with Live(store_url, folder / "market.toml") as live:
        while messages:
            size = chance.choice([1, 5, 40, 150])
            live.take_all(sorted(messages[:size], key=lambda message: message[0]))
            del messages[:size]
            if chance.random() < 0.6:
                live.settle()
        live.settle()
        assert_ledger_agrees(live, assert_export_equals_replay(store_url, folder, tmp_path))
        reasons = [message["reason"] for message in live.published("rejected")]
        assert not [each for each in reasons if "gate closure" not in each and "loss or correction" not in each]
    assert (audit := invoke("audit", "--store", store_url)).exit_code == 0, audit.output
