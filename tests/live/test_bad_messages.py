import base64
import json
import random

import pytest

from gridsettle.live.engine import Stretch
from gridsettle.live.handlers.reading_columns import decode_plain
from gridsettle.model.consecutive_readings import ABSENT
from gridsettle.model.messages import ReadingMessage
from gridsettle.model.periods import Span
from gridsettle.rules.market import load_market
from tests.live.conftest import START

GOOD = {"meter": "m", "start": START, "wh": [1_000_000, 2_000_000]}


def imbalances(live):
    live.settle()
    return list({m["id"]: m["imbalance_mwh"][:1] for m in live.published("settlements")}.values())


def test_each_bad_message_is_rejected_with_its_reason_place_and_bytes(live):
    bad = {
        b"\xff\x00": "not valid JSON",
        b"": "not valid JSON",
        b"[" * 100_000: "not valid JSON",
        b'{"meter":"m","start":"2025-06-01T22:00Z","wh":1,"wh":2}': "given twice",
        json.dumps(GOOD | {"verison": 2}).encode(): "did you mean version?",
        json.dumps(GOOD | {"wh": [1.5]}).encode(): "finer than 1 Wh",
        json.dumps(GOOD | {"wh": [10**30]}).encode(): "beyond the limit",
        json.dumps(GOOD | {"wh": [True]}).encode(): "is not a number",
        json.dumps(GOOD | {"meter": 5}).encode(): "must be text",
        json.dumps(GOOD | {"meter": "a\0\ud800"}).encode(): "control or damaged",
        json.dumps(GOOD | {"start": "9999-01-01T00:00Z"}).encode(): "outside the years",
        json.dumps(GOOD | {"start": "2099-01-01T00:00Z"}).encode(): "days from now",
    }
    taken = live.take("readings", *bad, GOOD)
    rejected = live.published("rejected")
    assert [base64.b64decode(message["payload_base64"]) for message in rejected] == list(bad)
    assert [message["place"] for message in rejected] == [f"message {n + 2}" for n in range(len(bad))]
    assert [
        message["reason"]
        for message, part in zip(rejected, bad.values(), strict=True)
        if part not in message["reason"]
    ] == []
    assert taken.rejected["readings"] == len(bad)
    assert imbalances(live) == ["1", "2", "0", "0"]


@pytest.mark.parametrize("together", [True, False])
def test_of_a_conflicting_run_only_the_conflicting_value_is_rejected(live, together):
    messages = [GOOD, GOOD | {"wh": [1_000_000, 9_000_000, 3_000_000]}]
    for batch in [messages] if together else [[message] for message in messages]:
        live.take("readings", *batch)
    (rejected,) = live.published("rejected")
    assert (rejected["place"], rejected["positions"]) == ("message 3", [1])
    assert "version 1 already has another value at 2025-06-01T22:15:00Z" in rejected["reason"]
    assert [entry["positions"] for entry in live.published("journal") if entry["type"] == "rejection"] == [[1]]
    assert imbalances(live) == ["1", "2", "3", "0"]


def test_a_value_over_two_days_that_conflicts_on_the_second_counts_on_neither(live):
    live.take("readings", GOOD, {"meter": "m", "start": "2025-06-01T21:45Z", "minutes": 30, "mwh": 8})
    assert len(live.published("rejected")) == 1
    assert live.store.read(lambda tx: tx.rows("SELECT sum(wh), count(*) FROM metered")) == [(3_000_000, 2)]


@pytest.mark.parametrize(
    ("table", "first", "change"),
    [
        ("meters", {"meter": "n", "brp": "birch", "kind": "production"}, {"brp": "cedar"}),
        ("schedules", {"start": START, "brp": "birch", "kind": "trade", "mwh": 4, "minutes": 60}, {"minutes": 15}),
        ("activations", {"start": START, "bid": "b", "direction": "up", "mwh": 1, "price": 7}, {"price": 8}),
        ("market_data", {"start": START, "series": "direction", "value": 0}, {"value": 1}),
    ],
)
def test_in_a_conflict_the_first_stands(live, table, first, change):
    first = first | {"area": "A"}
    live.take(table, first, first | change)
    live.settle()
    before = live.published("prices"), live.published("settlements")
    live.take(table, first | change, first, first | {"area": "B"})
    live.settle()
    assert (live.published("prices"), live.published("settlements")) == before
    reasons = {message["place"]: message["reason"][:8] for message in live.published("rejected")}
    assert reasons == {"message 3": "conflict", "message 4": "conflict", "message 6": "'B' is n"}


def test_absurd_figures_hold_up_only_their_own_period(live):
    live.take(
        "market_data", {"area": "A", "start": START, "series": "day_ahead_price", "value": 10**9, "version": 2}
    )
    live.take("readings", GOOD | {"wh": [10**12, 2_000_000]})
    assert imbalances(live) == ["2", "0", "0"]


def test_an_offset_is_applied_once_and_none_is_skipped(live):
    def hand_in(since, until):
        stretch = Stretch("t", 0, since, until, range(since, until), [b"bad"] * (until - since))
        taken = live.engine.take_stretches("readings", [stretch])
        return taken.messages, len(taken.ahead)

    assert [hand_in(*ends) for ends in ((0, 2), (0, 2), (3, 5), (1, 4))] == [(2, 0), (0, 0), (0, 1), (2, 0)]
    assert [message["place"] for message in live.published("rejected")] == [f"t/0/{n}" for n in range(4)]


def test_what_the_bulk_reader_takes_the_model_reads_the_same(market_file):
    market, chance = load_market([market_file]), random.Random(5)
    choices = {
        "meter": ["m", "571313100000000001", " m", "é", "e\u0301", 'a"b', "5.7E+17", "", "x" * 129],
        "start": [START, "2025-06-02T00:00", "2025-10-26T02:30", "2025-06-01T22:00:00.5Z", "1900-01-01"],
        "wh": [
            7,
            [1, None, -3],
            [None],
            [],
            [10**12 + 1],
            [-(2**63)],
            [2**64],
            [1.0],
            "7",
            None,
            [[1]],
            [1, [2]],
            ["1;2"],
            [2**63 - 1],
            {},
            [1, {}],
            [5, 6],
        ],
        "minutes": [..., ..., 15, 60, 0, 527_040, None],
        "version": [..., ..., 0, 7, -1, 10**18 + 1],
        "quality": [..., ..., "measured", "estimated", "Estimated"],
    }
    drawn = ({name: chance.choice(among) for name, among in choices.items()} for _ in range(12_000))
    payloads = [json.dumps({k: v for k, v in fields.items() if v is not ...}).encode() for fields in drawn]
    meters, runs = decode_plain(payloads, market.shared_clock, Span())
    alone = [
        i
        for i, payload in enumerate(payloads[:2000])
        if decode_plain([payload], market.shared_clock, Span()).meters
    ]
    assert alone == [index for index in runs.key if index < 2000]
    assert len(meters) > 30
    for meter, index, start, seconds, length, version, estimated, first in zip(meters, *runs[:-1], strict=True):
        wh = [None if value == ABSENT else value for value in runs.wh[first : first + length]]
        assert ReadingMessage.parse(payloads[index]).fact(market.areas["A"].clock) == (
            meter,
            start,
            seconds,
            wh,
            version,
            estimated,
        )
