"""An exact number that remembers how it was computed, so that every price can show its working."""

import operator
from collections.abc import Callable
from decimal import Context
from fractions import Fraction
from functools import total_ordering

from gridsettle.model.units import number_text

_OPERATORS: dict[str, tuple[int, Callable[[Fraction, Fraction], Fraction]]] = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
}
# Decimal arithmetic gives the same digits on every machine, which a float's exp does not.
_EXP_DIGITS = Context(prec=40)


@total_ordering
class Term:
    """Supports + - * /, abs and comparison, with other terms and with whole numbers. Never with floats."""

    __slots__ = ("name", "operands", "value")

    def __init__(self, name: str, value: Fraction | int, *operands: "Term") -> None:
        if not isinstance(value, Fraction | int):
            raise TypeError(f"a formula computes with terms and whole numbers, not with {value!r}")
        self.name = name
        self.value = value if isinstance(value, Fraction) else Fraction(value)
        self.operands = operands

    def symbols(self) -> str:
        """Such as "U + adder"."""
        return self._text(lambda leaf: leaf.name)

    def numbers(self) -> str:
        """Such as "21.9 + 3.75"."""
        return self._text(lambda leaf: number_text(leaf.value))

    def _text(self, leaf: Callable[["Term"], str], binds: int = 0) -> str:
        if not self.operands:
            text = leaf(self)
            return f"({text})" if binds > 1 and text.startswith("-") else text
        if self.name not in _OPERATORS:
            return f"{self.name}({', '.join(operand._text(leaf) for operand in self.operands)})"
        strength, (left, right) = _OPERATORS[self.name][0], self.operands
        text = f"{left._text(leaf, strength)} {self.name} {right._text(leaf, strength + 1)}"
        return f"({text})" if strength < binds else text

    def __add__(self, other: "Term | int") -> "Term":
        return _apply("+", self, other)

    def __radd__(self, other: int) -> "Term":
        return _apply("+", other, self)

    def __sub__(self, other: "Term | int") -> "Term":
        return _apply("-", self, other)

    def __rsub__(self, other: int) -> "Term":
        return _apply("-", other, self)

    def __mul__(self, other: "Term | int") -> "Term":
        return _apply("*", self, other)

    def __rmul__(self, other: int) -> "Term":
        return _apply("*", other, self)

    def __truediv__(self, other: "Term | int") -> "Term":
        return _apply("/", self, other)

    def __rtruediv__(self, other: int) -> "Term":
        return _apply("/", other, self)

    def __neg__(self) -> "Term":
        return _apply("-", 0, self)

    def __abs__(self) -> "Term":
        return Term("abs", abs(self.value), self)

    def __bool__(self) -> bool:
        return self.value != 0

    def __eq__(self, other: object) -> bool:
        return self.value == (other.value if isinstance(other, Term) else other)

    def __lt__(self, other: "Term | int") -> bool:
        return self.value < as_term(other).value

    def __hash__(self) -> int:
        return hash(self.value)


def as_term(number: Term | int) -> Term:
    return number if isinstance(number, Term) else Term(str(number), number)


def _apply(symbol: str, left: Term | int, right: Term | int) -> Term:
    a, b = as_term(left), as_term(right)
    return Term(symbol, _OPERATORS[symbol][1](a.value, b.value), a, b)


def highest(*numbers: Term | int) -> Term:
    terms = [as_term(number) for number in numbers]
    return terms[0] if len(terms) == 1 else Term("max", max(term.value for term in terms), *terms)


def lowest(*numbers: Term | int) -> Term:
    terms = [as_term(number) for number in numbers]
    return terms[0] if len(terms) == 1 else Term("min", min(term.value for term in terms), *terms)


def raised(price: Term, factor: Term) -> Term:
    """Up by a factor at any sign: 100 by 1.25 is 125, and -100 is -80."""
    return Term("raise", max(price.value * factor.value, price.value / factor.value), price, factor)


def lowered(price: Term, factor: Term) -> Term:
    """Down by a factor at any sign: 100 by 1.25 is 80, and -100 is -125."""
    return Term("lower", min(price.value * factor.value, price.value / factor.value), price, factor)


def exp(power: Term) -> Term:
    # Beyond 200 the result is no longer felt in any price, and its digits would grow without bound.
    held = min(max(power.value, Fraction(-200)), Fraction(200))
    return Term("exp", Fraction(_EXP_DIGITS.exp(_EXP_DIGITS.divide(held.numerator, held.denominator))), power)
