"""Offtake and feed-in of one location are two meters, however they come."""

from itertools import permutations

import pytest

from tests.rigs.metered import FEED_IN, OFFTAKE, interchange, item, kwh, message, meters, sent

DRAWN, FED = item(OFFTAKE, 100, 100, 100, 100), item(FEED_IN, 0, 0, 5, 5)
IN, OUT = f"M1/{OFFTAKE}", f"M1/{FEED_IN}"


@pytest.mark.parametrize(
    ("listed", "names"),
    [
        ([("other", "consumption")], (IN, OUT)),
        ([("M1", "consumption")], ("M1", OUT)),
        ([("M1", "Production")], (IN, "M1")),
        ([("M1", "consumption"), (OUT, "production")], ("M1", OUT)),
        ([("M1", "production"), (IN, "consumption")], (IN, "M1")),
        ([(IN, "consumption"), (OUT, "production")], (IN, OUT)),
    ],
)
def test_one_file_two_messages_and_two_files_give_the_same_meters(desk, listed, names):
    for messages in permutations((message(DRAWN), message(FED, number="D2", day=4))):
        for contents in (map(interchange, messages), [interchange(*messages)], [sent(DRAWN, FED)]):
            assert kwh(desk.convert(*contents, meters(*listed))) == dict(zip(names, (400, 10), strict=True))


def test_an_offtake_that_comes_alone_is_its_location(desk):
    assert kwh(desk.convert(sent(DRAWN))) == {"M1": 400}
    assert "Warning" not in desk.said
    assert kwh(desk.convert(sent(DRAWN), meters((IN, "consumption")))) == {IN: 400}
    assert kwh(desk.convert(sent(DRAWN), meters(("M1", "production")))) == {"M1": 400}
    assert "is offtake" in desk.said


def test_a_feed_in_that_comes_alone_is_its_location_only_if_that_produces(desk):
    assert kwh(desk.convert(sent(FED))) == {OUT: 10}
    assert "meters does not list 'M1' as production" in desk.said
    assert kwh(desk.convert(sent(FED), meters(("M1", "consumption")))) == {OUT: 10}
    assert kwh(desk.convert(sent(FED), meters(("M1", "production")))) == {"M1": 10}
    assert kwh(desk.convert(sent(FED), meters(("roof", "production")), read="rename=M1:roof")) == {"roof": 10}


def test_where_both_names_are_listed_the_file_decides(desk):
    listed = meters(("M1", "consumption"), (IN, "consumption"), (OUT, "production"))
    assert kwh(desk.convert(sent(DRAWN, FED), sent(item(OFFTAKE, 7, after=60)), listed)) == {
        IN: 400,
        OUT: 10,
        "M1": 7,
    }


def test_a_profile_beside_a_total_keeps_the_name_that_meters_has_for_it(desk):
    both = sent(DRAWN, item("1-1:1.9.0", 400, minutes=60))
    assert kwh(desk.convert(both, meters((IN, "consumption")))) == {IN: 400}


def test_two_codes_of_one_direction_are_two_meters_only_while_they_overlap(desk):
    listed = meters(("M1", "consumption"))
    assert kwh(desk.convert(sent(DRAWN), sent(item("1-2:1.29.0", 7, after=60)), listed)) == {"M1": 407}
    share = sent(item("1-65:1.29.1", 7), day=4)
    assert kwh(desk.convert(sent(DRAWN), share, listed)) == {"M1": 400, "M1/1-65:1.29.1": 7}
