"""Send the outbox to the output topics. A crash before the store hears of a send repeats it, unchanged."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby
from typing import Self

from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.errors import KafkaConnectionError, KafkaError, MessageSizeTooLargeError, RecordListTooLargeError

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster, NoAnswer
from gridsettle.agents.large_messages import cut
from gridsettle.agents.output_topics import OutputTopics
from gridsettle.agents.private_members import abandon, hold_requests
from gridsettle.agents.record_batches import send_in_batches
from gridsettle.live.engine import check_not_rebuilding
from gridsettle.live.worker import Worker
from gridsettle.model.outputs import GRID_TOPICS, JOURNAL, Published
from gridsettle.store import messages, sources
from gridsettle.store.bundles import Entry
from gridsettle.store.sql import StorageError, Transaction

log = logging.getLogger(__name__)

_BATCH_MESSAGES = 5000
_BATCH_BYTES = 8 << 20
# Kafka's default limit is 1 MiB. Where a broker refuses less, the outbox halves this until it fits.
_MESSAGE_BYTES = 960_000
_LEAST_MESSAGE_BYTES = 2048
_LOOK_SECONDS = 0.25
_COMPARE_SECONDS = 5
# No request leaves unless the store has had its batch within this time. A failover takes longer.
_FRESH_SECONDS = 2

Batch = Sequence[messages.Queued]


class SetBack(StorageError):
    def __init__(self) -> None:
        super().__init__(
            "the output topics hold messages that the store lacks, as after a restore or a failover; "
            "`gridsettle serve` or `gridsettle rebuild` takes them back in"
        )


class Outbox:
    def __init__(self, cluster: Cluster, partitions: Mapping[str, list[TopicPartition]], worker: Worker) -> None:
        self._cluster, self._worker = cluster, worker
        self._consumer = cluster.consumer(fetch_max_wait_ms=100)
        self.topics = OutputTopics(self._consumer, partitions, worker)
        self._producer: AIOKafkaProducer | None = None
        self._message_bytes, self._batch_bytes = _MESSAGE_BYTES, _BATCH_BYTES
        self._under_way: asyncio.Task[None] | None = None
        self._sending_since: float | None = None
        self._confirmed_at = 0.0
        self._has_grid_topics = False
        self._filled = asyncio.Event()
        worker.on_settled.append(lambda _: self._filled.set())

    async def __aenter__(self) -> Self:
        await self._consumer.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        if self._under_way:
            self._under_way.cancel()
            await asyncio.gather(self._under_way, return_exceptions=True)
        await self._drop_producer()
        await self._consumer.stop()

    @property
    def waited_seconds(self) -> float:
        """For Kafka to acknowledge the batch that is under way."""
        return 0 if self._sending_since is None else time.monotonic() - self._sending_since

    async def run(self, leads: Callable[[], bool]) -> None:
        compared_at = time.monotonic()
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._filled.wait()
            self._filled.clear()
            try:
                if leads():
                    await self.send()
                if leads() and time.monotonic() - compared_at > _COMPARE_SECONDS:
                    compared_at = time.monotonic()
                    await self.compare()
            except KafkaError as error:
                # That Kafka is away is for the watch to report.
                if not error.retriable and not isinstance(error, _Unanswered):
                    raise

    async def compare(self) -> None:
        """Raises SetBack."""
        try:
            is_whole = await self.topics.are_in_store()
        except KafkaError as error:
            raise _Unanswered(str(error)) from None
        if not is_whole:
            raise SetBack

    async def send(self) -> None:
        """Until the outbox is empty."""
        await self._await_batch()
        while batch := await self._worker.read(self._next_batch):
            await self._prepare_for(batch)
            await self.compare()
            self._under_way = asyncio.create_task(self._send_batch(batch))
            await self._await_batch()

    async def _prepare_for(self, batch: Batch) -> None:
        """The first record of a grid needs its topics. Raises Refusal, naming the ACL, if they are denied."""
        if not self._has_grid_topics and any(entry.topic in GRID_TOPICS for entry, _ in batch):
            try:
                found = await self._cluster.prepare(PATIENCE_SECONDS, GRID_TOPICS, write=GRID_TOPICS, again=True)
            except NoAnswer as error:
                raise _Unanswered(str(error)) from None
            self.topics.add(found)
            self._has_grid_topics = True

    async def _await_batch(self) -> None:
        """The batch outlives a cancelled caller, so that after a clean stop the store knows all that was sent."""
        if not (task := self._under_way):
            return
        await asyncio.wait([task])
        self._under_way = None
        try:
            task.result()
        except (MessageSizeTooLargeError, RecordListTooLargeError):
            if self._message_bytes <= _LEAST_MESSAGE_BYTES:
                raise
            self._message_bytes //= 2
            self._batch_bytes = self._message_bytes // 2
            log.warning("Kafka takes less than expected; sending at most %s bytes at once", self._message_bytes)

    def _next_batch(self, tx: Transaction) -> Batch:
        """A decision is sent only when all before it has arrived, and before anything that follows it."""
        check_not_rebuilding(tx)
        unsent = messages.unsent(tx, _BATCH_MESSAGES, self._batch_bytes)
        return next((list(group) for _, group in groupby(unsent, lambda each: _is_decision(each.entry))), [])

    async def _send_batch(self, batch: Batch) -> None:
        self._sending_since = time.monotonic()
        tasks = []
        try:
            self._producer = self._producer or await self._new_producer()
            await self._confirm(batch)
            tasks.append(
                asyncio.ensure_future(self._produce(self._producer, [m for each in batch for m in each.messages]))
            )
            while not (await asyncio.wait(tasks, timeout=_FRESH_SECONDS / 4))[0]:
                await self._confirm(batch)
            offsets = tasks[0].result()
        except BaseException:
            for task in tasks:
                task.cancel()
            await self._drop_producer()
            raise
        finally:
            self._sending_since = None
        await self._worker.write(partial(_mark_sent, batch, offsets))

    async def _confirm(self, batch: Batch) -> None:
        asked_at = time.monotonic()
        await self._worker.read(partial(_check_unchanged, batch))
        self._confirmed_at = asked_at

    async def _new_producer(self) -> AIOKafkaProducer:
        """One that holds its requests after this process was frozen, until the store has confirmed them."""
        producer = self._cluster.producer()

        async def confirmed() -> None:
            while self._producer is producer and time.monotonic() - self._confirmed_at > _FRESH_SECONDS:
                await asyncio.sleep(0.02)
            if self._producer is not producer:
                raise KafkaConnectionError("not sent")

        try:
            await producer.start()
        except BaseException:
            await producer.stop()
            raise
        hold_requests(producer, confirmed)
        return producer

    async def _produce(
        self, producer: AIOKafkaProducer, batch: list[Published]
    ) -> dict[TopicPartition, list[int]]:
        """The offsets that the messages got."""
        offsets = defaultdict[TopicPartition, list[int]](list)
        topics = {name: self._cluster.topic(name) for name in self.topics.names.values()}
        # The journal bars an input only once `rejected` has its bytes.
        for wave in ([m for m in batch if m.topic != JOURNAL], [m for m in batch if m.topic == JOURNAL]):
            by_topic = defaultdict(list)
            for piece in (piece for message in wave for piece in cut(message, self._message_bytes)):
                by_topic[topics[piece.topic]].append(piece)
            for partition, own in (await send_in_batches(producer, by_topic, self._batch_bytes)).items():
                offsets[partition] += own
        return offsets

    async def _drop_producer(self) -> None:
        """Without sending what it holds, which the store may no longer have."""
        if producer := self._producer:
            self._producer = None
            await abandon(producer)


class _Unanswered(KafkaError):  # type: ignore[misc]
    pass


def _is_decision(entry: Entry) -> bool:
    return entry.topic == JOURNAL and not entry.id.startswith("rejection/")


def _check_unchanged(batch: Batch, tx: Transaction) -> None:
    if not messages.still_are(tx, batch):
        raise SetBack


def _mark_sent(batch: Batch, offsets: Mapping[TopicPartition, list[int]], tx: Transaction) -> None:
    _check_unchanged(batch, tx)
    for partition, own in sorted(offsets.items()):
        # With another sender's messages in between, the next comparison reads them.
        if own[-1] + 1 - own[0] == len(own):
            sources.advance_output(tx, partition, own[0], own[-1] + 1)
    messages.mark_sent(tx, [entry.seq for entry, _ in batch])
