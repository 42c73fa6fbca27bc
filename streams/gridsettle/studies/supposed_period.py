"""Ask the engine for the prices of a period that never was."""

from collections.abc import Mapping
from datetime import date
from fractions import Fraction

from gridsettle.model.periods import midnight
from gridsettle.model.units import WH_PER_MWH
from gridsettle.rules.area import Area
from gridsettle.rules.market import Overrides, load_market
from gridsettle.rules.period import Bid, Sample
from gridsettle.settle.prices import Priced, price_period

_AREA = "supposed"
_ANY_DAY = date(2000, 1, 1)


def area_under(rules: str, parameters: Mapping[str, object]) -> Area:
    return load_market([], Overrides(rules, parameters)).area(_AREA)


def latest_start(area: Area) -> int:
    """A period of the last terms that apply, and under which no parameter is without its value."""
    last = max(area.timeline, key=lambda terms: (terms.applies, len(terms.parameters), terms.since))
    return max(last.since, midnight(_ANY_DAY, area.clock.zone))


def priced(
    area: Area,
    start: int,
    *,
    system_mw: float,
    regulating_price: float,
    day_ahead: float,
    series: Mapping[str, float] | None = None,
) -> Priced:
    """One mFRR bid meets the system's imbalance, which is positive when long and never 0. Raises Lacking."""
    seconds = area.calendar.seconds_at(start)
    wh = max(round(abs(system_mw) * WH_PER_MWH * seconds / 3600), 1)
    bid = Bid("bid", "down" if system_mw > 0 else "up", wh, _as_written(regulating_price), "mfrr", "")
    values = {"day_ahead_price": day_ahead, "system_imbalance_mw": system_mw, **(series or {})}
    samples = {name: [Sample(seconds, _as_written(value))] for name, value in values.items()}
    return price_period(area, start, [bid], {start: samples})


def _as_written(value: float) -> Fraction:
    return Fraction(str(value))
