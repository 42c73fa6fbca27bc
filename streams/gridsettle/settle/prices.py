"""Price one period: its direction, its imbalance prices, and what its providers are owed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gridsettle.model import limits
from gridsettle.model.units import CENTS, MICROS, WH_PER_MWH, divide, rounded
from gridsettle.rules.area import Area, Terms
from gridsettle.rules.formula import Quote
from gridsettle.rules.period import Bid, Direction, Lacking, Period, Series, marginal_price
from gridsettle.rules.term import Term

DIRECTIONS: Sequence[Direction | None] = (None, "short", "long", "balanced")


class Tariff(NamedTuple):
    """Rounded prices, in millionths. `far_short` and `far_long` apply beyond `band_wh` of imbalance."""

    short: int
    long: int
    consumption: int
    two_portfolios: bool
    band_wh: int
    far_short: int
    far_long: int


class Owed(NamedTuple):
    up_wh: int
    down_wh: int
    amount_cents: int


class Priced(NamedTuple):
    terms: Terms
    quote: Quote
    direction: Direction | None
    tariff: Tariff
    day_ahead_micros: int | None
    providers: dict[str, Owed]


class PricedPeriods:
    """The same as columns, with a row for each period of a span. `direction` indexes DIRECTIONS."""

    def __init__(self, periods: int) -> None:
        self.is_priced, self.has_day_ahead = np.zeros((2, periods), bool)
        self.direction, self.day_ahead_micros = np.zeros((2, periods), np.int64)
        self.tariffs = np.zeros((periods, len(Tariff._fields)), np.int64)
        self.providers: dict[int, dict[str, Owed]] = {}

    def put(self, index: int, priced: Priced) -> None:
        self.is_priced[index], self.tariffs[index] = True, priced.tariff
        self.direction[index] = DIRECTIONS.index(priced.direction)
        if priced.day_ahead_micros is not None:
            self.has_day_ahead[index], self.day_ahead_micros[index] = True, priced.day_ahead_micros
        if priced.providers:
            self.providers[index] = priced.providers


def price_period(area: Area, start: int, bids: Sequence[Bid], series: Mapping[int, Series]) -> Priced:
    """Raises Lacking when the period has to wait."""
    terms, earlier = area.terms_at(start), area.calendar.start_of(start - 1)
    if terms.first_day:
        raise Lacking("rules", f"{terms.name} applies from {terms.first_day}")
    if terms.ended:
        raise Lacking(
            "rules", f"{terms.name} ends on {terms.ended}; give the area other rules, or a later valid_to"
        )
    now, before, seconds = series.get(start, {}), series.get(earlier, {}), area.calendar.seconds_at(start)
    period = Period(start, seconds, area.clock.zone, terms.parameters, bids, now, before, start - earlier)
    try:
        quote = terms.formula.price(period)
        tariff = _tariff(quote, terms.parameters["price_decimals"])
    except Lacking:
        raise
    except Exception as error:
        # A formula may be the user's own. Its fault holds up this period, and no other.
        raise Lacking("formula", f"the formula of {terms.name} failed: {error!r}") from error
    providers = remunerate(bids, terms.parameters["remuneration"])
    return Priced(
        terms, quote, quote.direction or known_direction(period), tariff, known_day_ahead(period), providers
    )


def remunerate(bids: Sequence[Bid], remuneration: str) -> dict[str, Owed]:
    """A provider is paid for up and pays for down, each activation rounded to the cent. Unpriced is unpaid.

    A coupled area's bid may set the marginal price, and is paid in its own area.
    """
    owed: dict[str, Owed] = {}
    for direction, sign in (("up", 1), ("down", -1)):
        side = [bid for bid in bids if bid.direction == direction]
        own = [bid for bid in side if not bid.area]
        is_marginal = remuneration == "marginal" and not all(bid.unpriced for bid in own)
        marginal = marginal_price(side) if is_marginal else None
        for bid in own:
            price = 0 if bid.unpriced else bid.known_price() if marginal is None else marginal
            cents = sign * divide(price.numerator * bid.wh * CENTS, price.denominator * WH_PER_MWH)
            up, down, amount = owed.get(bid.bsp, (0, 0, 0))
            owed[bid.bsp] = Owed(up + bid.wh * (sign > 0), down + bid.wh * (sign < 0), amount + cents)
    return dict(sorted(owed.items()))


def _tariff(quote: Quote, decimals: int) -> Tariff:
    def micros(price: Term) -> int:
        if abs(price.value) > limits.PRICE:
            raise Lacking("plausible figures", f"the price is beyond the limit of {limits.PRICE:,}")
        return int(rounded(price.value * 10**decimals) * (MICROS // 10**decimals))

    short, long = micros(quote.short), micros(quote.long)
    portfolios = (0, False) if quote.consumption is None else (micros(quote.consumption), True)
    if (band := quote.band) is None:
        return Tariff(short, long, *portfolios, 0, short, long)
    band_wh = rounded(band.threshold_mwh.value * WH_PER_MWH)
    return Tariff(short, long, *portfolios, band_wh, micros(band.short), micros(band.long))


def known_direction(period: Period) -> Direction | None:
    """Blank where it is not known, and the formula did without it."""
    try:
        return period.direction
    except Lacking:
        return None


def known_day_ahead(period: Period) -> int | None:
    try:
        return rounded(period.day_ahead.value * MICROS)
    except Lacking:
        return None
