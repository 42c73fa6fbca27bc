"""What the checker sees besides money."""

import csv

from tests.faults.checker import POISON_KEY, check
from tests.faults.load import Message
from tests.faults.transactions import hold_open
from tests.rigs.kafka import create_topic, end_offsets, send
from tests.rigs.machine import CHECKOUT
from tests.rigs.waiting import eventually

MARKET = CHECKOUT / "tests" / "scenarios" / "textbook-one-price" / "market.toml"
READING = {"meter": "m", "start": "2025-06-01T22:00:00Z", "minutes": 15, "wh": [1]}


def fill(address, prefix, topics):
    for name, messages in topics.items():
        create_topic(address, f"{prefix}.{name}")
        send(address, f"{prefix}.{name}", messages)


def rejection(prefix, offset):
    return "r", {"id": f"r{offset}", "revision": 1, "place": f"{prefix}.readings/0/{offset}", "positions": []}


def counted_wh(scratch):
    with (scratch / "accepted" / "readings.csv").open(encoding="utf-8") as file:
        return [int(row["wh"]) for row in csv.DictReader(file)]


def test_it_sees_changed_and_lost_revisions_and_wrong_rejections(own_broker, prefix, tmp_path):
    address = own_broker.start().address
    topics = {
        "readings": [(POISON_KEY, b"{"), ("m", READING)],
        "rejected": [rejection(prefix, 1)],
        "journal": [("j", {"id": "j", "revision": 2, "says": says}) for says in ("one", "another")],
    }
    fill(address, prefix, topics)
    assert check(address, prefix, MARKET, tmp_path).problems[:4] == [
        f"{prefix}.journal: ('j', 2) has two contents",
        f"{prefix}.journal: j lacks revision 1",
        f"{prefix}.readings/0/0 is poison, and was not rejected",
        f"{prefix}.readings/0/1 was rejected without cause",
    ]


def test_the_published_rejection_decides_a_conflict(own_broker, prefix, tmp_path):
    address, rivals = own_broker.start().address, [("m", READING | {"wh": [wh]}) for wh in (1, 2)]
    fill(address, prefix, {"readings": rivals, "rejected": [rejection(prefix, 0)]})
    check(address, prefix, MARKET, tmp_path)
    assert counted_wh(tmp_path) == [2]

    # As a store would that lost the first decision in a failover, and then decided the other way.
    send(address, f"{prefix}.rejected", [rejection(prefix, 1)])
    (again := tmp_path / "again").mkdir()
    assert f"{prefix}.readings/0/1 was rejected without cause" in check(address, prefix, MARKET, again).problems


def test_only_the_facts_of_committed_transactions_count(own_broker, prefix, tmp_path):
    address, topic = own_broker.start().address, f"{prefix}.readings"
    create_topic(address, topic)
    for number, ending in enumerate(("abandoned", "aborted", "committed"), 1):
        fact = Message("readings", "m", READING | {"wh": [number], "version": number})
        assert hold_open(address, prefix, [fact], 0, ending) == ending
    # Each has a message and a marker.
    eventually(lambda: end_offsets(address, [topic]) == {(topic, 0): 6})
    check(address, prefix, MARKET, tmp_path)
    assert counted_wh(tmp_path) == [3]
