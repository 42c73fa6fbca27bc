import json
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model import limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.facts import Activation, MarketValue, MeterRow, Run, Schedule
from gridsettle.model.messages import (
    ActivationMessage,
    MarketDataMessage,
    MeterMessage,
    ReadingMessage,
    ScheduleMessage,
)
from gridsettle.model.periods import EARLIEST, LATEST, Clock
from gridsettle.model.refusal import Refusal

CLOCK = Clock(ZoneInfo("Europe/Copenhagen"), Calendar.of(15))
START, MOMENT = "2025-06-01T22:00:00Z", 1_748_815_200
FRAME = b"\0\0\0\1\x22"
GOOD = {
    MeterMessage: {"meter": "007", "area": "DK1", "brp": "A", "kind": "Production"},
    ReadingMessage: {"meter": "007", "start": START, "wh": [120, None, -1]},
    ScheduleMessage: {"area": "DK1", "brp": "A", "start": START, "kind": "trade", "mwh": -1.1},
    ActivationMessage: {"area": "DK1", "bid": "b", "start": START, "direction": "UP", "mw": 4, "price": 0.1},
    MarketDataMessage: {"area": "DK1", "start": START, "series": "Day_Ahead_Price", "value": "41.50"},
}


def fact(model, **changes):
    return model.parse(json.dumps(GOOD[model] | changes).encode()).fact(CLOCK)


def test_each_message_becomes_its_fact_with_the_areas_defaults():
    assert [fact(model) for model in GOOD] == [
        MeterRow("007", EARLIEST, 1, LATEST, "DK1", "A", "production", "", False),
        Run("007", MOMENT, 900, [120, None, -1], 1, False),
        Schedule("DK1", "A", "trade", "", "", MOMENT, 900, -1_100_000, 0, 1, False),
        Activation("DK1", "b", MOMENT, 1, 900, "up", 10**6, Decimal("0.1"), "", "", "", "balancing", False),
        MarketValue("DK1", "day_ahead_price", MOMENT, 900, Decimal("41.5"), 1),
    ]


def test_a_lone_reading_in_local_time():
    run = fact(ReadingMessage, start="2025-06-02 00:00", wh=None, kw="2", minutes=60, quality="estimated")
    assert run == Run("007", MOMENT, 3600, [2000], 1, True)


def test_zero_is_a_value_and_blank_is_not():
    assert fact(ReadingMessage, wh=0, version=0)[3:5] == ([0], 0)
    assert fact(ActivationMessage, price=0).price == 0
    assert fact(ActivationMessage, price="").price is None


def test_a_withdrawal_needs_no_energy():
    assert fact(ScheduleMessage, mwh=None, withdrawn=True, version=2).withdrawn


def test_json_numbers_never_pass_through_a_float():
    payload = b'{"area": "A", "start": "2025-06-01", "series": "s", "value": 0.12345678901234567890123}'
    assert MarketDataMessage.parse(payload).value == Decimal("0.12345678901234567890123")


@pytest.mark.parametrize(
    ("model", "changes", "cause"),
    [
        (MeterMessage, {"meter": 7}, "meter: .* leading zeros"),
        (MeterMessage, {"meter": "5.71313E+17"}, "meter: .* spreadsheet"),
        (MeterMessage, {"brp": "A\0"}, "brp: .* control"),
        (MeterMessage, {"brp": None}, "brp: is missing"),
        (MeterMessage, {"kind": "storage"}, "kind: .* production, consumption"),
        (MeterMessage, {"valid_from": "2025-02-01", "valid_to": "2025-01-01"}, "valid_to: is before"),
        (ReadingMessage, {"verison": 2}, "'verison': unknown field; did you mean version"),
        (ReadingMessage, {"version": 1.5}, "version: .* whole number"),
        (ReadingMessage, {"kwh": 1}, "exactly one of"),
        (ReadingMessage, {"wh": []}, "wh: holds 0 values"),
        (ReadingMessage, {"wh": [1, True]}, "wh: .* not a number"),
        (ReadingMessage, {"wh": float("nan")}, "wh: .* not a number"),
        (ReadingMessage, {"wh": 0.5}, "wh: .* finer than 1 Wh"),
        (ReadingMessage, {"minutes": limits.FACT_MINUTES}, "wh: the run is longer"),
        (ReadingMessage, {"start": "2025-10-26T02:15"}, "start: .* occurs twice"),
        (ScheduleMessage, {"mwh": None}, "exactly one of"),
        (ActivationMessage, {"mw": -1}, "mw: is negative"),
        (ActivationMessage, {"minutes": 0}, "^minutes: .* whole number"),
        (ActivationMessage, {"price": 1e12}, "^price: .* beyond the limit"),
        (MarketDataMessage, {"series": "direction", "value": 2}, "value: .* not a direction"),
        (MarketDataMessage, {"series": "capacity_cost", "value": 0.001}, "value: .* finer than a cent"),
    ],
)
def test_a_bad_field_is_refused_by_name(model, changes, cause):
    with pytest.raises(Refusal, match=cause):
        fact(model, **changes)


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"", "not valid JSON"),
        (b"", "tombstone, which takes nothing back; this topic has no withdrawn field"),
        pytest.param(FRAME + b"\x06007\x80\xc4\x01", "Schema Registry frame.*Avro and Protobuf", id="avro"),
        pytest.param(FRAME + b"\x00\n\x03007", "Schema Registry frame.*Avro and Protobuf", id="protobuf"),
        (FRAME, "Schema Registry frame"),
        (FRAME[:4], "not valid JSON: Expecting value"),
        (FRAME + b'{"wh": 1', "not valid JSON: Expecting ','"),
        (b"\xff", "not valid JSON"),
        pytest.param(b"[" * 100_000, "not valid JSON", id="deep"),
        (b"[]", "not a JSON object"),
        (b'{"wh": 1, "wh": 2}', "given twice"),
        pytest.param(b" " * (limits.MESSAGE_BYTES + 1), "the limit is", id="large"),
    ],
)
def test_a_bad_payload_is_refused(payload, cause):
    with pytest.raises(Refusal, match=cause):
        ReadingMessage.parse(payload)


@pytest.mark.parametrize("model", GOOD)
def test_a_framed_message_is_read_as_its_json(model):
    assert model.parse(FRAME + json.dumps(GOOD[model]).encode()).fact(CLOCK) == fact(model)


def test_a_tombstone_is_told_how_to_withdraw():
    with pytest.raises(
        Refusal, match=r"tombstone, which takes nothing back.*withdrawn: true and a higher version"
    ):
        ScheduleMessage.parse(b"")


def test_a_field_name_that_is_not_unicode_gives_a_reason_that_can_be_stored():
    with pytest.raises(Refusal) as refused:
        fact(ReadingMessage, **{"\ud800": 1})
    assert str(refused.value).isprintable()


odd = st.sampled_from(["\ud800", "9999-12-31T23:59:59-23:00", "0001-01-01", "1e999", "-1e-999", 10**400, "up"])
json_values = st.recursive(
    odd | st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=4,
)


@pytest.mark.parametrize("model", GOOD)
@given(value=json_values)
def test_any_value_in_any_field_gives_a_fact_or_a_printable_refusal(model, value):
    for name in model.model_fields:
        try:
            outcome = repr(fact(model, **{name: value}))
        except Refusal as refusal:
            outcome = str(refusal)
        assert outcome.isprintable()
