"""Estimate the period under way from the facts so far. It only reads."""

from contextlib import suppress
from decimal import Decimal

import numpy as np

from gridsettle.live.settling import stored_inputs
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.running import Position, Running
from gridsettle.model.units import mwh_text, price_text
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking, Period, Sample, Series
from gridsettle.settle.activations import activated, balancing_bids
from gridsettle.settle.imbalance import imbalances
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.prices import known_day_ahead, known_direction, price_period
from gridsettle.settle.volumes import Volumes, sum_volumes
from gridsettle.store.sql import Transaction


def running(tx: Transaction, area: Area, now: int, brp: str | None = None) -> Running:
    """With a `brp`, it has that position alone."""
    seconds = area.period_seconds
    start = now // seconds * seconds
    span = Span(start, start + seconds)
    inputs = stored_inputs(tx, area, span)
    activations = activated(inputs.activations, seconds, span)
    bids = balancing_bids(activations.get(start, ()))
    series = MarketData(inputs.market, seconds, Span(start - seconds, span.end)).series()
    series[start] = _so_far(series.get(start, {}), seconds)
    period = Period(start, seconds, area.clock.zone, area.terms_at(start).parameters, bids, series[start], {})
    day_ahead, priced, lacks = known_day_ahead(period), None, None
    try:
        priced = price_period(area, start, bids, series)
    except Lacking as lacking:
        lacks = lacking.detail if brp is None else f"no {lacking.name}"
    direction = priced.direction if priced else known_direction(period)
    if direction == "balanced" and not priced and not bids and not period.has("direction"):
        # No sign of regulation says little, where the inputs of the price have not come either.
        direction = None
    share, positions = None, []
    with suppress(OverflowError):
        volumes = sum_volumes(area, span, inputs, activations)
        share, positions = _share_heard(volumes, slice(None)), _positions(volumes, brp)
    return Running(
        area=area.name,
        start=utc_text(start),
        end=utc_text(span.end),
        as_of=utc_text(now),
        currency=area.currency,
        direction=direction,
        price_short=price_text(priced.tariff.short) if priced else None,
        price_long=price_text(priced.tariff.long) if priced else None,
        day_ahead_price=None if day_ahead is None else price_text(day_ahead),
        lacks=lacks,
        share_heard=share,
        positions=positions,
    )


def _so_far(series: Series, seconds: int) -> Series:
    """A series by the minute counts as if the minutes that have come filled the period."""
    filled = {}
    for name, samples in series.items():
        covered = sum(sample.seconds for sample in samples)
        filled[name] = [Sample(s.seconds * seconds, s.value) for s in samples] if covered < seconds else samples
    return filled


def _positions(volumes: Volumes, brp: str | None) -> list[Position]:
    rows = imbalances(volumes, priced=np.array([True]), two_portfolios=np.array([False]))
    energy = {"imbalance_mwh": rows.wh} | {
        f"{name}_mwh": getattr(rows, f"{name}_wh")
        for name in ("production", "consumption", "scheduled", "activated")
    }
    return [
        Position(
            brp=volumes.brps[index],
            missing_meters=int(rows.missing_meters[row]),
            share_heard=_share_heard(volumes, slice(index, index + 1)),
            **{name: mwh_text(int(wh[row])) for name, wh in energy.items()},
        )
        for row, index in enumerate(rows.brp.tolist())
        if brp in (None, volumes.brps[index])
    ]


def _share_heard(volumes: Volumes, brps: slice) -> str | None:
    """Rounded down, so that 1 means all."""
    sides = (volumes.production, volumes.consumption)
    read, valid = (sum(int(getattr(side, name)[0, brps].sum()) for side in sides) for name in ("read", "valid"))
    return str(Decimal(read * 1000 // valid).scaleb(-3)) if valid else None
