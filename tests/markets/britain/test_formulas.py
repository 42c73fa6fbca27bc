"""Britain's prices."""

from tests.rigs.pricing import assert_needs


def test_a_value_that_is_the_users_must_be_given_and_sound():
    assert_needs("index-premium", {}, "needs the parameter premium")
