"""The agent for a heavy topic, meters or readings. It reads in batches, which Faust's streams cannot."""

import asyncio
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import NamedTuple

from aiokafka import ConsumerRebalanceListener, TopicPartition
from aiokafka.errors import KafkaError

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.offsets import stretch_of
from gridsettle.agents.private_members import give_bare_records
from gridsettle.live.engine import Stretch, Taken
from gridsettle.live.worker import Worker
from gridsettle.store import sources

_FETCH_BYTES = 12 << 20
_BATCH_BYTES = 12 << 20
# Between these, a batch may have as many messages as are stored in `_BATCH_SECONDS`. A meter row can take long,
# since it moves its meter's stored days.
_LEAST_LIMIT, _MOST_LIMIT = {"meters": 1000, "readings": 20_000}, 100_000
_BATCH_SECONDS = 1
# Fewer than these are not worth another thread.
_FEW_MESSAGES = 1000
_STRETCH_MESSAGES = 2500
_BACKLOG_MESSAGES = 40_000
_COMMIT_SECONDS = 1
_LOOK_MS = 10
_SILENT_SECONDS = 5


class _Batch(NamedTuple):
    """`positions` are the consumer's after it, and `waiting` how many more messages Kafka is known to have."""

    stretches: list[Stretch]
    positions: dict[TopicPartition, int]
    messages: int
    waiting: int
    backlog: bool


class BatchAgent(ConsumerRebalanceListener):  # type: ignore[misc]
    def __init__(self, cluster: Cluster, table: str, group: str, session_seconds: float, worker: Worker) -> None:
        self._table, self._topic, self._worker = table, cluster.topic(table), worker
        self._consumer = cluster.consumer(
            group_id=group,
            session_timeout_ms=int(session_seconds * 1000),
            heartbeat_interval_ms=int(session_seconds * 100),
            fetch_max_bytes=_FETCH_BYTES,
            max_partition_fetch_bytes=_FETCH_BYTES // 6,
            fetch_max_wait_ms=100,
        )
        self._positions: dict[TopicPartition, int] = {}
        self._heard_at: dict[TopicPartition, float] = {}
        self._failure: Exception | None = None
        self._limit, self._committed_at = _LEAST_LIMIT[table], 0.0
        self._backlog = self._stored_backlog = False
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
        self._consumer.subscribe([self._topic], listener=self)
        async with self._consumer:
            give_bare_records(self._consumer)
            batch = None
            while True:
                batch = await self._take(batch or await self._fetch(timeout_ms=1000))

    async def _take(self, batch: _Batch | None) -> _Batch | None:
        """Returns the next batch, if there is one. It is read while the store is busy with this one."""
        if batch is None:
            return None
        storing = asyncio.create_task(self._store(batch))
        try:
            await asyncio.sleep(0)
            following = await self._fetch(timeout_ms=0, is_busy=lambda: not storing.done())
            taken = await storing
        finally:
            storing.cancel()
        if taken.ahead:
            gaps = {TopicPartition(*stretch[:2]) for stretch in taken.ahead}
            await self.on_partitions_assigned(gaps.union(following.positions) if following else gaps)
            return None
        if not following or time.monotonic() - self._committed_at > _COMMIT_SECONDS:
            await self._commit(batch)
        return following

    async def _store(self, batch: _Batch) -> Taken:
        began = time.perf_counter()
        taken = await self._worker.take_stretches(self._table, batch.stretches, backlog=batch.backlog)
        if self._stored_backlog and not batch.backlog:
            self._worker.end_backlog()
        self._stored_backlog = batch.backlog
        in_time = int(batch.messages * _BATCH_SECONDS / (time.perf_counter() - began))
        self._limit = min(max(in_time, _LEAST_LIMIT[self._table]), _MOST_LIMIT)
        # What comes while periods are being settled can then still join the next batch.
        await self._worker.turn()
        return taken

    async def _commit(self, batch: _Batch) -> None:
        """Only for tools that watch a group's lag, so a failure costs nothing."""
        if own := {partition: at for partition, at in batch.positions.items() if partition in self._positions}:
            self._committed_at = time.monotonic()
            with suppress(KafkaError):
                await self._consumer.commit(own)

    async def _fetch(self, timeout_ms: int, is_busy: Callable[[], bool] = lambda: False) -> _Batch | None:
        """Waits for the first messages, and for more only while the store could not take them."""
        stretches, messages, size = list[Stretch](), 0, 0
        while messages < self._limit and size < _BATCH_BYTES:
            most = min(_STRETCH_MESSAGES, self._limit - messages)
            goes_on = is_busy()
            more = await self._stretches(_LOOK_MS if goes_on else 0 if stretches else timeout_ms, most)
            if not more and not goes_on:
                break
            stretches += more
            messages += sum(len(stretch.payloads) for stretch in more)
            size += sum(sum(map(len, stretch.payloads)) for stretch in more)
        if not stretches:
            return None
        positions, consumer, now = dict(self._positions), self._consumer, time.monotonic()
        self._heard_at |= {TopicPartition(*stretch[:2]): now for stretch in stretches}
        # What a silent partition has left is of aborted transactions, and will never come.
        heard = {partition for partition, at in self._heard_at.items() if now - at < _SILENT_SECONDS}
        ends = {
            partition: consumer.last_stable_offset(partition) or 0 for partition in consumer.assignment() & heard
        }
        waiting = sum(max(end - positions.get(partition, end), 0) for partition, end in ends.items())
        # Once there is a backlog, it lasts until nearly all has been read.
        self._backlog = waiting > (_FEW_MESSAGES if self._backlog else max(messages, _BACKLOG_MESSAGES))
        if self._table == "readings" and messages >= _FEW_MESSAGES and is_busy():
            stretches = await asyncio.to_thread(lambda: [each.with_readings_parsed() for each in stretches])
        return _Batch(stretches, positions, messages, waiting, self._backlog)

    async def _stretches(self, timeout_ms: int, most: int) -> list[Stretch]:
        fetched = await self._consumer.getmany(timeout_ms=timeout_ms, max_records=most)
        if self._failure:
            raise self._failure
        # No await may come between the fetch and this: a rebalance would move the positions.
        bounds = {p: self._advance(p, records[0].offset, records[-1].offset + 1) for p, records in fetched.items()}
        return [await stretch_of(self._consumer, p, *bounds[p], fetched[p]) for p in fetched]

    def _advance(self, partition: TopicPartition, first: int, until: int) -> tuple[int, int]:
        if partition not in self._positions:
            return first, until
        since, self._positions[partition] = self._positions[partition], until
        return min(since, first), until
