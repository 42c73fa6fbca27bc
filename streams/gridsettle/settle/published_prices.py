"""Price many periods at once where the rules only quote the operator's published prices.

It gives what `price_period` gives, some twenty times sooner, and leaves to that every period that is not plain.
"""

from decimal import Decimal

import numpy as np

from gridsettle.model import limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.units import MICROS, Flags, Ints, divide
from gridsettle.rules.area import Area
from gridsettle.rules.generic.formulas import published
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.prices import DIRECTIONS, PricedPeriods, Tariff, price_period

_ABSENT = -1
_DAY_AHEAD = "day_ahead_price"


def price_published(
    area: Area, starts: Ints, market: MarketData, without_bids: Flags, priced: PricedPeriods
) -> None:
    """Fills in the periods that have no bid, both prices, and one value for each of their series."""
    applies = np.array([terms.formula is published and terms.applies for terms in area.timeline])
    names, terms = market.market.names, area.terms_index(starts)
    if not applies.any() or OFFICIAL_SHORT not in names or OFFICIAL_LONG not in names:
        return
    numbers, is_whole = _by_period(market, starts, area.calendar)
    short, long = (numbers[:, names.index(name)] for name in (OFFICIAL_SHORT, OFFICIAL_LONG))
    is_plain = without_bids & is_whole & applies[terms] & (short != _ABSENT) & (long != _ABSENT)
    each = market.market.numbers.each
    for index in np.unique(terms[is_plain]).tolist():
        rows = np.flatnonzero(is_plain & (terms == index))
        decimals = area.timeline[index].parameters["price_decimals"]
        prices = each(np.stack([short[rows], long[rows]], axis=1), _micros, decimals)
        plausible = (abs(prices) < limits.PRICE * MICROS).all(axis=1)
        rows, prices = rows[plausible], prices[plausible]
        for field, side in (("short", 0), ("long", 1), ("far_short", 0), ("far_long", 1)):
            priced.tariffs[rows, Tariff._fields.index(field)] = prices[:, side]
        priced.is_priced[rows] = True
    rows = np.flatnonzero(is_plain & priced.is_priced)
    day_ahead = numbers[rows, names.index(_DAY_AHEAD)] if _DAY_AHEAD in names else np.full(len(rows), _ABSENT)
    known = day_ahead != _ABSENT
    priced.has_day_ahead[rows] = known
    priced.day_ahead_micros[rows[known]] = each(day_ahead[known], _micros, limits.PRICE_DECIMALS)
    priced.direction[rows] = _directions(area, starts[rows], market, numbers[rows], day_ahead)


def _by_period(market: MarketData, starts: Ints, calendar: Calendar) -> tuple[Ints, Flags]:
    """The numbers by period and series, and the periods in which no value is finer than the period."""
    pieces = market.standing.take(market.standing.start >= starts[0])
    period = calendar.number(pieces.start) - calendar.number(int(starts[0]))
    numbers, is_whole = np.full((len(starts), len(market.market.names)), _ABSENT), np.ones(len(starts), bool)
    numbers[period, pieces.key] = pieces.value
    is_whole[period[pieces.seconds != calendar.seconds_at(pieces.start)]] = False
    return numbers, is_whole


def _micros(price: Decimal, decimals: int) -> int:
    numerator, denominator = price.as_integer_ratio()
    return int(divide(numerator * 10**decimals, denominator) * (MICROS // 10**decimals))


def _trait(number: Decimal) -> int:
    return 1 if number < 0 else 2 + (number > 0) + (number == 2)


def _directions(area: Area, starts: Ints, market: MarketData, numbers: Ints, day_ahead: Ints) -> Ints:
    """One period is asked for all that are like it.

    Of a series, `Period.direction` only heeds its presence, its sign, and whether it is 2 or the day-ahead price.
    """
    traits, present = np.zeros(numbers.shape, np.uint8), numbers != _ABSENT
    traits[present] = market.market.numbers.each(numbers[present], _trait)
    traits[present & (numbers == day_ahead[:, np.newaxis])] += 8
    rows: Ints = traits.view(f"V{len(market.market.names)}").ravel()
    _, asked, like = np.unique(rows, return_index=True, return_inverse=True)
    series = market.series(starts[asked])
    found = [DIRECTIONS.index(price_period(area, start, (), series).direction) for start in starts[asked].tolist()]
    return np.array(found, np.int64)[like]
