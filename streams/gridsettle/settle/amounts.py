"""The money of each record: the price that applies, the amount and the fees."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from gridsettle.model.units import CENTS, MICROS, WH_PER_MWH, Ints, divide, sum_of_products
from gridsettle.rules.area import Terms
from gridsettle.settle.imbalance import CONSUMPTION, PRODUCTION, Imbalances

WH_MICROS_PER_CENT = WH_PER_MWH * MICROS // CENTS


def cents_of(wh_micros: int) -> int:
    """Energy times a price, or a sum of such products, rounded to the cent."""
    return divide(wh_micros, WH_MICROS_PER_CENT)


def amounts(rows: Imbalances, tariffs: Ints) -> tuple[Ints, Ints]:
    """Each record's price and amount, from a row of `prices.Tariff` for each period.

    amount = imbalance x the rounded price, rounded to the cent: -1.234567 MWh at 50.00 is -61.73.
    """
    short, long, consumption, _, band_wh, far_short, far_long = tariffs.T
    wh, period = rows.wh, rows.period

    def applying(if_short: Ints, if_long: Ints) -> Ints:
        by_side = np.where(wh < 0, if_short[period], if_long[period])
        return np.where(rows.portfolio == CONSUMPTION, consumption[period], by_side)

    price = applying(short, long)
    near_wh = np.clip(wh, -band_wh[period], band_wh[period])
    # Cancelling the zeros that all prices share keeps the products within 64 bits.
    common = math.gcd(WH_MICROS_PER_CENT, *np.gcd.reduce([short, long, consumption, far_short, far_long], axis=1))
    bands = [(near_wh, price // common), (wh - near_wh, applying(far_short, far_long) // common)]
    return price, sum_of_products(bands, WH_MICROS_PER_CENT // common)


def fees(rows: Imbalances, timeline: Sequence[Terms], terms_of_period: Ints) -> Ints:
    """The three fees per MWh, summed and rounded once. A production portfolio bears no imbalance fee."""
    volumes = {
        "imbalance_fee": abs(rows.wh) * (rows.portfolio != PRODUCTION),
        "production_fee": rows.production_wh,
        "consumption_fee": rows.consumption_wh,
    }
    cents, terms_of_row = np.zeros(len(rows.period), np.int64), terms_of_period[rows.period]
    for index in np.unique(terms_of_period).tolist():
        rates = {name: Fraction(timeline[index].parameters[name]) * CENTS / WH_PER_MWH for name in volumes}
        denominator = math.lcm(*(rate.denominator for rate in rates.values()))
        own = terms_of_row == index
        if charged := [(volumes[name][own], int(rate * denominator)) for name, rate in rates.items() if rate]:
            cents[own] = sum_of_products(charged, denominator)
    return cents
