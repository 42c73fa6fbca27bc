"""Designs in use since 2017."""

from itertools import pairwise

from gridsettle.rules.formula import Quote, formula
from gridsettle.rules.parameters import Parameter, at_least
from gridsettle.rules.period import Lacking, Period, Side, average_price, direction_of, marginal_price
from gridsettle.rules.term import Term, as_term, exp, highest, lowest


@formula()
def denmark_2025(period: Period) -> Quote:
    """System short: max(mFRR marginal up, aFRR average up). Long: the min of their down twins. Balanced: S.

    Fitted to Energinet's published prices.
    """
    match period.direction:
        case "short":
            price = highest(*_product_prices(period, "up"))
        case "long":
            price = lowest(*_product_prices(period, "down"))
        case _:
            price = period.day_ahead
    return Quote(price, price)


def _product_prices(period: Period, side: Side) -> list[Term]:
    prices = []
    for product, price_of in (("mfrr", marginal_price), ("afrr", average_price)):
        if period.has(name := f"{product}_{side}_price"):
            prices.append(period.series(name))
        elif unnamed := [bid for bid in period.bids(side) if not bid.product]:
            raise Lacking("activation product", f"no product for the activation of bid {unnamed[0].bid!r}")
        elif bids := [bid for bid in period.bids(side) if bid.product == product]:
            prices.append(Term(name, price_of(bids)))
    if not prices:
        raise Lacking(f"mfrr_{side}_price", f"no mfrr_{side}_price or afrr_{side}_price, and no such activation")
    return prices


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
def netherlands_2020(period: Period) -> Quote:
    """State 0: mid_price. State 1: U. State -1: D. State 2: max(U, mid_price); min(D, mid_price).

    The state is the series regulation_state. Without it, one direction alone gives 1 or -1, and with
    both the minute series balance_delta_mw decides: never falling 1, never rising -1, otherwise 2.
    """
    state = _regulation_state(period)
    if state == 2:
        mid = period.series("mid_price")
        return Quote(highest(period.up, mid), lowest(period.down, mid))
    price = period.up if state == 1 else period.down if state == -1 else period.series("mid_price")
    direction_known = period.has("direction") or period.bids("up") or period.bids("down")
    return Quote(price, price, direction=None if direction_known else direction_of(state))


def _regulation_state(period: Period) -> int:
    if period.has("regulation_state"):
        state, *others = set(period.samples("regulation_state"))
        if others:
            raise Lacking("regulation_state", "regulation_state changes within the period")
        return int(state)
    up, down = _regulated_sides(period)
    if not (up and down):
        return up - down
    steps = [after - before for before, after in pairwise(period.samples("balance_delta_mw"))]
    if not steps:
        raise Lacking("balance_delta_mw", "balance_delta_mw has one value for the period; it is needed by minute")
    return 1 if min(steps) >= 0 else -1 if max(steps) <= 0 else 2


def _regulated_sides(period: Period) -> tuple[bool, bool]:
    """Whether anything went up, and down. Public data has no activations, only their traces."""
    if period.bids("up") or period.bids("down"):
        return bool(period.bids("up")), bool(period.bids("down"))
    if period.has("balance_delta_mw"):
        deltas = period.samples("balance_delta_mw")
        return max(deltas) > 0, min(deltas) < 0
    return period.regulated("up"), period.regulated("down")


@formula()
def hungary_2024(period: Period) -> Quote:
    """System short: U. Long: D.

    Balanced, or with nothing activated in the system's direction: the series avoided_activation_price.
    """
    match period.direction:
        case "short" if period.regulated("up"):
            price = period.up
        case "long" if period.regulated("down"):
            price = period.down
        case _:
            price = period.series("avoided_activation_price")
    return Quote(price, price)


@formula(k=Parameter("Share of the price that is added or taken", read=at_least(0)))
def france_2017(period: Period) -> Quote:
    """The higher; the lower of P * (1 + k) and P * (1 - k). P is D when the system is long, else U."""
    price, k = period.down if period.direction == "long" else period.up, period.parameter("k")
    both = price * (1 + k), price * (1 - k)
    return Quote(highest(*both), lowest(*both))
