"""Hungary's prices."""

from tests.rigs.pricing import assert_needs


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("hungary-2006", {}, "needs the parameter peak_hours")
    assert_needs("hungary-2006", {"peak_hours": 6}, "peak_hours: needs a list of two")
    assert_needs("hungary-2006", {"peak_hours": [22, 6]}, "ends before it starts")
