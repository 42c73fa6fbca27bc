"""Germany's formula. B is the NRV-Saldo in MW, above 0 when the system is short, and ID the intraday index."""

from fractions import Fraction

from gridsettle.formulas import Lacking, Period, Quote, Term, formula, highest, lowest
from gridsettle.model.units import CENTS, rounded
from gridsettle.rules.period import Direction, Side, average_price, direction_of

MODULES, INDEX = [f"module_{n}_price" for n in (1, 2, 3)], "intraday_index_price"
SERIES = [*MODULES, INDEX]

_BALANCE = "system_imbalance_mw"


@formula()
def germany_2022(period: Period) -> Quote:
    """System short: the highest of the three modules. Long: the lowest. Balanced: module 2.

    Module 1 is the price of balancing energy. Module 3 applies only in scarcity. Unless it is given, module 2 is
    ID + sign(B) * min(|B|, 500) / 500 * max(10, 0.25 * |ID|), to the cent. B is -system_imbalance_mw.
    """
    direction, price = _direction(period), _module_2(period)
    if direction != "balanced":
        modules = [_module_1(period, "up" if direction == "short" else "down"), price, *_module_3(period)]
        price = (highest if direction == "short" else lowest)(*modules)
    return Quote(price, price, direction=direction)


def _direction(period: Period) -> Direction:
    """Module 2 lies on the system's side of ID, so it can stand in for B."""
    if period.has(_BALANCE) or not (period.has(MODULES[1]) and period.has(INDEX)):
        return direction_of(-period.series(_BALANCE))
    if not (distance := _to_the_cent(period.series(MODULES[1])) - _to_the_cent(period.series(INDEX))):
        raise Lacking(_BALANCE, f"no {_BALANCE}, and module 2 is the intraday index, so it shows no direction")
    return direction_of(distance)


def _module_1(period: Period, side: Side) -> Term:
    """Without mFRR, it is the volume-weighted price of aFRR."""
    bids, afrr = period.bids(side), f"afrr_{side}_price"
    if period.has(MODULES[0]) or period.has(f"mfrr_{side}_price") or any(bid.product != "afrr" for bid in bids):
        return period.series(MODULES[0])
    if period.has(afrr):
        return period.series(afrr)
    return Term(afrr, average_price(bids)) if bids else period.series(MODULES[0])


def _module_2(period: Period) -> Term:
    if period.has(MODULES[1]):
        return period.series(MODULES[1])
    if not period.has(INDEX):
        raise Lacking(INDEX, f"no {MODULES[1]}, and no {INDEX} to compute it from")
    index, balance = Term("ID", period.series(INDEX).value), Term("B", -period.series(_BALANCE).value)
    distance = lowest(abs(balance), 500) / 500 * highest(10, abs(index) / 4)
    return _to_the_cent(index + distance if balance > 0 else index - distance)


def _module_3(period: Period) -> list[Term]:
    """The operators publish 0 where it does not apply."""
    return [period.series(MODULES[2])] if period.has(MODULES[2]) and not period.is_zero(MODULES[2]) else []


def _to_the_cent(price: Term) -> Term:
    return Term("cents", Fraction(rounded(price.value * CENTS), CENTS), price)
