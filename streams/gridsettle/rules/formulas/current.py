"""Designs in use since 2017."""

from gridsettle.rules.formula import Quote, formula
from gridsettle.rules.period import Lacking, Period, Side, average_price, marginal_price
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
