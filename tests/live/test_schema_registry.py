"""Messages from a Schema Registry's serializer."""

import base64
import json

from gridsettle.live.handlers.reading_columns import decode_plain
from gridsettle.model.periods import Span
from gridsettle.rules.market import load_market
from tests.live.conftest import START

# The id holds a quote, which the bulk reader must not count as a field's.
FRAME = b'\0\0\0\1"'


def reading(**changes):
    return json.dumps({"meter": "m", "start": START, "wh": [1_000_000, 2_000_000]} | changes).encode()


def test_framed_readings_are_read_in_bulk_beside_others(market_file):
    twice = reading()[:-1] + b', "wh": 3}'
    payloads = [reading(meter="a"), FRAME + reading(meter="b"), b"", FRAME + twice, FRAME + reading(meter="c")]
    meters, runs = decode_plain(payloads, load_market([market_file]).shared_clock, Span())
    assert (meters, runs.key.tolist()) == (["a", "b", "c"], [0, 1, 4])


def test_framed_json_is_settled_and_a_rejection_keeps_its_frame(live):
    bad = {FRAME + b"\x02m\x80\x01": "Avro", FRAME + reading(verison=2): "unknown field", b"": "tombstone"}
    in_kwh = reading(start="2025-06-01T22:30:00Z", wh=None, kwh=3000)
    live.take("readings", FRAME + reading(), *bad, FRAME + in_kwh)
    live.settle()
    assert [message["imbalance_mwh"][0] for message in live.published("settlements")] == ["1", "2", "3", "0"]
    for message, (payload, reason) in zip(live.published("rejected"), bad.items(), strict=True):
        assert base64.b64decode(message["payload_base64"]) == payload
        assert reason in message["reason"]
