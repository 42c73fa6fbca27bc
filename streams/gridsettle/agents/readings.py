"""The agent for readings, the one heavy topic. It reads in batches, which Faust's streams cannot."""

import time
from collections.abc import Iterable
from contextlib import suppress

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import KafkaError

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.offsets import stretch_of
from gridsettle.live.worker import Worker
from gridsettle.store import sources

_BATCH_MESSAGES = 20_000
_BATCH_BYTES = 8 << 20
_COMMIT_SECONDS = 1


class ReadingsAgent(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, cluster: Cluster, group: str, session_seconds: float, worker: Worker) -> None:
        self._topic, self._worker = cluster.topic("readings"), worker
        self._consumer = cluster.consumer(
            group_id=f"{group}.readings",
            session_timeout_ms=int(session_seconds * 1000),
            heartbeat_interval_ms=int(session_seconds * 100),
            fetch_max_bytes=_BATCH_BYTES,
            max_partition_fetch_bytes=_BATCH_BYTES // 4,
            fetch_max_wait_ms=100,
        )
        self._positions: dict[TopicPartition, int] = {}
        self._failure: Exception | None = None
        self.joined = False

    def leads(self) -> bool:
        """True for one worker of the group, except for a moment when it changes."""
        return TopicPartition(self._topic, 0) in self._positions

    async def on_partitions_revoked(self, _: Iterable[TopicPartition]) -> None:
        self._positions = {}

    async def on_partitions_assigned(self, assigned: Iterable[TopicPartition]) -> None:
        try:
            applied = await self._worker.read(sources.offsets)
        except Exception as error:
            # aiokafka would swallow it, and the worker would hold partition 0 without knowing that it leads.
            self._failure = error
            return
        for partition in self._consumer.assignment() & set(assigned):
            self._positions[partition] = applied.get(partition, 0)
            self._consumer.seek(partition, self._positions[partition])
        self.joined = True

    async def run(self) -> None:
        consumer, committed_at = self._consumer, 0.0
        consumer.subscribe([self._topic], listener=self)
        async with consumer:
            while True:
                fetched = await consumer.getmany(timeout_ms=1000, max_records=_BATCH_MESSAGES)
                if self._failure:
                    raise self._failure
                # No await may come between the fetch and this: a rebalance would move the positions.
                bounds = {
                    p: self._advance(p, records[0].offset, records[-1].offset + 1)
                    for p, records in fetched.items()
                }
                backlog = any(
                    until < (consumer.highwater(p) or 0) - len(fetched[p]) for p, (_, until) in bounds.items()
                )
                if not (stretches := [await stretch_of(consumer, p, *bounds[p], fetched[p]) for p in fetched]):
                    continue
                taken = await self._worker.take_stretches("readings", stretches, backlog=backlog)
                if taken.ahead:
                    await self.on_partitions_assigned(TopicPartition(*stretch[:2]) for stretch in taken.ahead)
                elif self._positions and (not backlog or time.monotonic() - committed_at > _COMMIT_SECONDS):
                    committed_at = time.monotonic()
                    # Only for tools that watch a group's lag, so a failure costs nothing.
                    with suppress(KafkaError):
                        await consumer.commit(dict(self._positions))

    def _advance(self, partition: TopicPartition, first: int, until: int) -> tuple[int, int]:
        if partition not in self._positions:
            return first, until
        since, self._positions[partition] = self._positions[partition], until
        return min(since, first), until
