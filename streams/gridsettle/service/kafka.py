"""A worker's connection to Kafka."""

import asyncio
import logging
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from aiokafka.errors import KafkaConnectionError

from gridsettle.agents.app import App
from gridsettle.agents.cluster import Cluster
from gridsettle.agents.outbox import Outbox
from gridsettle.agents.readings import ReadingsAgent
from gridsettle.agents.watch import Watch
from gridsettle.live.worker import Worker
from gridsettle.rules.market import Market
from gridsettle.service.rebuild import Rebuild
from gridsettle.store import settings

log = logging.getLogger(__name__)

_BROKER_PATIENCE_SECONDS = 60
_SESSION_SECONDS = 6


class KafkaLink:
    def __init__(self, cluster: Cluster, group: str, worker: Worker, watch: Watch) -> None:
        self._watch, self._outbox = watch, Outbox(cluster, worker)
        self._readings = ReadingsAgent(cluster, group, _SESSION_SECONDS, worker)
        self._app = App(cluster, group, _SESSION_SECONDS, worker, watch)

    @classmethod
    @asynccontextmanager
    async def connected(
        cls, cluster: Cluster, worker: Worker, market: Market, restate: bool
    ) -> AsyncIterator["KafkaLink"]:
        """A store that lacks some of what was published is first rebuilt, so that no revision is made twice."""
        partitions = await cluster.prepare(_BROKER_PATIENCE_SECONDS)
        watch = Watch(cluster, partitions, worker)
        async with watch.consumer:
            rebuild = Rebuild(cluster, partitions, worker, watch)
            if await rebuild.is_needed():
                log.warning("the output topics hold messages that this store lacks; rebuilding it first")
                await rebuild.run(market)
            await worker.adopt(market, restate=restate)
            try:
                await watch.look()
            except TimeoutError:
                raise KafkaConnectionError(f"Kafka at {cluster.address} does not answer") from None
            # Workers share partitions exactly when they share a store.
            link = cls(
                cluster, f"{cluster.prefix}.{await worker.read(lambda tx: settings.get(tx, 'id'))}", worker, watch
            )
            async with link._outbox.producer:
                yield link

    def jobs(self) -> list[Coroutine[Any, Any, None]]:
        return [self._app.run(), self._readings.run(), self._watch.run(self.leads), self._outbox.run(self.leads)]

    def leads(self) -> bool:
        return self._readings.leads()

    def lag(self) -> dict[str, int] | None:
        return self._watch.lag if self._readings.joined and self._app.joined else None

    async def caught_up(self) -> None:
        while await self._watch.look():
            await asyncio.sleep(0.02)

    async def flush(self) -> None:
        await self._outbox.send()
