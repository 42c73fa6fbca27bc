"""Recompute published prices from their inputs, and set the two side by side."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import Span
from gridsettle.model.records import PRICES, Waiting, rows_of
from gridsettle.model.units import MICROS, rounded
from gridsettle.rules.area import Area
from gridsettle.settle.figures import settle
from gridsettle.settle.market_data import MarketData, MarketValues

_SIDES = {OFFICIAL_SHORT: "short", OFFICIAL_LONG: "long"}
_CENT_MICROS = MICROS // 100


class Difference(NamedTuple):
    """`price` is short, long, or both where the two differ alike."""

    start: int
    price: str
    computed_micros: int
    official_micros: int


@dataclass
class Verdict:
    """Each period of the area is compared, waits, lies outside its rule's dates, or is unpublished."""

    area: Area
    compared: int = 0
    matched: int = 0
    within_a_cent: int = 0
    outside: int = 0
    unpublished: int = 0
    waiting: list[Waiting] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)


def verify(basis: Basis, area: Area, tolerance: Decimal = Decimal(0)) -> Verdict:
    """A period matches when every official price that it has is within `tolerance` of the computed one."""
    verdict, tolerance_micros = Verdict(area), Fraction(tolerance) * MICROS
    for part, inputs in all_inputs(basis, area):
        official = dict(_official(inputs.market.only(lambda series: series in _SIDES), area, part))
        # The rules never see the official prices, so that not even a user's formula can echo them.
        blind = replace(inputs, market=inputs.market.only(lambda series: series not in _SIDES))
        figures = settle(area, part, blind)
        prices = figures.tables[PRICES].select(["start", "price_short_micros", "price_long_micros"])
        computed = {start: {"short": short, "long": long} for start, short, long in rows_of(prices)}
        waiting = {period.start: period for period in figures.waiting}
        verdict.unpublished += len((computed.keys() | waiting.keys()) - official.keys())
        for start, published in sorted(official.items()):
            if not area.terms_at(start).applies:
                verdict.outside += 1
            elif start in computed:
                _compare(verdict, start, computed[start], published, tolerance_micros)
            else:
                bare = Waiting(area.name, start, "inputs", "nothing but the official price")
                verdict.waiting.append(waiting.get(start, bare))
    return verdict


def _official(market: MarketValues, area: Area, part: Span) -> Iterator[tuple[int, dict[str, int]]]:
    for start, series in MarketData(market, area.calendar, part).series().items():
        means = {
            _SIDES[name]: Fraction(sum(s.value * s.seconds for s in samples), sum(s.seconds for s in samples))
            for name, samples in series.items()
        }
        yield start, {side: rounded(mean * MICROS) for side, mean in means.items()}


def _compare(
    verdict: Verdict, start: int, computed: dict[str, int], official: dict[str, int], tolerance_micros: Fraction
) -> None:
    gaps = {side: abs(computed[side] - official[side]) for side in _SIDES.values() if side in official}
    found = [Difference(start, s, computed[s], official[s]) for s, gap in gaps.items() if gap > tolerance_micros]
    if len(found) == 2 and found[0][2:] == found[1][2:]:
        found = [found[0]._replace(price="both")]
    verdict.compared += 1
    verdict.matched += not found
    verdict.within_a_cent += max(gaps.values()) <= _CENT_MICROS
    verdict.differences += found
