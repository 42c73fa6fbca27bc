"""A cancelled MSCONS message is not read."""

from itertools import permutations

import pytest

from tests.rigs.documents import zipped
from tests.rigs.metered import FEED_IN, OFFTAKE, interchange, item, kwh, message, sent

WRONG = message(item(OFFTAKE, 400, 0, 0, 0), number="R1")
OTHER = message(item(OFFTAKE, 7, after=45), number="R2", day=2)
CANCELLATION = message(number="S", day=4, cancels="R1")


def test_a_cancelled_message_is_not_read_wherever_the_two_stand(desk, tmp_path):
    for first, *others in permutations((WRONG, OTHER, CANCELLATION)):
        archive = zipped(tmp_path / "zip", {"first": interchange(first)})
        for contents in ([interchange(first, *others)], [archive, interchange(*others)]):
            assert desk.values(*contents) == [("00:45", 0.007)]
            assert "the message 'R1' is cancelled by" in desk.said and "not among" not in desk.said


def test_a_cancellation_adds_no_quantities(desk):
    repeating = sent(item(OFFTAKE, 400, 0, 0, 0), number="S", day=4, cancels="R1")
    assert desk.convert(interchange(WRONG), repeating) == desk.convert(repeating) == []


@pytest.mark.parametrize(
    ("cancellation", "warning"),
    [
        (sent(cancels="R9", day=4), "cancels the message 'R9', which is not among its sender's files"),
        (interchange(CANCELLATION, sender="another"), "cancels the message 'R1', which is not among"),
        (sent(cancels="", day=4), "no RFF+ACW says which"),
    ],
)
def test_a_cancellation_without_its_target_is_reported(desk, cancellation, warning):
    assert kwh(desk.convert(interchange(WRONG), cancellation)) == {"M1": 400}
    assert warning in desk.said


def test_the_sender_in_a_message_counts_before_the_one_on_its_envelope(desk):
    first = sent(item(OFFTAKE, 1), head=["NAD+MS+a::293"])
    assert desk.convert(first, sent(cancels="D1", head=["NAD+MS+a::293"], sender="agent")) == []
    assert kwh(desk.convert(first, sent(cancels="D1", head=["NAD+MS+b::293"]))) == {"M1": 1}


def test_a_reference_alone_cancels_nothing(desk):
    later = sent(item(OFFTAKE, 7, after=60), number="R3", head=["RFF+ACW:R1"])
    assert kwh(desk.convert(interchange(WRONG), later)) == {"M1": 407}


def test_a_message_that_is_sent_anew_under_its_number_stands(desk):
    assert kwh(desk.convert(interchange(WRONG, CANCELLATION), sent(item(OFFTAKE, 9), number="R1", day=5))) == {
        "M1": 9
    }


def test_a_cancelled_message_stops_and_renames_nothing(desk):
    broken = message(item(FEED_IN, "many"), number="R1")
    assert kwh(desk.convert(interchange(broken, OTHER, CANCELLATION))) == {"M1": 7}
