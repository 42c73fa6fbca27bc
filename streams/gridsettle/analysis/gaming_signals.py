"""Two signals that a period's prices would pay for gaming. They show an opening, not that anyone used it."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from gridsettle.model.facts import Activation
from gridsettle.model.periods import Span
from gridsettle.model.units import MICROS, rounded
from gridsettle.rules.area import Area
from gridsettle.rules.period import Bid, Lacking, Period, marginal_price
from gridsettle.settle.coupling import Neighbour, Regulation
from gridsettle.settle.market_data import MarketData, MarketValues
from gridsettle.settle.prices import Priced, price_period

PUSH_LONG, STAY_SHORT = "push_long", "stay_short"


class Observed(NamedTuple):
    """A priced period, with the facts that it was priced from.

    `activations` are the area's own, and `bids` its group's. It `is_parted` from some of its coupled areas.
    """

    start: int
    priced: Priced
    period: Period
    activations: Sequence[Activation]
    bids: Sequence[Bid]
    is_parted: bool

    def series(self, name: str) -> Fraction | None:
        try:
            return self.period.series(name).value
        except Lacking:
            return None


def observed(
    area: Area,
    span: Span,
    activations: Sequence[Activation],
    market: MarketValues,
    neighbours: Sequence[Neighbour],
) -> Iterator[Observed]:
    """Each period of the span that can be priced. `market` reaches one period further back."""
    calendar = area.calendar
    series = MarketData(market, calendar, calendar.with_period_before(span)).series()
    regulation = Regulation(area, span, activations, market, neighbours)
    for start in calendar.starts(span).tolist():
        seconds, is_parted = calendar.seconds_at(start), len(regulation.group(start)) <= len(neighbours)
        try:
            bids = regulation.bids(start)
            priced = price_period(area, start, bids, series)
        except Lacking:
            continue
        period = Period(start, seconds, area.clock.zone, priced.terms.parameters, bids, series.get(start, {}), {})
        yield Observed(start, priced, period, regulation.own.get(start, ()), bids, is_parted)


def margins(seen: Observed, reference_price: Fraction | None = None) -> dict[str, int]:
    """What each signal offers, in millionths per MWh. It is raised above 0, and absent where it does not apply.

    push_long is the long price less the down-regulation price: a BRP that is also a provider could go long, and
    buy the surplus back for less. stay_short is the day-ahead price, or else the reference, less the short price.
    """
    priced, found = seen.priced, {}
    scale: int = 10 ** priced.terms.parameters["price_decimals"]

    def micros(price: Fraction) -> int:
        # Rounded as the imbalance prices were, so that rounding alone raises no signal.
        return rounded(price * scale) * (MICROS // scale)

    down_bids = [bid for bid in seen.bids if bid.direction == "down" and not bid.unpriced]
    down = marginal_price(down_bids) if down_bids else seen.series("down_price")
    # In a short system, more length would only displace up-regulation.
    if down is not None and priced.direction != "short":
        found[PUSH_LONG] = priced.tariff.long - micros(down)
    day_ahead = seen.series("day_ahead_price")
    if (reference := reference_price if day_ahead is None else day_ahead) is not None:
        found[STAY_SHORT] = micros(reference) - priced.tariff.short
    return found
