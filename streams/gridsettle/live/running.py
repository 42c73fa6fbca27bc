"""Estimate the period under way from the facts so far. It only reads."""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from gridsettle.live.settling import stored_inputs
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.running import Position, Running
from gridsettle.model.units import mwh_text, price_text
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.rules.period import Bid, Lacking, Period, Sample, Series
from gridsettle.settle.imbalance import imbalances
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.prices import known_day_ahead, known_direction, price_period
from gridsettle.settle.volumes import Volumes, sum_volumes
from gridsettle.store import followed
from gridsettle.store.sql import Transaction


class _Prices(NamedTuple):
    direction: str | None
    short_micros: int | None = None
    long_micros: int | None = None
    lacking: Lacking | None = None


def running(tx: Transaction, market: Market, area: Area, now: int, brp: str | None = None) -> Running:
    """With a `brp`, it has that position alone, and names no bid."""
    calendar, span = area.calendar, area.calendar.period(now)
    start, seconds = span.start, span.end - span.start
    inputs = stored_inputs(tx, market, area, span)
    regulation = inputs.regulation(area, span)
    series = MarketData(inputs.market, calendar, calendar.with_period_before(span)).series()
    series[start] = _so_far(series.get(start, {}), seconds)

    def period(bids: list[Bid]) -> Period:
        return Period(start, seconds, area.clock.zone, area.terms_at(start).parameters, bids, series[start], {})

    bids: list[Bid] = []
    try:
        priced = price_period(area, start, bids := regulation.bids(start), series)
        prices = _Prices(priced.direction, priced.tariff.short, priced.tariff.long)
    except Lacking as lacking:
        prices = _operators_estimate(tx, area, span) or _Prices(_evident_direction(period(bids)), lacking=lacking)
    share, positions = None, []
    with suppress(OverflowError):
        volumes = sum_volumes(area, span, inputs, regulation.own)
        share, positions = _share_heard(volumes, slice(None)), _positions(volumes, brp)
    return Running(
        area=area.name,
        start=utc_text(start),
        end=utc_text(span.end),
        as_of=utc_text(now),
        currency=area.currency,
        direction=prices.direction,
        price_short=_price_text(prices.short_micros),
        price_long=_price_text(prices.long_micros),
        day_ahead_price=_price_text(known_day_ahead(period(bids))),
        lacks=prices.lacking and (prices.lacking.detail if brp is None else f"no {prices.lacking.name}"),
        share_heard=share,
        positions=positions,
    )


def _operators_estimate(tx: Transaction, area: Area, span: Span) -> _Prices | None:
    if (feed := followed.status(tx, area.name)) and feed.glimpse and feed.glimpse.moment in span:
        return _Prices(feed.glimpse.direction, feed.glimpse.price_micros, feed.glimpse.price_micros)
    return None


def _evident_direction(period: Period) -> str | None:
    """No sign of regulation says little, where the inputs of the price have not come either."""
    direction = known_direction(period)
    return direction if direction != "balanced" or period.has("direction") else None


def _price_text(micros: int | None) -> str | None:
    return None if micros is None else price_text(micros)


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
