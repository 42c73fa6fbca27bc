"""Britain's formula. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.formulas import Parameter, Period, Quote, formula, lowered, raised
from gridsettle.rules.parameters import at_least

SERIES = ["market_index_price"]


@formula(premium=Parameter("Share added to S, or taken from it", read=at_least(0)))
def index_premium(period: Period) -> Quote:
    """System short: raise(S, 1 + premium); S. Long: S; lower(S, 1 + premium). Balanced: S."""
    index, factor = period.day_ahead, 1 + period.parameter("premium")
    short = raised(index, factor) if period.direction == "short" else index
    long = lowered(index, factor) if period.direction == "long" else index
    return Quote(short, long)
