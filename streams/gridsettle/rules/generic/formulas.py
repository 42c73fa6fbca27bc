"""After Vandezande et al., and Glachant and Saguan. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.rules.formula import Quote, formula
from gridsettle.rules.parameters import Parameter, at_least
from gridsettle.rules.period import Period
from gridsettle.rules.term import Term, lowered, raised


def against_the_system(period: Period, factor_up: Term, factor_down: Term) -> Quote:
    """A BRP that adds to the system's imbalance meets the regulating price; one that helps, S."""
    match period.direction:
        case "short":
            return Quote(raised(period.up, factor_up), period.day_ahead)
        case "long":
            return Quote(period.day_ahead, lowered(period.down, factor_down))
    return Quote(period.day_ahead, period.day_ahead)


@formula()
def one_price(period: Period) -> Quote:
    """System short: U. Long: D. Balanced: S."""
    price = period.system_price
    return Quote(price, price)


@formula(
    penalty_up=Parameter("Share added to U", default=0, read=at_least(0)),
    penalty_down=Parameter("Share taken from D", default=0, read=at_least(0)),
)
def two_price(period: Period) -> Quote:
    """System short: raise(U, 1 + penalty_up); S. Long: S; lower(D, 1 + penalty_down). Balanced: S."""
    return against_the_system(period, 1 + period.parameter("penalty_up"), 1 + period.parameter("penalty_down"))


@formula(adder=Parameter("Per MWh; the series adder overrides it", optional=True))
def capacity_adder(period: Period) -> Quote:
    """P + adder; P - adder, where P is U (system short), D (long) or S (balanced)."""
    fixed = period.setting("adder") is not None and not period.has("adder")
    adder = period.parameter("adder") if fixed else period.series("adder")
    return Quote(period.system_price + adder, period.system_price - adder)


@formula(k=Parameter("The penalty factor; 1 is a real-time market", read=at_least(1)))
def penalty_k(period: Period) -> Quote:
    """raise(P, k); lower(P, k), where P is U (system short), D (long) or S (balanced)."""
    price, k = period.system_price, period.parameter("k")
    return Quote(raised(price, k), lowered(price, k))


@formula()
def published(period: Period) -> Quote:
    """The series published_price_short; published_price_long."""
    return Quote(period.series("published_price_short"), period.series("published_price_long"))
