"""Read what the input topics hold and the store has not applied, also behind an open transaction."""

from collections.abc import Mapping
from contextlib import aclosing, suppress

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import TopicAuthorizationFailedError

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.offsets import read_stretches
from gridsettle.model.lacks import Unread

# More than these are not read, and are taken to concern every span.
_MOST_READ = 5000


def peeker(cluster: Cluster) -> AIOKafkaConsumer:
    """It sees past an open transaction, which hides all that comes after it from a worker."""
    return cluster.consumer(fetch_max_wait_ms=100, isolation_level="read_uncommitted")


async def unread(
    consumer: AIOKafkaConsumer,
    tables: Mapping[TopicPartition, str],
    applied: Mapping[tuple[str, int], int],
    stable: Mapping[TopicPartition, int],
    written: Mapping[TopicPartition, int],
) -> list[Unread]:
    """With a peeker. Up to the `stable` offsets no transaction is open, and `written` are the ends."""
    found = []
    is_few = sum(max(end - applied.get(partition, 0), 0) for partition, end in written.items()) <= _MOST_READ
    for partition, end in written.items():
        first = applied.get(partition, 0)
        border = min(max(stable[partition], first), end)
        for since, until, is_hidden in ((first, border, False), (border, end, True)):
            if since < until:
                payloads = await _payloads(consumer, partition, since, until) if is_few else None
                if payloads is None or payloads:
                    found.append(Unread(tables[partition], until - since, payloads, is_hidden))
    return found


async def _payloads(
    consumer: AIOKafkaConsumer, partition: TopicPartition, since: int, until: int
) -> list[bytes] | None:
    with suppress(TopicAuthorizationFailedError):
        async with aclosing(read_stretches(consumer, partition, since, until)) as stretches:
            return [payload async for stretch in stretches for payload in stretch.before(until).payloads]
    return None
