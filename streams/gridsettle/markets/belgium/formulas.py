"""Belgium's formulas. U and D are the regulating prices, S the day-ahead price."""

from decimal import Decimal
from fractions import Fraction

from gridsettle.formulas import (
    Band,
    Parameter,
    Period,
    Quote,
    Term,
    exp,
    formula,
    highest,
    lowered,
    lowest,
    raised,
)
from gridsettle.model import fields
from gridsettle.rules.parameters import at_least, pair_of
from gridsettle.rules.period import direction_of
from gridsettle.rules.term import as_term

SERIES = ["alpha"]


def _factor(value: object) -> Decimal:
    if (factor := fields.price(value)) <= 0:
        raise ValueError(f"a factor of {factor} is not above 0")
    return factor


def _exchanges(value: object) -> tuple[str, str]:
    both = [value, value] if isinstance(value, str) else value
    return pair_of(fields.series_name, '["apx_price", "powernext_price"]')(both)


def _belgian_table() -> dict[str, Parameter]:
    table = {}
    for system in ("short", "long", "balanced"):
        for brp in ("short", "long"):
            cell, who, optional = f"{brp}_in_{system}", f"A {brp} BRP in a {system} system", system == "balanced"
            table[f"{cell}_factors"] = Parameter(
                f"{who}: [up to the threshold, above it]", read=pair_of(_factor, "[1.1, 1.5]"), optional=optional
            )
            table[f"{cell}_exchange"] = Parameter(
                f"{who}: the series of its day-ahead price, or one a band", read=_exchanges, optional=optional
            )
    return table


@formula(threshold_mwh=Parameter("Where the second band starts", read=at_least(0)), **_belgian_table())
def belgium_2005(period: Period) -> Quote:
    """A factor times an exchange's day-ahead price, for each BRP side, system side and band.

    The part of an imbalance up to threshold_mwh and the part above it are priced apart.
    A negative price is divided by the factor, so that a penalty stays one.
    """
    (short, far_short), (long, far_long) = _band_prices(period, "short"), _band_prices(period, "long")
    return Quote(short, long, band=Band(period.parameter("threshold_mwh"), far_short, far_long))


def _band_prices(period: Period, brp: str) -> list[Term]:
    cell = f"{brp}_in_{period.direction}"
    bands = zip(period.required(f"{cell}_factors"), period.required(f"{cell}_exchange"), strict=True)
    return [
        (raised if factor >= 1 else lowered)(period.series(exchange), Term("factor", Fraction(factor)))
        for factor, exchange in bands
    ]


@formula()
def belgium_2023(period: Period) -> Quote:
    """SI <= 0 (short): U + alpha. SI > 0 (long): D - alpha. SI is system_imbalance_mw.

    alpha = c * 200 / (1 + exp((450 - x) / 65)), or 0 when |SI| <= 150. x is the mean |SI| of this
    period and the one before; c is (400 - U) / 200 or (D + 200) / 200, held within 0 and 1.
    Fitted to Elia's published prices of 2023.
    """
    if period.series("system_imbalance_mw") <= 0:
        price = period.up + _alpha(period, (400 - period.up) / 200)
        return Quote(price, price, direction="short")
    price = period.down - _alpha(period, (period.down + 200) / 200)
    return Quote(price, price, direction="long")


def _alpha(period: Period, weight: Term) -> Term:
    now, before = abs(period.series("system_imbalance_mw")), period.series_before("system_imbalance_mw")
    if now <= 150:
        return as_term(0)
    mean = now if before is None else (now + abs(before)) / 2
    return lowest(highest(weight, 0), 1) * 200 / (1 + exp((450 - mean) / 65))


@formula()
def belgium_2024(period: Period) -> Quote:
    """SI < 0 (short): U + alpha. Else: D - alpha. SI is system_imbalance_mw, and alpha the series of that name."""
    surplus = period.series("system_imbalance_mw")
    price = period.up + period.series("alpha") if surplus < 0 else period.down - period.series("alpha")
    return Quote(price, price, direction=direction_of(-surplus))
