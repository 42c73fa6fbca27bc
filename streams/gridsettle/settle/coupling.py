"""The bids that price a period: an area's own, and those of the coupled areas that no bottleneck parts from it."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from gridsettle.model.facts import Activation
from gridsettle.model.fields import PRICE_GROUP
from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.rules.period import Bid, Lacking, Period, Series
from gridsettle.settle.activations import activated, balancing_bids
from gridsettle.settle.market_data import MarketData, MarketValues

# Those of an area that bear on the others. The last two say whether a stack of bids is whole.
SHARED_SERIES = (PRICE_GROUP, "activated_up_mw", "activated_down_mw")


class Neighbour(NamedTuple):
    """Another area of the coupling: its standing activations, and its shared series in every version."""

    name: str
    activations: Sequence[Activation]
    market: MarketValues


class Groups:
    """By period, the areas of a coupling that have the same `price_group`, which is 0 where it is not given."""

    def __init__(self, area: Area, span: Span, markets: Mapping[str, MarketValues]) -> None:
        """`markets` are by area, this one's too."""
        self._area = area
        self.series = {
            name: MarketData(market.only(SHARED_SERIES.__contains__), area.calendar, span).series()
            for name, market in markets.items()
        }

    def joins(self, other: str, start: int) -> bool:
        """Raises Lacking where that changes within the period."""
        return self._group_of(self._area.name, start) == self._group_of(other, start)

    def may_join(self, other: str, start: int) -> bool:
        try:
            return self.joins(other, start)
        except Lacking:
            return True

    def _group_of(self, name: str, start: int) -> Fraction:
        samples = self.series[name].get(start, {}).get(PRICE_GROUP, ())
        groups = {sample.value for sample in samples}
        if sum(sample.seconds for sample in samples) < self._area.calendar.seconds_at(start):
            groups.add(Fraction(0))
        if len(groups) > 1:
            raise Lacking(PRICE_GROUP, f"the {PRICE_GROUP} of {name} is not the same throughout the period")
        return groups.pop()


class Regulation:
    """Of a span of whole periods. `own` has the area's activations by period."""

    def __init__(
        self,
        area: Area,
        span: Span,
        activations: Iterable[Activation],
        market: MarketValues,
        neighbours: Sequence[Neighbour],
    ) -> None:
        self._area, self.own = area, activated(activations, area.calendar, span)
        self._theirs = {each.name: activated(each.activations, area.calendar, span) for each in neighbours}
        markets = {area.name: market} | {each.name: each.market for each in neighbours}
        self._groups = Groups(area, span, markets if neighbours else {})

    def starts(self) -> list[int]:
        """Of the periods in which any area of the coupling has an activation."""
        return list({start for periods in (self.own, *self._theirs.values()) for start in periods})

    def group(self, start: int) -> list[str]:
        """The areas of the period's group, this one among them."""
        return sorted([self._area.name, *(name for name in self._theirs if self._groups.may_join(name, start))])

    def bids(self, start: int) -> list[Bid]:
        """The group's, with the area's own first. Raises Lacking when the period has to wait."""
        bids = balancing_bids(self.own.get(start, ()))
        for name, periods in self._theirs.items():
            if (theirs := balancing_bids(periods.get(start, ()))) and self._groups.joins(name, start):
                self._check_whole(name, start, theirs, self._groups.series[name].get(start, {}))
                bids += [bid._replace(area=name, awaits="", faces_empty="") for bid in theirs]
        return bids

    def may_have_bids(self, start: int) -> bool:
        try:
            return bool(self.bids(start))
        except Lacking:
            return True

    def _check_whole(self, name: str, start: int, bids: list[Bid], series: Series) -> None:
        clock = self._area.clock
        try:
            Period(start, clock.calendar.seconds_at(start), clock.zone, {}, bids, series, {}).bids("up")
        except Lacking as lacking:
            raise Lacking(lacking.name, f"in {name}, {lacking.detail}") from None
