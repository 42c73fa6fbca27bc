"""Exact numbers. Energy is whole Wh, money whole cents, a price whole millionths per MWh.

All rounding is in this module, and is half away from zero: 2.5 gives 3 and -2.5 gives -3.
"""

import re
from collections.abc import Sequence
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gridsettle.model import limits
from gridsettle.model.refusal import quoted

Ints = NDArray[Any]
Flags = NDArray[np.bool_]

WH_PER_MWH = 10**6
MICROS = 10**6
CENTS = 100

# The power of ten that turns a column's unit into Wh, or into W for mean power.
ENERGY_UNITS = {"mwh": 6, "kwh": 3, "wh": 0}
POWER_UNITS = {"mw": 6, "kw": 3}
UNITS = ENERGY_UNITS | POWER_UNITS

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_SHORT_NUMBER, _BEYOND_SHORT_NUMBERS = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]{1,20})?"), 10**9
_FLOAT_DIGITS = Context(prec=15)


def rounded(value: Fraction) -> int:
    return divide(value.numerator, value.denominator)


def divide(numerator: int, denominator: int) -> int:
    """The rounded quotient. The denominator is positive."""
    magnitude = (2 * abs(numerator) + denominator) // (2 * denominator)
    return -magnitude if numerator < 0 else magnitude


def sum_of_products(pairs: Sequence[tuple[Ints, Ints | int]], denominator: Ints | int) -> Ints:
    """(a x b + c x d + ...) / denominator, element by element and rounded once.

    Works in 64 bits where that is provably enough, and in Python's unbounded integers otherwise.
    Raises OverflowError when a result itself does not fit.
    """
    bound = sum(max(magnitude(a), 1) * max(magnitude(b), 1) for a, b in pairs) + magnitude(denominator)
    exact = np.int64 if bound < limits.TOTAL else object
    total: Any = sum(np.asarray(a).astype(exact) * np.asarray(b).astype(exact) for a, b in pairs)
    divisor = np.asarray(denominator).astype(exact)
    quotient = (2 * abs(total) + divisor) // (2 * divisor)
    return checked(np.where(total < 0, -quotient, quotient)).astype(np.int64)


def magnitude(values: Ints | int) -> int:
    if isinstance(values, int):
        return abs(values)
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def checked(values: Ints) -> Ints:
    if magnitude(values) >= limits.TOTAL:
        raise OverflowError("a total is too large to hold exactly")
    return values


def sum_by(index: Ints, values: Ints, size: int) -> Ints:
    """The exact sum of the values at each index. (numpy's bincount would add them as floats.)"""
    exact = np.int64 if magnitude(values) * len(values) < limits.TOTAL else object
    totals = np.zeros(size, exact)
    np.add.at(totals, index, values.astype(exact, copy=False))
    return checked(totals).astype(np.int64, copy=False)


def share(whole: int, begin: int, end: int, length: int) -> int:
    """The part of `whole` between two moments of its length.

    Rounding the running total makes the parts add up: 3 Wh over four quarters gives 1, 1, 0, 1.
    """
    return divide(whole * end, length) - divide(whole * begin, length)


def apportion(whole: int, weights: Sequence[int]) -> list[int]:
    """Split by largest remainder, so that no cent is lost. Ties go to the earlier weight.

    100 cents over weights 1, 1, 1 gives 34, 33, 33. Weights are not negative, and not all 0.
    """
    total = sum(weights)
    parts = [divmod(abs(whole) * weight, total) for weight in weights]
    spare = abs(whole) - sum(part for part, _ in parts)
    lucky = set(sorted(range(len(parts)), key=lambda i: -parts[i][1])[:spare])
    return [(part + (i in lucky)) * (-1 if whole < 0 else 1) for i, (part, _) in enumerate(parts)]


def parse_decimal(value: object) -> Decimal:
    """A number as the user wrote it. A float stands for its shortest decimal form."""
    text = str(value).strip()
    if isinstance(value, bool) or len(text) > limits.NUMBER_CHARACTERS or not _NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(value)} is not a number")
    return Decimal(text)


def without_float_noise(number: Decimal) -> Decimal:
    """0.30000000000000004 is 0.3: the 16th and 17th digits are what a binary float adds."""
    return _FLOAT_DIGITS.plus(number) if len(number.as_tuple().digits) in (16, 17) else number


def parse_bounded(value: object, limit: int) -> Decimal:
    """A price or a value of market data."""
    if isinstance(value, str) and _SHORT_NUMBER.fullmatch(value) and limit >= _BEYOND_SHORT_NUMBERS:
        return Decimal(value)
    number = parse_decimal(value)
    if abs(number) > limit:
        raise ValueError(f"{quoted(value)} is beyond the limit of {limit:,}")
    if (Fraction(number) * 10**limits.SERIES_DECIMALS).denominator != 1:
        raise ValueError(f"{quoted(value)} has more than {limits.SERIES_DECIMALS} decimals")
    return number


def to_wh(number: Decimal, unit: str, minutes: int) -> int:
    """Energy must be whole Wh as given. Mean power is rounded to the Wh, as 1 kW for 5 minutes must be."""
    wh: Fraction = Fraction(without_float_noise(number)) * 10 ** UNITS[unit]
    if unit in POWER_UNITS:
        wh = Fraction(rounded(wh * minutes / 60))
    if abs(wh) > limits.ENERGY_WH:
        raise ValueError(f"{quoted(number)} {unit} is beyond the limit of {limits.ENERGY_WH:,} Wh")
    if wh.denominator != 1:
        raise ValueError(f"{quoted(number)} {unit} is finer than 1 Wh")
    return wh.numerator


def mean_power(energy: Decimal, minutes: int) -> Decimal:
    """MWh as MW, to nine decimals."""
    return Decimal(decimal_text(rounded(Fraction(energy) * 60 * 10**9 / minutes), 9).rstrip("0").rstrip("."))


def to_cents(number: Decimal) -> int:
    cents = Fraction(without_float_noise(number)) * CENTS
    if cents.denominator != 1:
        raise ValueError(f"{quoted(number)} is finer than a cent")
    return cents.numerator


def units_of(text: str, decimals: int) -> int:
    """The inverse of `decimal_text`."""
    whole, _, fraction = text.partition(".")
    return int(whole + fraction.ljust(decimals, "0"))


def decimal_text(units: int, decimals: int) -> str:
    digits = str(units).zfill(decimals + 1 + (units < 0))
    return f"{digits[:-decimals]}.{digits[-decimals:]}"


def money_text(cents: int) -> str:
    return decimal_text(cents, 2)


def mwh_text(wh: int) -> str:
    return decimal_text(wh, 6)


def price_text(micros: int) -> str:
    """Two decimals, and more only where the price has them."""
    text = decimal_text(micros, 6)
    return text[:-4] + text[-4:].rstrip("0")


def number_text(value: Fraction) -> str:
    """An unrounded value for a reader: exact up to six decimals, else marked as cut."""
    text = decimal_text(rounded(value * MICROS), 6).rstrip("0").rstrip(".")
    return text if (value * MICROS).denominator == 1 else text + "…"
