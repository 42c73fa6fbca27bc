"""Send facts to the input topics."""

import asyncio
from collections.abc import Iterable
from itertools import islice

from aiokafka import AIOKafkaProducer

from gridsettle.agents.cluster import Cluster
from gridsettle.model.facts import TABLES

_IN_FLIGHT = 5000


async def send_facts(
    cluster: Cluster, producer: AIOKafkaProducer, facts: Iterable[tuple[str, str, bytes]]
) -> None:
    """Each is a table, a key and a payload. Returns when the broker has them all."""
    topics, remaining = {table: cluster.topic(table) for table in TABLES}, iter(facts)
    while batch := list(islice(remaining, _IN_FLIGHT)):
        await asyncio.gather(
            *[await producer.send(topics[table], payload, key.encode()) for table, key, payload in batch]
        )
