"""Take market data. A download that comes again corrects itself."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

from gridsettle.live.handlers.overlaps import in_groups, periods_of, without_conflicts
from gridsettle.live.intake import Intake, warn_once
from gridsettle.model.facts import MarketValue
from gridsettle.model.messages import MarketDataMessage
from gridsettle.model.periods import Span, hull
from gridsettle.rules.area import Area
from gridsettle.rules.series_names import doubt_about_series
from gridsettle.settle.coupling import SHARED_SERIES
from gridsettle.settle.market_data import MarketData, MarketValues
from gridsettle.settle.versions import Conflict
from gridsettle.store import facts

# Both by the index of the message.
Given = dict[int, MarketValue]
Downloaded = dict[int, MarketDataMessage]


def take_market_data(intake: Intake) -> None:
    for area, given in in_groups(intake):
        series = list({fact.series for fact in given.values()})
        for doubt in filter(None, (doubt_about_series(name, area) for name in series)):
            warn_once(f"{area.name}: {doubt}")
        payloads = intake.delivery.payloads
        named = {
            index: MarketDataMessage.parse(payloads[index]) for index in given if b'"source"' in payloads[index]
        }
        downloaded = {index: message for index, message in named.items() if message.source}
        for some in _by_edition(given, downloaded):
            _take(intake, area, series, _corrected(intake, area, some, downloaded), downloaded)


def _by_edition(given: Given, downloaded: Downloaded) -> Iterator[Given]:
    """In their order, so that a later edition finds the earlier one stored."""
    for _, indexes in groupby(given, lambda index: index in downloaded and downloaded[index].edition):
        yield {index: given[index] for index in indexes}


def _corrected(intake: Intake, area: Area, given: Given, downloaded: Downloaded) -> Given:
    """Removes what a source's earlier edition said otherwise, and leaves out what its later one has corrected."""
    if downloaded.keys().isdisjoint(given):
        return given
    span, kept = hull([periods_of(fact, area) for fact in given.values()]), dict(given)
    stored = {(*each[1:4], each.version): each for each in facts.market_values(intake.tx, area.name, span)}
    editions, outdated = facts.editions(intake.tx, area.name, span), []
    for index in downloaded.keys() & given.keys():
        fact, message = given[index], downloaded[index]
        edition, seconds = editions.get((fact.start, fact.series, fact.version, message.source), (0, 0))
        if old := stored.get((fact.series, fact.start, seconds, fact.version)):
            if edition > message.edition:
                del kept[index]
            elif edition < message.edition and (old != fact or message.dropped):
                outdated.append(old)
        if message.dropped:
            kept.pop(index, None)
    facts.remove_market_values(intake.tx, outdated)
    note_changed(intake, area, outdated)
    return kept


def _take(intake: Intake, area: Area, series: list[str], given: Given, downloaded: Downloaded) -> None:
    load = partial(facts.market_values, intake.tx, area.name, series=series)
    new = list(without_conflicts(intake, area, given, load, partial(_conflicts, area)).values())
    facts.add_market_values(intake.tx, new)
    note_changed(intake, area, new)
    if indexes := downloaded.keys() & given.keys():
        stored = set(load(hull([periods_of(given[index], area) for index in indexes])))
        accepted = ((given[index], downloaded[index]) for index in indexes if given[index] in stored)
        facts.put_editions(intake.tx, [(fact, message.source, message.edition) for fact, message in accepted])


def note_changed(intake: Intake, area: Area, values: Sequence[MarketValue]) -> None:
    # A formula may look one period back, so the period after changes too.
    intake.changed(area.name, (periods_of(fact, area) for fact in values), felt_after=True)
    intake.changed_in_coupling(area.name, (periods_of(v, area) for v in values if v.series in SHARED_SERIES))


def _conflicts(area: Area, values: Sequence[MarketValue], span: Span) -> list[Conflict]:
    return MarketData(MarketValues.of(values), area.calendar, span).conflicts()
