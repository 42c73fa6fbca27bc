"""What the checker sees besides money."""

from tests.faults.checker import POISON_KEY, check
from tests.rigs.kafka import create_topic, send
from tests.rigs.machine import CHECKOUT

MARKET = CHECKOUT / "tests" / "scenarios" / "textbook-one-price" / "market.toml"
READING = {"meter": "m", "start": "2025-06-01T22:00:00Z", "minutes": 15, "wh": [1]}


def test_it_sees_changed_and_lost_revisions_and_wrong_rejections(own_broker, prefix, tmp_path):
    address = own_broker.start().address
    topics = {
        "readings": [(POISON_KEY, b"{"), ("m", READING)],
        "rejected": [("r", {"id": "r", "revision": 1, "place": f"{prefix}.readings/0/1", "positions": []})],
        "journal": [("j", {"id": "j", "revision": 2, "says": says}) for says in ("one", "another")],
    }
    for name, messages in topics.items():
        create_topic(address, f"{prefix}.{name}")
        send(address, f"{prefix}.{name}", messages)
    assert check(address, prefix, MARKET, tmp_path).problems[:4] == [
        f"{prefix}.journal: ('j', 2) has two contents",
        f"{prefix}.journal: j lacks revision 1",
        f"{prefix}.readings/0/0 is poison, and was not rejected",
        f"{prefix}.readings/0/1 was rejected without cause",
    ]
