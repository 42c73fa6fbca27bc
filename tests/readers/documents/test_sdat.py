"""Switzerland's metered data."""

from itertools import permutations

import pytest

from tests.rigs.metered import block, kwh, meters, sdat

DRAWN, FED = block("1.500", "2.500"), block(1, 0, point="Production")


@pytest.mark.parametrize("version", [12, 13, 14, 16])
@pytest.mark.parametrize("product", ["8716867000030", "<ebIXCode>8716867000030</ebIXCode>"])
def test_every_version_is_read(desk, version, product):
    document = sdat(block("1.500", "2.500", product=product), version=version)
    assert desk.values(document) == [("00:00", 0.0015), ("00:15", 0.0025)]
    assert "Warning" not in desk.said


def test_consumption_and_production_of_one_point_are_two_meters(desk):
    for contents in ([sdat(DRAWN, FED)], [sdat(DRAWN), sdat(FED, day=4)]):
        assert kwh(desk.convert(*contents)) == {"CH1/consumption": 4, "CH1/production": 1}
        assert kwh(desk.convert(*contents, meters(("CH1", "consumption")))) == {"CH1": 4, "CH1/production": 1}
    plant = block(9, point="Production", location="CH2")
    assert kwh(desk.convert(sdat(DRAWN, plant), meters(("CH2", "production")))) == {"CH1": 4, "CH2": 9}


def test_a_condition_marks_an_estimate_and_an_absent_value_is_missing(desk):
    rows = desk.convert(
        sdat(block(1, {"Volume": 2, "Condition": 21}, {"Volume": 3, "Condition": 56}, {}, count=5))
    )
    assert [row["quality"] for row in rows] == ["measured", "estimated", "estimated"]
    assert "2 of 5 values are missing" in desk.said


@pytest.mark.parametrize(
    "other",
    [
        block(9, 9, product="8716867000047", unit="K3"),
        block(9, 9, product="8716867000146"),
        block(9, 9, product="<VSENationalCode>2404050010123</VSENationalCode>"),
        block(9, 9, point="Exchange"),
    ],
)
def test_other_products_are_left_out(desk, other):
    assert kwh(desk.convert(sdat(other, DRAWN))) == {"CH1": 4}
    assert "is not read" in desk.said


def test_a_replacement_stands_and_a_cancellation_takes_back_what_came_before_it(desk):
    first, cancellation = sdat(DRAWN), sdat(DRAWN, status=1, day=4)
    replacement = sdat(block(5, 5), status=5, day=5)
    versions = {row["mwh"]: row["version"] for row in desk.convert(replacement, first)}
    assert versions["0.005000"] > versions["0.001500"]
    for contents in permutations((first, cancellation, sdat(FED))):
        assert kwh(desk.convert(*contents)) == {"CH1/production": 1}
    assert kwh(desk.convert(cancellation, replacement)) == {"CH1": 10}
    assert "not among its sender's files" in desk.said
    assert kwh(desk.convert(first, sdat(block(count=1), status=1, day=4))) == {"CH1": 4}
    assert "only a part of an earlier series" in desk.said


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (sdat(block(1, 2, count=1)), "Sequence: 2 lies beyond"),
        (sdat(DRAWN).replace("<Sequence>2", "<Sequence>1"), "Sequence: 1 is repeated"),
        (sdat(DRAWN).replace(">15<", ">20<"), "Interval: is not one or more times its Resolution"),
        (sdat(block("1,5")), "Volume: '1,5' is not a number"),
        (sdat(block({"Volume": 1, "Condition": 99})), "Condition: the code '99' is unknown"),
        (sdat(block(1, unit=None)), "MeasureUnit: is missing"),
        (sdat(block(1, product="5410000100016")), "the code '5410000100016' is unknown"),
        (sdat(DRAWN, status=7), "Status: the code '7' is unknown"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_line(desk, document, cause):
    assert "file0, line " in desk.refusal(document)
    assert cause in desk.said
