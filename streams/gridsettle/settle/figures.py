"""Settle a span of one area. This is the one way from inputs to figures, live and in replay."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.periods import Span
from gridsettle.model.records import ACCOUNT, KINDS, PRICES, REMUNERATIONS, SETTLEMENTS, Figures, Row, Waiting
from gridsettle.model.units import Ints, magnitude, sum_by
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking
from gridsettle.settle.activations import activated, balancing_bids
from gridsettle.settle.amounts import amounts, fees
from gridsettle.settle.imbalance import PORTFOLIOS, imbalances
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.prices import Priced, Tariff, price_period
from gridsettle.settle.volumes import Inputs, Volumes, sum_volumes


def settle(area: Area, span: Span, inputs: Inputs) -> Figures:
    """Every period of the span that a fact touches gets its records, or waits.

    The span is of whole periods. Memory grows with its periods times the BRPs, so take history in parts.
    """
    try:
        return _settle(area, span, inputs)
    except OverflowError:
        pass
    # Absurd inputs hold up their own period only, so find it.
    half = (span.end - span.start) // area.period_seconds // 2 * area.period_seconds
    if not half:
        waiting = Waiting(area.name, span.start, "plausible figures", "an amount is too large to be right")
        return Figures({kind: kind.table([]) for kind in KINDS}, [waiting])
    a, b = (
        settle(area, Span(*ends), inputs)
        for ends in ((span.start, span.start + half), (span.start + half, span.end))
    )
    return Figures(
        {kind: pa.concat_tables([a.tables[kind], b.tables[kind]]) for kind in KINDS}, a.waiting + b.waiting
    )


def _settle(area: Area, span: Span, inputs: Inputs) -> Figures:
    seconds = area.period_seconds
    starts = np.arange(span.start, span.end, seconds)
    market = MarketData(inputs.market, seconds, Span(span.start - seconds, span.end))
    series, capacity_cents = market.series(), market.capacity_cents()
    activations = activated(inputs.activations, seconds, span)
    volumes = sum_volumes(area, span, inputs, activations)

    priced: dict[int, Priced] = {}
    waiting = []
    for index, start in enumerate(starts.tolist()):
        if volumes.touched[index] or start in series or start in activations or start in capacity_cents:
            try:
                priced[index] = price_period(area, start, balancing_bids(activations.get(start, ())), series)
            except Lacking as lacking:
                waiting.append(Waiting(area.name, start, lacking.name, lacking.detail))

    settlements, amount_cents, fee_cents = _settlements(area, starts, volumes, priced)
    prices: list[Row] = []
    remunerations: list[Row] = []
    account: list[Row] = []
    for index, period in priced.items():
        start, terms, tariff = span.start + index * seconds, period.terms, period.tariff
        key, rules = (area.name, start), (terms.name, terms.version)
        up_wh, down_wh, cost_cents = map(sum, zip((0, 0, 0), *period.providers.values(), strict=True))
        _check_plausible(cost_cents, *(owed.amount_cents for owed in period.providers.values()))
        prices.append((*key, period.direction, up_wh, down_wh, *tariff[:2], period.day_ahead_micros, *rules))
        remunerations += [(*key, bsp, *owed, *rules) for bsp, owed in period.providers.items()]
        capacity = capacity_cents.get(start, 0) if terms.parameters["capacity_costs"] == "account" else 0
        account.append((*key, -amount_cents[index], cost_cents, fee_cents[index], capacity))
    tables = {
        PRICES: PRICES.table(prices),
        SETTLEMENTS: settlements,
        REMUNERATIONS: REMUNERATIONS.table(remunerations),
        ACCOUNT: ACCOUNT.table(account),
    }
    return Figures(tables, waiting)


def _settlements(
    area: Area, starts: Ints, volumes: Volumes, priced: Mapping[int, Priced]
) -> tuple[pa.Table, list[int], list[int]]:
    """The records, and each period's total amount and fees."""
    is_priced, tariffs = np.zeros(len(starts), bool), np.zeros((len(starts), len(Tariff._fields)), np.int64)
    for index, period in priced.items():
        is_priced[index], tariffs[index] = True, period.tariff
    rows = imbalances(volumes, is_priced, two_portfolios=tariffs[:, Tariff._fields.index("two_portfolios")] != 0)
    terms = area.terms_index(starts)
    price_micros, amount_cents = amounts(rows, tariffs)
    fee_cents = fees(rows, area.timeline, terms)
    _check_plausible(magnitude(amount_cents), magnitude(fee_cents))

    def named(names: list[str], index: Ints) -> pa.Array:
        return arrays.from_texts(names).take(arrays.from_numpy(index))

    columns = [
        named([area.name], np.zeros_like(rows.period)),
        arrays.from_numpy(starts[rows.period]),
        named(volumes.brps, rows.brp),
        named(list(PORTFOLIOS), rows.portfolio),
        *map(arrays.from_numpy, (rows.wh, price_micros, amount_cents, fee_cents, *rows[3:])),
        named([each.name for each in area.timeline], terms[rows.period]),
        named([each.version for each in area.timeline], terms[rows.period]),
    ]
    amount_totals, fee_totals = (sum_by(rows.period, cents, len(starts)) for cents in (amount_cents, fee_cents))
    return pa.Table.from_arrays(columns, schema=SETTLEMENTS.schema), amount_totals.tolist(), fee_totals.tolist()


def _check_plausible(*cents: int) -> None:
    if max(map(abs, cents)) > limits.AMOUNT_CENTS:
        raise OverflowError
