"""France's formulas. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.formulas import Lacking, Parameter, Period, Quote, formula, highest, lowest
from gridsettle.rules.generic.formulas import against_the_system
from gridsettle.rules.parameters import at_least


@formula(k=Parameter("Share added to U and taken from D", read=at_least(0)))
def france_2003(period: Period) -> Quote:
    """System short: raise(U, 1 + k); S. Long: S; lower(D, 1 + k). Balanced: S."""
    factor = 1 + period.parameter("k")
    return against_the_system(period, factor, factor)


@formula(k=Parameter("Share of the price that is added or taken", read=at_least(0)))
def france_2017(period: Period) -> Quote:
    """The higher; the lower of P * (1 + k) and P * (1 - k). P is D when the system is long, else U."""
    if period.setting("k") is None:
        month = f"{period.local_start:%Y-%m}"
        raise Lacking("k", f"no k for {month}; give RTE's value for that month, as in k = {{ {month} = 0.05 }}")
    price, k = period.down if period.direction == "long" else period.up, period.parameter("k")
    both = price * (1 + k), price * (1 - k)
    return Quote(highest(*both), lowest(*both))
