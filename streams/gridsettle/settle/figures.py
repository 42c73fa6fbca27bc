"""Settle a span of one area. This is the one way from inputs to figures, live and in replay."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.periods import Span
from gridsettle.model.records import (
    ACCOUNT,
    GRID_AREAS,
    GRID_KINDS,
    KINDS,
    PRICES,
    REMUNERATIONS,
    SETTLEMENTS,
    SUPPLIERS,
    Figures,
    Kind,
    Waiting,
)
from gridsettle.model.units import Flags, Ints, magnitude, sum_by
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking
from gridsettle.settle.amounts import amounts, fees
from gridsettle.settle.grid_losses import Grid
from gridsettle.settle.imbalance import PORTFOLIOS, imbalances
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.prices import DIRECTIONS, Owed, PricedPeriods, Tariff, price_period
from gridsettle.settle.published_prices import price_published
from gridsettle.settle.suppliers import sum_suppliers
from gridsettle.settle.volumes import Inputs, Volumes, sum_volumes

_NO_GRID = {kind: kind.table([]) for kind in GRID_KINDS}


def settle(area: Area, span: Span, inputs: Inputs) -> Figures:
    """Every period of the span that a fact touches gets its records, or waits.

    The span is of whole periods. Memory grows with its periods times the BRPs, so take history in parts.
    """
    try:
        return _settle(area, span, inputs)
    except OverflowError:
        pass
    # Absurd inputs hold up their own period only, so find it.
    if (count := area.calendar.count(span)) < 2:
        waiting = Waiting(area.name, span.start, "plausible figures", "an amount is too large to be right")
        return Figures({kind: kind.table([]) for kind in KINDS}, [waiting])
    a, b = (settle(area, half, inputs) for half in area.calendar.cut(span, -(-count // 2)))
    return Figures(
        {kind: pa.concat_tables([a.tables[kind], b.tables[kind]]) for kind in KINDS}, a.waiting + b.waiting
    )


def _settle(area: Area, span: Span, inputs: Inputs) -> Figures:
    calendar = area.calendar
    starts = calendar.starts(span)
    market = MarketData(inputs.market, calendar, calendar.with_period_before(span))
    capacity_cents = market.capacity_cents()
    regulation = inputs.regulation(area, span)
    volumes = sum_volumes(area, span, inputs, regulation.own)
    faults = volumes.grid.faults() if volumes.grid else {}

    has_activations = np.isin(starts, list(regulation.own))
    has_facts = np.isin(starts, [*capacity_cents]) | np.isin(starts, calendar.start_of(market.standing.start))
    priced, waiting = PricedPeriods(len(starts)), []
    price_published(area, starts, market, ~np.isin(starts, [*regulation.starts(), *starts[list(faults)]]), priced)
    others = starts[(volumes.touched | has_activations | has_facts) & ~priced.is_priced]
    series = market.series(np.concatenate([others, calendar.start_of(others - 1)]))
    for index, start in zip(starts.searchsorted(others).tolist(), others.tolist(), strict=True):
        try:
            if index in faults:
                raise faults[index]
            priced.put(index, price_period(area, start, regulation.bids(start), series))
        except Lacking as lacking:
            waiting.append(Waiting(area.name, start, lacking.name, lacking.detail))
    return Figures(_tables(area, starts, volumes, priced, capacity_cents), waiting)


def _tables(
    area: Area, starts: Ints, volumes: Volumes, priced: PricedPeriods, capacity_cents: Mapping[int, int]
) -> dict[Kind, pa.Table]:
    terms = area.terms_index(starts)

    def table(kind: Kind, period: Ints, *columns: Ints | pa.Array) -> pa.Table:
        """With a row for each of `period`, which indexes the starts."""
        rules = ([each.name for each in area.timeline], [each.version for each in area.timeline])
        versions = (_named(names, terms[period]) for names in rules if kind is not ACCOUNT)
        return _table(kind, area, starts[period], *columns, *versions)

    two_portfolios = priced.tariffs[:, Tariff._fields.index("two_portfolios")] != 0
    rows = imbalances(volumes, priced.is_priced, two_portfolios)
    price_micros, amount_cents = amounts(rows, priced.tariffs)
    fee_cents = fees(rows, area.timeline, terms)
    whose = _named(volumes.brps, rows.brp), _named(PORTFOLIOS, rows.portfolio)

    owed = [(index, *figures) for index, own in priced.providers.items() for figures in own.values()]
    owed_in, *owed_figures = np.array(owed, np.int64).reshape(-1, 1 + len(Owed._fields)).T
    providers = arrays.from_texts([bsp for own in priced.providers.values() for bsp in own])

    periods = np.flatnonzero(priced.is_priced)
    up_wh, down_wh, cost_cents = (sum_by(owed_in, column, len(starts))[periods] for column in owed_figures)
    _check_plausible(*map(magnitude, (amount_cents, fee_cents, owed_figures[-1], cost_cents)))
    income, fee_income = (sum_by(rows.period, cents, len(starts))[periods] for cents in (-amount_cents, fee_cents))
    capacity = np.zeros(len(starts), np.int64)
    for start, cents in capacity_cents.items():
        if start >= starts[0] and area.terms_at(start).parameters["capacity_costs"] == "account":
            capacity[starts.searchsorted(start)] = cents
    direction = _named(DIRECTIONS, priced.direction[periods])
    day_ahead = arrays.only_where(
        priced.has_day_ahead[periods], arrays.from_numpy(priced.day_ahead_micros[periods])
    )
    return {
        PRICES: table(PRICES, periods, direction, up_wh, down_wh, *priced.tariffs[periods, :2].T, day_ahead),
        SETTLEMENTS: table(
            SETTLEMENTS, rows.period, *whose, rows.wh, price_micros, amount_cents, fee_cents, *rows[3:]
        ),
        REMUNERATIONS: table(REMUNERATIONS, owed_in, providers, *owed_figures),
        ACCOUNT: table(ACCOUNT, periods, income, cost_cents, fee_income, capacity[periods]),
        **(_grid_tables(area, starts, volumes.grid, priced.is_priced) if volumes.grid else _NO_GRID),
    }


def _grid_tables(area: Area, starts: Ints, grid: Grid, is_priced: Flags) -> dict[Kind, pa.Table]:
    def table(kind: Kind, keys: Sequence[Sequence[str]], present: Flags, *figures: Ints) -> pa.Table:
        period, column = np.nonzero(present & is_priced[:, np.newaxis])
        names = (_named(each, column) for each in keys)
        return _table(kind, area, starts[period], *names, *(each[period, column] for each in figures))

    energy = (grid.production_wh, grid.consumption_wh, grid.net_import_wh, grid.loss_wh)
    suppliers = sum_suppliers(grid)
    return {
        GRID_AREAS: table(GRID_AREAS, [grid.names], grid.present, *energy, grid.missing_meters),
        SUPPLIERS: table(SUPPLIERS, list(zip(*suppliers.keys, strict=True)), *suppliers[1:]),
    }


def _table(kind: Kind, area: Area, starts: Ints, *columns: Ints | pa.Array) -> pa.Table:
    cells = (_named([area.name], np.zeros_like(starts)), starts, *columns)
    whole = [arrays.from_numpy(column) if isinstance(column, np.ndarray) else column for column in cells]
    return pa.Table.from_arrays(whole, schema=kind.schema)


def _named(names: Sequence[str | None], index: Ints) -> pa.Array:
    return arrays.from_cells(names, pa.string()).take(arrays.from_numpy(index))


def _check_plausible(*cents: int) -> None:
    if max(map(abs, cents)) > limits.AMOUNT_CENTS:
        raise OverflowError
