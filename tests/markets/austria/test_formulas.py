"""Austria's price."""

from tests.rigs.pricing import assert_needs


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("austria-2006", {"adder_max": 1}, "needs the parameter adder_slope")
