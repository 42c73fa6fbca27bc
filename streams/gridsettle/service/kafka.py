"""A worker's connection to Kafka."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from gridsettle.agents.app import App
from gridsettle.agents.cluster import Cluster
from gridsettle.agents.outbox import Outbox
from gridsettle.agents.readings import ReadingsAgent
from gridsettle.agents.watch import Watch
from gridsettle.live.worker import Worker
from gridsettle.store import settings

_BROKER_PATIENCE_SECONDS = 60
_SESSION_SECONDS = 6


class KafkaLink:
    def __init__(self, cluster: Cluster, group: str, worker: Worker, watch: Watch) -> None:
        self._watch, self._outbox = watch, Outbox(cluster, worker)
        self._readings = ReadingsAgent(cluster, group, _SESSION_SECONDS, worker)
        self._app = App(cluster, group, _SESSION_SECONDS, worker, watch)

    @classmethod
    @asynccontextmanager
    async def connected(cls, cluster: Cluster, worker: Worker) -> AsyncIterator["KafkaLink"]:
        watch = Watch(cluster, await cluster.prepare(_BROKER_PATIENCE_SECONDS), worker)
        # Workers share partitions exactly when they share a store.
        group = f"{cluster.prefix}.{await worker.read(lambda tx: settings.get(tx, 'id'))}"
        link = cls(cluster, group, worker, watch)
        async with watch.consumer, link._outbox.producer:
            await watch.look()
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
