"""Read the output topics back, and tell whether the store has all that they hold.

A store may lack some after a restore or a failover. It would then give their numbers a second meaning.
"""

import logging
from collections.abc import AsyncGenerator, Mapping
from contextlib import aclosing
from functools import partial

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from gridsettle.agents.large_messages import Joiner
from gridsettle.agents.offsets import read_stretches
from gridsettle.live.worker import Worker
from gridsettle.model.outputs import GRID_TOPICS, JOURNAL, OUTPUT_TOPICS, Published
from gridsettle.model.refusal import Refusal
from gridsettle.store import messages, sources
from gridsettle.store.sql import Transaction

log = logging.getLogger("gridsettle.agents.published")


class Unreadable(Refusal):
    """The Kafka user may not read an output topic."""


class OutputTopics:
    def __init__(
        self, consumer: AIOKafkaConsumer, partitions: Mapping[str, list[TopicPartition]], worker: Worker
    ) -> None:
        self.names: dict[TopicPartition, str] = {}
        self._consumer, self._worker = consumer, worker
        self.add(partitions)

    def add(self, partitions: Mapping[str, list[TopicPartition]]) -> None:
        self.names |= {each: name for name in (*OUTPUT_TOPICS, *GRID_TOPICS) for each in partitions.get(name, ())}

    async def ends(self) -> dict[TopicPartition, int]:
        found: dict[TopicPartition, int] = await self._consumer.end_offsets(list(self.names))
        return found

    async def read(
        self, partition: TopicPartition, since: int, until: int
    ) -> AsyncGenerator[list[Published], None]:
        joiner = Joiner()
        try:
            async with aclosing(read_stretches(self._consumer, partition, since, until)) as stretches:
                async for stretch in stretches:
                    found = []
                    for offset, payload in zip(stretch.offsets, stretch.payloads, strict=True):
                        try:
                            found.append(joiner.read(self.names[partition], payload))
                        except (ValueError, KeyError, TypeError):
                            log.warning("%s/%s/%s is not one of our messages", *partition, offset)
                    yield list(filter(None, found))
        except TopicAuthorizationFailedError:
            raise Unreadable(
                f"{partition.topic}: Kafka denies this user Read on the topic, which is needed to check that the "
                "store has all that was published. Grant Read on the output topics"
            ) from None

    async def are_in_store(self) -> bool:
        """Reads only what came after the store's output offsets, which as a rule is nothing."""
        # In this order, since both only grow.
        known = await self._worker.read(sources.output_offsets)
        for partition, end in (await self.ends()).items():
            since = known.get(partition)
            if since is not None and end < since:
                log.warning("%s has lost messages; sending all of that topic again", partition.topic)
                await self._worker.write(partial(self._send_again, partition))
            elif since != end and not await self._has_all(partition, since, end):
                return False
        return True

    async def check_owner(self) -> None:
        """A journal starts with its store's first market."""
        (first, *_) = (partition for partition, name in self.names.items() if name == JOURNAL)
        if (ours := await self._worker.read(messages.first_sent_market)) is None:
            return
        since = (await self._consumer.beginning_offsets([first]))[first]
        async with aclosing(self.read(first, since, min((await self.ends())[first], since + 1))) as batches:
            theirs = next((m for m in await anext(batches, []) if m[:3] == ours[:3]), ours)
        if theirs != ours:
            raise Refusal(f"{first.topic} is the journal of another store; check --broker, --prefix and --store")

    async def _has_all(self, partition: TopicPartition, since: int | None, end: int) -> bool:
        first = (await self._consumer.beginning_offsets([partition]))[partition] if end else 0
        if since is None and await self._worker.read(messages.any_sent):
            # Format 1 kept no output offsets. Messages are sent in order, so the last one tells.
            first = max(first, end - 1)
        async with aclosing(self.read(partition, max(first, since or 0), end)) as batches:
            async for batch in batches:
                if await self._worker.read(partial(messages.unlike, wanted=batch)):
                    return False
        await self._worker.write(partial(sources.advance_output, partition=partition, since=since, until=end))
        return True

    def _send_again(self, partition: TopicPartition, tx: Transaction) -> None:
        messages.mark_unsent(tx, self.names[partition])
        sources.put_output_offsets(tx, {partition: 0})
