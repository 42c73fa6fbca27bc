"""Play a simulated market to a running service, a period at a time, on a clock that skips the waiting."""

import asyncio
from collections import defaultdict
from contextlib import AsyncExitStack
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.sending import send_facts
from gridsettle.live.engine import wall_clock_ms
from gridsettle.model.periods import Span, local_time, midnight
from gridsettle.readers.as_messages import Outgoing, feed
from gridsettle.readers.sources import Sources
from gridsettle.rules.area import Area
from gridsettle.rules.market import load_market
from gridsettle.service.inbox.intake import deliveries
from gridsettle.service.serving import Service
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation

_PAUSE_SECONDS = 0.04
_WATCHED_PAUSE_SECONDS = 3
_QUICK_PERIODS = 64
_LATE_EVERY, _PERIODS_LATE = 5, 4


class SkippingClock:
    def __init__(self, moment: int) -> None:
        self.skip_to(moment)

    def skip_to(self, moment: int) -> None:
        self._offset_ms = moment * 1000 - wall_clock_ms()

    def now_ms(self) -> int:
        return wall_clock_ms() + self._offset_ms


@dataclass(frozen=True)
class Playback:
    """`simulation` gives the market and its first day. Its files are written to `folder`, a week at a time.

    When it is `watched`, it slows down once there is something to see, and now and then a reading comes late.
    """

    simulation: Simulation
    folder: Path
    area: Area
    span: Span
    watched: bool

    async def play(self, service: Service, cluster: Cluster | None, clock: SkippingClock) -> None:
        """Each fact is sent in the period by whose end it would be known."""
        seconds, known_until = self.area.calendar.seconds_at(self.span.start), self.span.start
        by_period: defaultdict[int, list[Outgoing]] = defaultdict(list)
        async with AsyncExitStack() as stack:
            producer = cluster and await stack.enter_async_context(cluster.producer())
            for number, start in enumerate(range(self.span.start, self.span.end, seconds)):
                if start >= known_until:
                    known_until, week = await asyncio.to_thread(self._week_from, start)
                    for fact in week:
                        by_period[max((fact.due - 1) // seconds * seconds, start)].append(fact)
                facts, later = by_period.pop(start, []), start + _PERIODS_LATE * seconds
                if self.watched and number % _LATE_EVERY == 0 and later < self.span.end:
                    late = next(n for n, fact in enumerate(facts) if fact.table == "readings")
                    by_period[later].append(facts.pop(late))
                if cluster and service.kafka:
                    await send_facts(cluster, producer, (fact[:3] for fact in facts))
                    await service.kafka.caught_up()
                else:
                    for delivery in deliveries(facts):
                        await service.worker.take(delivery)
                clock.skip_to(start + seconds)
                await service.worker.settle()
                slow = self.watched and number >= _QUICK_PERIODS
                await asyncio.sleep(_WATCHED_PAUSE_SECONDS if slow else _PAUSE_SECONDS)

    def _week_from(self, start: int) -> tuple[int, list[Outgoing]]:
        """Where it ends, and its facts."""
        zone = self.area.clock.zone
        first, last = (local_time(moment, zone).date() for moment in (start, self.span.end - 1))
        week = replace(self.simulation, first_day=first, days=min(7, (last - first).days + 1))
        sources = Sources(write_folder(week, self.folder, "parquet"))
        facts = list(feed(sources, load_market(sources.market_files), runs=False))
        return midnight(first + timedelta(week.days), zone), facts
