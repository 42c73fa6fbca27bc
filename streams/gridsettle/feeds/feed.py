"""Which source serves an area."""

from dataclasses import replace
from typing import NamedTuple
from zoneinfo import ZoneInfo

from gridsettle.feeds.entsoe import ENTSOE
from gridsettle.feeds.source import STACKS, Source
from gridsettle.model.calendar import Calendar
from gridsettle.model.limits import PRICE_DECIMALS
from gridsettle.model.periods import MINUTE, Clock
from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.rules import plugins
from gridsettle.rules.known_areas import KnownArea, known_area


class Feed(NamedTuple):
    """One area at one source."""

    area: str
    source: Source
    home: KnownArea

    @property
    def clock(self) -> Clock:
        return Clock(ZoneInfo(self.home.timezone), Calendar.of(self.source.period_minutes))

    @property
    def period_seconds(self) -> int:
        return self.source.period_minutes * MINUTE

    def without_stacks(self) -> "Feed":
        topics = {name: datasets for name, datasets in self.source.topics.items() if name != STACKS}
        return self._replace(source=replace(self.source, topics=topics))

    @property
    def as_published(self) -> dict[str, object]:
        """The area's table of a market file, where the user has none."""
        clock = {"timezone": self.home.timezone, "period_minutes": self.source.period_minutes}
        rules = {"rules": "published", "parameters": {"price_decimals": PRICE_DECIMALS}}
        return {**clock, "currency": self.home.currency, **rules}


def sources() -> dict[str, Source]:
    offers = {ENTSOE.name: {"gridsettle": ENTSOE}}
    for owner, module in plugins.modules("sources").items():
        # A plug-in may have a module of this name for ends of its own.
        for source in (each for each in getattr(module, "SOURCES", ()) if isinstance(each, Source)):
            offers.setdefault(source.name, {})[owner] = source
    return {name: plugins.the_one(f"the source {name!r}", owners) for name, owners in sorted(offers.items())}


def feed_of(area: str, source: str | None = None) -> Feed:
    """By default from the area's own operator, and from ENTSO-E where that has no service that we know."""
    known, name = sources(), area.strip().upper()
    serving = [each for each in known.values() if name in each.areas]
    if not serving or not (home := known_area(name)):
        areas = {name for each in known.values() for name in each.areas}
        raise Refusal(f"no source has prices of {quoted(area)}; {suggestion(name, areas)}")
    if source is None:
        if zones := sorted(zone for each in known.values() for zone in each.home_of if zone[:-1] == name):
            raise Refusal(f"{name} has its prices by bidding zone; choose from {', '.join(zones)}")
        return Feed(name, next((each for each in serving if name in each.home_of), ENTSOE), home)
    if source.lower() not in known:
        raise Refusal(f"--source: {quoted(source)} is unknown; {suggestion(source, known)}")
    if name not in known[source.lower()].areas:
        raise Refusal(f"--source: {source} has no prices of {name}; choose {' or '.join(s.name for s in serving)}")
    return Feed(name, known[source.lower()], home)
