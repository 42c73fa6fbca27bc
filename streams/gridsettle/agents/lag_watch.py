"""Compare the store's offsets with the topics': measure the lag, and read what no agent has delivered."""

import asyncio
import logging
import time
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack, aclosing
from typing import Self

from aiokafka import TopicPartition
from aiokafka.errors import KafkaError

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.offsets import check_available, read_stretches
from gridsettle.agents.unapplied import peeker, unread
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES
from gridsettle.model.lacks import Unread
from gridsettle.store import sources

log = logging.getLogger("gridsettle.agents.watch")

_LOOK_SECONDS = 1
_ANSWER_SECONDS = 10
_STALLED_SECONDS = 3
_TURN_SECONDS = 30
_STALLED_MESSAGES = 10_000

Offsets = dict[TopicPartition, int]


class Watch:
    """`lag` is by table. It is None until the broker has answered, and while it does not."""

    def __init__(self, cluster: Cluster, partitions: Mapping[str, list[TopicPartition]], worker: Worker) -> None:
        self.lag: dict[str, int] | None = None
        self._topics = {cluster.topic(table): table for table in TABLES}
        self._partitions = {partition for table in TABLES for partition in partitions[table]}
        self._worker = worker
        self.consumer = cluster.consumer(fetch_max_wait_ms=100, metadata_max_age_ms=30_000)
        self._peeker, self._peeking = peeker(cluster), asyncio.Lock()
        self._stack = AsyncExitStack()
        self._filling = asyncio.Lock()
        self._behind_since: dict[tuple[TopicPartition, int], float] = {}
        self._moved_at: dict[str, float] = {}

    async def __aenter__(self) -> Self:
        async with AsyncExitStack() as stack:
            for consumer in (self.consumer, self._peeker):
                stack.push_async_callback(consumer.stop)
                await consumer.start()
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def run(self, leads: Callable[[], bool]) -> None:
        while True:
            await asyncio.sleep(_LOOK_SECONDS)
            try:
                behind = await self.look()
                stalled = self.stalled(behind, time.monotonic())
                for partition in stalled:
                    if leads():
                        until = min(behind[partition][1], behind[partition][0] + _STALLED_MESSAGES)
                        await self.fill(self._topics[partition.topic], partition, until)
            except (KafkaError, TimeoutError) as error:
                if self.lag is not None:
                    log.warning("Kafka does not answer: %r", error)
                self.lag = None

    def stalled(self, behind: Mapping[TopicPartition, tuple[int, int]], now: float) -> list[TopicPartition]:
        """A partition with a long backlog may only await its turn, so it gets longer while its topic moves."""
        known = self._behind_since
        self._moved_at |= {p.topic: now for p, (at, _) in behind.items() if (p, at) not in known}
        moving = {topic for topic, at in self._moved_at.items() if now - at < _STALLED_SECONDS}
        self._behind_since = {(p, at): known.get((p, at), now) for p, (at, _) in behind.items()}
        return [
            p
            for p, (at, end) in behind.items()
            if now - self._behind_since[p, at]
            >= (_TURN_SECONDS if p.topic in moving and end - at > _STALLED_MESSAGES else _STALLED_SECONDS)
        ]

    async def look(self) -> dict[TopicPartition, tuple[int, int]]:
        """The applied offset and the end of each partition that is behind. Raises OffsetsGone."""
        for topic in self._topics:
            self._partitions.update(
                TopicPartition(topic, n) for n in self.consumer.partitions_for_topic(topic) or ()
            )
        partitions = sorted(self._partitions)
        # In this order, since all three only grow.
        async with asyncio.timeout(_ANSWER_SECONDS):
            firsts = await self.consumer.beginning_offsets(partitions)
        stored = await self._worker.read(sources.offsets)
        ends, written = await self.ends()
        lag, behind = dict.fromkeys(TABLES, 0), {}
        for partition in partitions:
            applied, end = stored.get(partition, 0), ends[partition]
            check_available(partition, applied, firsts[partition], written[partition])
            lag[self._topics[partition.topic]] += written[partition] - applied
            if applied < end:
                behind[partition] = applied, end
        self.lag = lag
        return behind

    async def ends(self) -> tuple[Offsets, Offsets]:
        """Of each partition: where its first open transaction starts, if any, and its end."""
        async with asyncio.timeout(_ANSWER_SECONDS):
            partitions = sorted(self._partitions)
            return await self.consumer.end_offsets(partitions), await self._peeker.end_offsets(partitions)

    async def unread(self, written: Offsets) -> list[Unread]:
        """What the store has not applied before these ends."""
        stable, _ = await self.ends()
        applied = await self._worker.read(sources.offsets)
        tables = {partition: self._topics[partition.topic] for partition in written}
        async with self._peeking, asyncio.timeout(_ANSWER_SECONDS):
            return await unread(self._peeker, tables, applied, stable, written)

    async def fill(self, table: str, partition: TopicPartition, until: int) -> None:
        """Applies the partition from where the store stands, to at least `until`."""
        async with self._filling:
            since = (await self._worker.read(sources.offsets)).get(partition, 0)
            async with aclosing(read_stretches(self.consumer, partition, since, until)) as stretches:
                async for stretch in stretches:
                    await self._worker.take_stretches(table, [stretch], backlog=stretch.until < until)

    async def fill_all(self) -> None:
        """Applies all that the topics hold now. Meters go first, so that readings need not be moved later."""
        behind = await self.look()
        for partition in sorted(behind, key=lambda each: TABLES.index(self._topics[each.topic])):
            await self.fill(self._topics[partition.topic], partition, behind[partition][1])
