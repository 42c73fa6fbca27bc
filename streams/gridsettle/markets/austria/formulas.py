"""Austria's formula. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.formulas import Lacking, Parameter, Period, Quote, formula, lowest
from gridsettle.rules.parameters import at_least


@formula(
    adder_max=Parameter("The highest adder, per MWh", read=at_least(0)),
    adder_slope=Parameter("The adder for each MWh of the system's imbalance", read=at_least(0)),
)
def austria_2006(period: Period) -> Quote:
    """System short: U + a. Long: D - a. Balanced: S.

    a = min(adder_max, adder_slope * |up - down|), of the activated MWh.
    """
    price, direction = period.system_price, period.direction
    if direction != "balanced":
        if not period.bids("up") and not period.bids("down"):
            raise Lacking("activations", f"the system is {direction}, but no activation says by how much")
        imbalance = abs(period.activated_mwh("up") - period.activated_mwh("down"))
        adder = lowest(period.parameter("adder_max"), period.parameter("adder_slope") * imbalance)
        price = price + adder if direction == "short" else price - adder
    return Quote(price, price)
