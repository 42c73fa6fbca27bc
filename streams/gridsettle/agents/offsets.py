"""The store, not Kafka's consumer group, says how far each partition has been applied."""

from collections.abc import AsyncGenerator, Sequence

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition

from gridsettle.live.engine import Stretch
from gridsettle.model.refusal import Refusal

_BATCH_MESSAGES = 5000


class OffsetsGone(Refusal):
    """Going on would settle without facts that were sent, or take new ones for old."""


def check_available(partition: TopicPartition, needed: int, first: int, end: int) -> None:
    where = f"{partition.topic}, partition {partition.partition}"
    if needed < first:
        raise OffsetsGone(
            f"{where}: the store needs the messages from offset {needed}, but Kafka has deleted those before "
            f"{first}. Restore a backup of the store that has them, and keep the topic with retention.ms=-1"
        )
    if needed > end:
        raise OffsetsGone(
            f"{where}: the store has applied {needed} messages, but the partition ends at {end}. "
            "The topic was made anew or cut short, or this is another cluster"
        )


async def read_stretches(
    consumer: AIOKafkaConsumer, partition: TopicPartition, since: int, until: int
) -> AsyncGenerator[Stretch, None]:
    """A partition from `since` to at least `until`, with a consumer that is in no group and does nothing else."""
    if since >= until:
        return
    consumer.assign([partition])
    consumer.seek(partition, since)
    try:
        while since < until:
            fetched = await consumer.getmany(timeout_ms=200, max_records=_BATCH_MESSAGES)
            if (position := await consumer.position(partition)) != since:
                yield await stretch_of(consumer, partition, since, position, fetched.get(partition, []))
                since = position
    finally:
        consumer.unsubscribe()


async def stretch_of(
    consumer: AIOKafkaConsumer,
    partition: TopicPartition,
    since: int,
    until: int,
    records: Sequence[ConsumerRecord],
) -> Stretch:
    """What a consumer read between two of its positions.

    Offsets may be skipped for a transaction's markers. They may not be for messages that were deleted.
    """
    if (records[0].offset if records else until) > since:
        check_available(partition, since, (await consumer.beginning_offsets([partition]))[partition], until)
    check_available(partition, since, since, until)
    offsets, payloads = [record.offset for record in records], [record.value or b"" for record in records]
    return Stretch(partition.topic, partition.partition, since, until, offsets, payloads)
