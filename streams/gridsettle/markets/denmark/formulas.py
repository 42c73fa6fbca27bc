"""Denmark's formula. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.formulas import Lacking, Period, Quote, Term, formula, highest, lowest
from gridsettle.rules.period import Side, average_price, marginal_price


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
