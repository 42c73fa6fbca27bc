"""A worker's connection to Kafka."""

import asyncio
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiokafka.errors import KafkaConnectionError, KafkaError

from gridsettle.agents.batches import BatchAgent
from gridsettle.agents.cluster import Cluster
from gridsettle.agents.faust_app import App
from gridsettle.agents.lag_watch import Watch
from gridsettle.agents.outbox import Outbox
from gridsettle.agents.sending import send_facts
from gridsettle.agents.write_watch import WriteWatch
from gridsettle.live.fact_source import check_topics
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES
from gridsettle.model.lacks import Unseen
from gridsettle.model.outputs import OUTPUT_TOPICS
from gridsettle.rules.market import Market
from gridsettle.service.outside_inputs import no_telling
from gridsettle.service.rebuild import Rebuild
from gridsettle.service.running_topic import keep_sending_running
from gridsettle.store import settings

_BROKER_PATIENCE_SECONDS = 60
_SESSION_SECONDS = 6


class KafkaLink:
    def __init__(self, cluster: Cluster, group: str, worker: Worker, watch: Watch, outbox: Outbox) -> None:
        self._cluster, self._worker, self._watch, self._outbox = cluster, worker, watch, outbox
        self.writes = WriteWatch(cluster, outbox)
        self._readings = BatchAgent(cluster, "readings", f"{group}.readings", _SESSION_SECONDS, worker)
        # A member of Faust's group, so that one group has the offsets of all the other tables.
        self._meters = BatchAgent(cluster, "meters", group, _SESSION_SECONDS, worker)
        self._app = App(cluster, group, _SESSION_SECONDS, worker, watch)

    @classmethod
    @asynccontextmanager
    async def connected(
        cls, cluster: Cluster, worker: Worker, market: Market, restate: bool, *, follows: bool = False
    ) -> AsyncIterator["KafkaLink"]:
        """A store that lacks some of what was published is first rebuilt, so that no revision is made twice."""
        await worker.read(lambda tx: check_topics(tx, cluster.prefix))
        written = (*OUTPUT_TOPICS, *["market_data"] * follows)
        partitions = await cluster.prepare(_BROKER_PATIENCE_SECONDS, read=TABLES, write=written)
        async with Watch(cluster, partitions, worker) as watch, Outbox(cluster, partitions, worker) as outbox:
            try:
                await Rebuild(cluster, outbox.topics, worker, watch).run(market, only_if_needed=True)
            except TimeoutError:
                raise KafkaConnectionError(f"Kafka at {cluster.address} does not answer") from None
            await worker.adopt(market, restate=restate)
            # Workers share partitions exactly when they share a store.
            group = f"{cluster.prefix}.{await worker.read(lambda tx: settings.get(tx, 'id'))}"
            yield cls(cluster, group, worker, watch, outbox)

    def jobs(self) -> list[Coroutine[Any, Any, None]]:
        led = [self._watch.run(self.leads), self._outbox.run(self.leads)]
        led.append(keep_sending_running(self._cluster, self._worker, self.leads))
        return [self._app.run(), self._meters.run(), self._readings.run(), self.writes.run(), *led]

    def leads(self) -> bool:
        return self._readings.leads()

    def lag(self) -> dict[str, int] | None:
        is_ready = (
            all(each.joined for each in (self._readings, self._meters, self._app)) and not self.writes.is_stalled
        )
        return self._watch.lag if is_ready else None

    async def unseen(self) -> Unseen:
        with suppress(KafkaError, TimeoutError):
            if self._watch.lag is not None:
                return Unseen(unread=await self._watch.unread((await self._watch.ends())[1]))
        return no_telling("Kafka does not answer", "Bring Kafka back.")

    async def send_facts(self, table: str, area: str, payloads: Sequence[bytes]) -> None:
        async with self._cluster.producer() as producer:
            await send_facts(self._cluster, producer, ((table, area, payload) for payload in payloads))

    async def caught_up(self) -> None:
        while await self._watch.look():
            await asyncio.sleep(0.02)

    async def flush(self) -> None:
        await self._outbox.send()
