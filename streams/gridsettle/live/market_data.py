"""Take market data."""

from collections.abc import Sequence
from functools import partial

from gridsettle.live.intake import Intake
from gridsettle.live.timed import in_groups, periods_of, without_conflicts
from gridsettle.model.facts import MarketValue
from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.settle.market_data import MarketData
from gridsettle.settle.versions import Conflict
from gridsettle.store import facts


def take_market_data(intake: Intake) -> None:
    for area, given in in_groups(intake):
        series = list({fact.series for fact in given.values()})
        load = partial(facts.market_values, intake.tx, area.name, series=series)
        new = list(without_conflicts(intake, area, given, load, partial(_conflicts, area)).values())
        facts.add_market_values(intake.tx, new)
        # A formula may look one period back, so the period after changes too.
        spans = (periods_of(fact, area) for fact in new)
        intake.changed(area.name, (Span(span.start, span.end + area.period_seconds) for span in spans))


def _conflicts(area: Area, values: Sequence[MarketValue], span: Span) -> list[Conflict]:
    return MarketData(values, area.period_seconds, span).conflicts()
