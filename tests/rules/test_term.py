from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.rules.term import Term, exp, highest, lowered, lowest, raised

U, S = Term("U", Fraction("21.9")), Term("S", -4)


@pytest.mark.parametrize(
    ("term", "symbols", "numbers", "value"),
    [
        ((U + 1) * S, "(U + 1) * S", "(21.9 + 1) * (-4)", "-91.6"),
        (U - (S - 1), "U - (S - 1)", "21.9 - (-4 - 1)", "26.9"),
        (U - S - 1, "U - S - 1", "21.9 - (-4) - 1", "24.9"),
        (2 / (S * 2), "2 / (S * 2)", "2 / ((-4) * 2)", "-0.25"),
        (lowest(highest(U, 0), abs(S)), "min(max(U, 0), abs(S))", "min(max(21.9, 0), abs(-4))", "4"),
    ],
)
def test_a_term_shows_its_working(term, symbols, numbers, value):
    assert (term.symbols(), term.numbers(), term.value) == (symbols, numbers, Fraction(value))


def test_a_float_cannot_enter_a_formula():
    with pytest.raises(TypeError, match=r"not with 0\.1"):
        U * 0.1


@pytest.mark.parametrize(("price", "up", "down"), [(100, 125, 80), (-100, -80, -125), (0, 0, 0)])
def test_a_penalty_factor_at_either_sign(price, up, down):
    terms = Term("P", price), Term("f", Fraction("1.25"))
    assert (raised(*terms), lowered(*terms)) == (up, down)


@given(st.fractions(), st.fractions(min_value=1))
def test_a_penalty_always_works_against_the_brp(price, factor):
    terms = Term("P", price), Term("f", factor)
    assert lowered(*terms).value <= price <= raised(*terms).value


def test_exp_has_forty_digits_and_is_bounded():
    assert exp(Term("x", 1)).value == Fraction("2.718281828459045235360287471352662497757")
    assert exp(Term("x", 10**12)) == exp(Term("x", 200))
