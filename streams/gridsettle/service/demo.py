"""Play a simulated market to a running service, a period at a time, on a clock that skips the waiting."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from contextlib import AsyncExitStack

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.sending import send_facts
from gridsettle.formats.feed import Outgoing
from gridsettle.live.engine import wall_clock_ms
from gridsettle.model.periods import Span
from gridsettle.service.inbox import deliveries
from gridsettle.service.serving import Service


class SkippingClock:
    def __init__(self, moment: int) -> None:
        self.skip_to(moment)

    def skip_to(self, moment: int) -> None:
        self._offset_ms = moment * 1000 - wall_clock_ms()

    def now_ms(self) -> int:
        return wall_clock_ms() + self._offset_ms


async def play(
    service: Service,
    cluster: Cluster | None,
    clock: SkippingClock,
    facts: Iterable[Outgoing],
    span: Span,
    period_seconds: int,
    pause_seconds: float,
) -> None:
    """Each fact is sent in the period by whose end it would be known."""
    by_period = defaultdict(list)
    for fact in facts:
        by_period[max((fact.due - 1) // period_seconds * period_seconds, span.start)].append(fact)
    async with AsyncExitStack() as stack:
        producer = cluster and await stack.enter_async_context(cluster.producer())
        for start in range(span.start, span.end, period_seconds):
            if cluster and service.kafka:
                await send_facts(cluster, producer, (fact[:3] for fact in by_period[start]))
                await service.kafka.caught_up()
            else:
                for delivery in deliveries(by_period[start]):
                    await service.worker.take(delivery)
            clock.skip_to(start + period_seconds)
            await service.worker.settle()
            await asyncio.sleep(pause_seconds)
