"""Whatever the order, the repeats and the batches, the store ends where a replay does."""

import csv
import random
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from tests.rigs.live import Live, assert_export_equals_replay, messages_of
from tests.rigs.results import assert_matches
from tests.rigs.scenarios import SCENARIOS

MARKET = """
[areas.EAST]
timezone = "Europe/Copenhagen"
rules = "two-price"
parameters = { penalty_up = 0.4, imbalance_fee = 1.15, match_trades = true, gate_closure_minutes = 45 }
[areas.WEST]
timezone = "Europe/London"
period_minutes = %d
rules = "one-price"
"""
# Takes in the store's change of day, and the night when the clocks go back.
FIRST = datetime(2025, 10, 25, 20, tzinfo=UTC)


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
def test_a_random_market_in_random_batches(seed, store_url, tmp_path):
    chance = random.Random(seed)
    folder = write_random_market(chance, tmp_path / "market")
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
        assert not [message for message in live.published("rejected") if "gate closure" not in message["reason"]]


def write_random_market(chance, folder):
    """Overlapping versions of any length, withdrawals, and meters that change BRP and area. No conflicts."""
    versions = iter(chance.sample(range(1, 1000), 999))

    def time(step=5):
        return (FIRST + timedelta(minutes=chance.randrange(0, 360, step))).isoformat()

    def pick(**choices):
        return {"version": next(versions)} | {name: chance.choice(among) for name, among in choices.items()}

    def timed(count, **choices):
        return [{"start": time(chance.choice([1, 15, 60]))} | pick(**choices) for _ in range(count)]

    areas, brps, meters = ["EAST", "WEST"], ["alder", "birch", "cedar"], [f"m{n}" for n in range(6)]
    lengths, rarely, wh = [5, 15, 15, 21, 60, 240], [False] * 7 + [True], range(-(10**5), 10**7)
    prices = [Decimal(chance.randrange(-5000, 20000)) / 100 for _ in range(20)]
    tables = {
        "meters": [
            pick(meter=meters[1:], area=areas, brp=brps, kind=["production", "consumption"], withdrawn=rarely)
            | {"valid_from": chance.choice(["", "", time(), time(60)])}
            | {"valid_to": chance.choice(["", (FIRST + timedelta(hours=6)).isoformat()])}
            for _ in range(14)
        ],
        "readings": timed(120, meter=meters, minutes=lengths, wh=wh, quality=["measured", "estimated"]),
        "schedules": timed(
            60,
            area=areas,
            brp=brps,
            kind=["trade", "trade", "production_plan"],
            counterparty=["", *brps],
            minutes=lengths,
            wh=range(-(10**7), 10**7),
            submitted_at=["", time(), time()],
            withdrawn=rarely,
        ),
        "activations": [
            {"start": time(45)}
            | pick(area=areas, bid=["a", "b"], direction=["up", "down"], minutes=lengths[:-1], wh=range(10**7))
            | pick(price=["", *prices], brp=["", *brps], bsp=["p", "q"], withdrawn=rarely)
            for _ in range(30)
        ],
        "market_data": timed(
            50, area=areas, series=["day_ahead_price"] * 4 + ["capacity_cost"], minutes=[21, 60, 240], value=prices
        ),
    }
    folder.mkdir()
    (folder / "market.toml").write_text(MARKET % chance.choice([15, 60]))
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
    return folder
