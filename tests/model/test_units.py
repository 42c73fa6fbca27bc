from decimal import ROUND_HALF_UP, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model import limits, units


@pytest.mark.parametrize(("tenths", "whole"), [(25, 3), (-25, -3), (24, 2), (-24, -2), (5, 1), (-5, -1), (0, 0)])
def test_halves_round_away_from_zero(tenths, whole):
    assert units.rounded(Fraction(tenths, 10)) == whole
    assert units.sum_of_products([(np.array([tenths]), 1)], 10).tolist() == [whole]


@given(st.integers(-(10**30), 10**30), st.integers(1, 10**12))
def test_division_agrees_with_decimal(numerator, denominator):
    with localcontext(prec=80):
        wanted = (Decimal(numerator) / denominator).quantize(1, ROUND_HALF_UP)
    assert units.divide(numerator, denominator) == wanted


@given(st.lists(st.tuples(st.integers(-(10**12), 10**12), st.integers(-(10**15), 10**15)), max_size=5))
def test_products_stay_exact_beyond_64_bits(rows):
    wh, micros = np.array(rows, np.int64).reshape(-1, 2).T
    cents = units.sum_of_products([(wh, micros), (abs(wh), 7)], 10**10)
    assert cents.tolist() == [units.divide(a * b + abs(a) * 7, 10**10) for a, b in rows]


def test_sums_keep_digits_that_a_float_would_lose():
    assert units.sum_by(np.array([0, 2, 0]), np.array([2**61, 5, 1]), 3).tolist() == [2**61 + 1, 0, 5]


def test_a_total_that_does_not_fit_raises():
    with pytest.raises(OverflowError):
        units.sum_by(np.zeros(8, int), np.full(8, 2**61), 1)
    with pytest.raises(OverflowError):
        units.sum_of_products([(np.array([2**40]), 2**40)], 1)


def test_a_split_rounds_the_running_total():
    assert [units.share(3, quarter, quarter + 1, 4) for quarter in range(4)] == [1, 1, 0, 1]
    assert [units.share(3_500_000, *part, 21) for part in ((0, 6), (6, 21))] == [1_000_000, 2_500_000]


@given(st.integers(-(10**12), 10**12), st.sets(st.integers(1, 3599)))
def test_shares_sum_to_the_whole(whole, cuts):
    assert sum(units.share(whole, *part, 3600) for part in pairwise([0, *sorted(cuts), 3600])) == whole


def test_a_spare_cent_goes_to_the_earlier_weight():
    assert units.apportion(100, [1, 1, 1]) == [34, 33, 33]
    assert units.apportion(-100, [0, 1, 1, 1]) == [0, -34, -33, -33]


@given(st.integers(-(10**12), 10**12), st.lists(st.integers(0, 10**9), min_size=1).filter(any))
def test_apportioning_loses_no_cent_and_stays_within_one(whole, weights):
    parts = units.apportion(whole, weights)
    assert sum(parts) == whole
    assert all(abs(p - Fraction(whole * w, sum(weights))) < 1 for p, w in zip(parts, weights, strict=True))


@pytest.mark.parametrize("value", ["", "NaN", "inf", "1,5", "1_000", "0x10", "٣", "1e9999", "9" * 65, True, None])
def test_what_is_not_a_plain_number_is_refused(value):
    with pytest.raises(ValueError, match="is not a number"):
        units.parse_decimal(value)


@pytest.mark.parametrize(
    ("text", "unit", "minutes", "wh"),
    [
        ("1.5", "mwh", 15, 1_500_000),
        ("-0.001", "kwh", 15, -1),
        ("2", "mw", 15, 500_000),
        ("1", "kw", 5, 83),
        ("0.30000000000000004", "mwh", 15, 300_000),
        ("1e6", "mwh", 15, limits.ENERGY_WH),
    ],
)
def test_energy_becomes_whole_wh(text, unit, minutes, wh):
    assert units.to_wh(Decimal(text), unit, minutes) == wh


@pytest.mark.parametrize(("text", "cause"), [("0.0005", "finer than 1 Wh"), ("1e10", "beyond the limit")])
def test_energy_is_never_rounded_or_cut_in_silence(text, cause):
    with pytest.raises(ValueError, match=cause):
        units.to_wh(Decimal(text), "kwh", 15)


def test_money_is_whole_cents():
    assert units.to_cents(Decimal("-12.30")) == -1230
    with pytest.raises(ValueError, match="finer than a cent"):
        units.to_cents(Decimal("0.005"))


def test_figures_are_written_as_plain_decimals():
    assert (units.money_text(-5), units.money_text(0), units.mwh_text(1)) == ("-0.05", "0.00", "0.000001")
    assert (units.price_text(50_000_000), units.price_text(-1_234_500)) == ("50.00", "-1.2345")
    assert [units.number_text(Fraction(*f)) for f in ((100, 1), (0, 1), (2, 3))] == ["100", "0", "0.666667…"]


@given(st.integers(-(2**62), 2**62))
def test_text_reads_back_exactly(number):
    assert Decimal(units.money_text(number)) * 100 == number
    assert Decimal(units.price_text(number)) * 10**6 == Decimal(units.mwh_text(number)) * 10**6 == number
