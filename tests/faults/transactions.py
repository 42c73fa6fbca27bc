"""A sender that holds a Kafka transaction open. What others send to its partitions meanwhile waits behind it."""

import asyncio
import json
import uuid

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError

ENDINGS = ("committed", "aborted", "abandoned")
_GRACE_SECONDS = 15


def hold_open(address, prefix, facts, seconds, ending):
    """Returns the ending, or "broken off" if Kafka failed first. The broker times out what is left open."""
    try:
        asyncio.run(_hold_open(address, prefix, facts, seconds, ending))
    except (KafkaError, TimeoutError):
        return "broken off"
    return ending


async def _hold_open(address, prefix, facts, seconds, ending):
    timeout = seconds + (1 if ending == "abandoned" else _GRACE_SECONDS)
    producer = AIOKafkaProducer(
        bootstrap_servers=address, transactional_id=uuid.uuid4().hex, transaction_timeout_ms=int(1000 * timeout)
    )
    try:
        async with asyncio.timeout(seconds + 2 * _GRACE_SECONDS):
            await producer.start()
            await producer.begin_transaction()
            for fact in facts:
                await producer.send_and_wait(
                    fact.topic(prefix), json.dumps(fact.value).encode(), fact.key.encode()
                )
            await asyncio.sleep(seconds)
            if ending == "committed":
                await producer.commit_transaction()
            elif ending == "aborted":
                await producer.abort_transaction()
    finally:
        # This closes the connections, and tells the broker nothing.
        await asyncio.wait_for(producer.stop(), _GRACE_SECONDS)
