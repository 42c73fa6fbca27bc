"""Which line items of an MSCONS are load profiles, and in which unit and quality."""

from itertools import permutations

import pytest

from tests.rigs.documents import a85, rows_of
from tests.rigs.metered import FEED_IN, OFFTAKE, interchange, item, kwh, message, meters, sent

PROFILE, TOTAL = item(OFFTAKE, 400, 0, 0, 0), item("1-1:1.9.0", 400, minutes=60)
READ = [("00:00", 0.4), ("00:15", 0), ("00:30", 0), ("00:45", 0)]


@pytest.mark.parametrize(
    "other",
    [
        TOTAL,
        item("1-1:1.9.1", 400, minutes=60),
        item("1-0:1.10.0", 400, minutes=60),
        item("1-1:1.9.0", 200, 200, minutes=30),
        item("1-1:1.9.0", 100, 100, 100, 100),
        item("1-1:1.9.0", 400, 400, minutes=1440),
        item("1-1:1.8.0", 5000, 5400),
        item("1-1:1.6.0", 1600, minutes=60, unit="KWT"),
        item("7-1:3.29.0", 9, 9),
    ],
)
def test_what_is_no_load_profile_is_left_out_wherever_it_stands(desk, other):
    messages = message(PROFILE), message(other, number="D2", day=9)
    files = permutations(map(interchange, messages))
    for contents in (*files, [interchange(*messages)], [sent(other, PROFILE)]):
        assert desk.values(*contents) == READ
        assert "of 'M1' is not read" in desk.said
    assert kwh(desk.convert(sent(other, PROFILE))) == {"M1": 400}


def test_a_later_total_does_not_flatten_the_bill(desk):
    prices = a85([(n, 1000 if n == 1 else 100, None) for n in range(1, 5)])
    prices = prices.replace("01T22:00", "02T00:00").replace("01T23:00", "02T01:00")
    files = desk.save(sent(PROFILE), sent(TOTAL, day=9), prices, meters(("M1", "consumption")))
    _, out = desk.run("replay", files, more=("--rules", "published"))
    assert [row["amount"] for row in rows_of(out / "settlements.csv")] == ["-400.00", "0.00", "0.00", "0.00"]


def test_a_total_that_comes_alone_is_left_out_too(desk):
    assert desk.convert(sent(TOTAL)) == []
    assert "is the total of a span" in desk.said


@pytest.mark.parametrize("code", ["1-1:1.9.0 P.01", "1-1:1.9.0", "1-1:1.10.0"])
@pytest.mark.parametrize(("count", "minutes"), [(1, 15), (96, 15), (24, 60)])
def test_a_profile_under_the_code_of_a_total_is_read(desk, code, count, minutes):
    assert kwh(desk.convert(sent(item(code, *[1] * count, minutes=minutes)))) == {"M1": count}
    assert "Warning" not in desk.said


def test_such_a_profile_yields_to_a_true_one_only_where_they_overlap(desk):
    day = sent(item(OFFTAKE, *[1] * 96))
    assert kwh(desk.convert(day, sent(item("1-1:1.9.0", 2, 2, after=1440)))) == {"M1": 100}
    assert kwh(desk.convert(day, sent(item("1-1:1.9.0", 2, 2, after=720), day=9))) == {"M1": 96}


def test_the_unit_comes_from_the_message_then_the_option_then_the_obis_code(desk):
    bare = sent(item(OFFTAKE, "0.5", "0.25", unit=""))
    assert desk.values(bare) == [("00:00", 0.0005), ("00:15", 0.00025)]
    assert desk.values(bare, read="unit=mwh") == [("00:00", 0.5), ("00:15", 0.25)]
    assert desk.values(sent(item(OFFTAKE, 2, unit="MWH")), read="unit=kwh") == [("00:00", 2)]
    assert desk.values(sent(item("1-1:1.5.0", 8, unit=""))) == [("00:00", 0.002)]
    assert "--read unit=kwh" in desk.refusal(sent(item("1-1:32.29.0", 230, unit="")))


def test_an_obis_code_is_understood_with_its_colon_not_escaped(desk):
    both = sent(item(OFFTAKE, 1), item(FEED_IN, 2)).replace("?:", ":")
    assert kwh(desk.convert(both)) == {f"M1/{OFFTAKE}": 1, f"M1/{FEED_IN}": 2}


def test_a_summed_quantity_is_read_but_not_as_measured(desk):
    items = (item(OFFTAKE, n + 1, after=15 * n, qualifier=code) for n, code in enumerate(("46", "79", "46")))
    rows = desk.convert(sent(*items))
    assert (kwh(rows), [row["quality"] for row in rows]) == ({"M1": 6}, ["measured", "estimated", "measured"])


@pytest.mark.parametrize("location", ["M1", ""])
@pytest.mark.parametrize(
    "register",
    [
        ["LIN+1", "PIA+5+1-1?:1.8.0:SRW", "QTY+220:12.5", "DTM+7:202412312300?+00:303"],
        ["LIN+1", "PIA+5+1-1?:2.8.1:SRW", "QTY+86:12.5:D90", "DTM+163:20241231:102"],
        ["LIN+1", "QTY+220:12.5", "DTM+9:20241231:102"],
    ],
)
def test_register_readings_are_listed_and_stop_nothing(desk, register, location):
    messages = message(register, number="V1", location=location), message(PROFILE)
    for contents in (map(interchange, messages), [interchange(*messages)]):
        assert desk.values(*contents) == READ
        assert "is not read: it holds register readings" in desk.said


def test_a_profile_with_a_fault_is_still_refused(desk):
    assert "segment 9: the quantity has no start and end" in desk.refusal(sent(item(OFFTAKE, 1)[:-1]))
    assert "segment 9, QTY: the qualifier '86' is unknown" in desk.refusal(sent(item(OFFTAKE, 1, qualifier="86")))
