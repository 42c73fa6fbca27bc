"""Send messages as whole record batches, which takes a fraction of the time that a call for each one does."""

import asyncio
from collections import defaultdict
from collections.abc import Mapping, Sequence

from aiokafka import AIOKafkaProducer, TopicPartition

from gridsettle.agents.cluster import partition_of
from gridsettle.model.outputs import Published


async def send_in_batches(
    producer: AIOKafkaProducer, by_topic: Mapping[str, Sequence[Published]], most_bytes: int
) -> dict[TopicPartition, list[int]]:
    """Keeps the order within each partition, and returns the offsets that the messages got.

    Only a batch of one message has more than `most_bytes`.
    """
    by_partition = defaultdict(list)
    for topic, messages in by_topic.items():
        numbers = sorted(await producer.partitions_for(topic))
        for message in messages:
            key = message.id.encode()
            partition = TopicPartition(topic, partition_of(key, numbers, numbers))
            by_partition[partition].append((key, message.payload.encode()))
    sends = (
        _send(producer, partition.topic, partition.partition, records, most_bytes)
        for partition, records in by_partition.items()
    )
    return dict(zip(by_partition, await asyncio.gather(*sends), strict=True))


async def _send(
    producer: AIOKafkaProducer, topic: str, partition: int, records: list[tuple[bytes, bytes]], most_bytes: int
) -> list[int]:
    sent, done = list[int](), 0
    while done < len(records):
        batch, first, size = producer.create_batch(), done, 0
        while done < len(records):
            key, payload = records[done]
            size += len(key) + len(payload)
            if (done > first and size > most_bytes) or not batch.append(timestamp=None, key=key, value=payload):
                break
            done += 1
        # The next one waits for this one's answer, so that none overtakes a batch that the broker refuses.
        offset = (await (await producer.send_batch(batch, topic, partition=partition))).offset
        sent += range(offset, offset + done - first)
    return sent
