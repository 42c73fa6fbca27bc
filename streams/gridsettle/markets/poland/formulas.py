"""Poland's formula. C is the mean price of balancing energy, and S the day-ahead price."""

from fractions import Fraction

from gridsettle.formulas import Period, Quote, Term, formula, highest, lowest
from gridsettle.rules.period import direction_of

BALANCING_PRICE = "balancing_energy_price"
SERIES = [BALANCING_PRICE]


@formula()
def poland_2024(period: Period) -> Quote:
    """System short: max(C, S). Long: min(C, S). Balanced: C. The sign of system_imbalance_mw gives the direction.

    An S of exactly 0 counts as 0.01 when the system is short, and as -0.01 when it is long.
    """
    direction = direction_of(-period.series("system_imbalance_mw"))
    price = Term("C", period.series(BALANCING_PRICE).value)
    if direction != "balanced":
        bound, sign = (highest, 1) if direction == "short" else (lowest, -1)
        price = bound(price, period.day_ahead or Term("S_for_0", Fraction(sign, 100)))
    return Quote(price, price, direction=direction)
