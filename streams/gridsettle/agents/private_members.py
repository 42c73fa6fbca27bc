"""All use of Faust's and aiokafka's private members, each for want of a public way.

tests/agents/test_private_members.py names each member, so that an upgrade of either library fails there.
"""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.conn import AIOKafkaConnection, OAuthAuthenticator
from aiokafka.consumer.fetcher import FetchResult
from aiokafka.errors import KafkaError, SaslAuthenticationFailed

# A subclass would log under our name, with a traceback for each failure that we report ourselves.
FAUST_LOG = logging.getLogger("faust")
_AGAIN_SECONDS = 0.1


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    """aiokafka's fetcher swallows a cancellation that comes as its partitions change, and `stop` then hangs."""

    async def stop(self) -> None:
        stopping = asyncio.ensure_future(super().stop())
        while not stopping.done():
            await asyncio.wait([stopping], timeout=_AGAIN_SECONDS)
            if self._fetcher and self._fetcher._closed:
                self._fetcher.error_future.cancel()
        if stopping.cancelled():
            # That of a fetch under way, which aiokafka lets escape before it closes its connections.
            await self._client.close()
        else:
            stopping.result()


def give_bare_records(consumer: AIOKafkaConsumer) -> None:
    """A started consumer then gives records as it unpacks them, with an offset, a key and a value.

    Making a ConsumerRecord of each takes most of its time.
    """
    consumer._fetcher._records = _BareResults(consumer._fetcher._records)


class _BareResults(OrderedDict[Any, Any]):
    def __setitem__(self, partition: Any, result: Any) -> None:
        if isinstance(result, FetchResult) and result.has_more():
            result._partition_records._consumer_record = lambda _, record: record
        super().__setitem__(partition, result)


def hold_requests(producer: AIOKafkaProducer, until: Callable[[], Awaitable[None]]) -> None:
    """Each request waits for `until` once its connection is ready, so that nothing else delays it afterwards."""
    send = producer.client.send

    async def send_later(node: int, request: object, **options: Any) -> Any:
        await producer.client.ready(node, **options)
        await until()
        return await send(node, request, **options)

    producer.client.send = send_later


async def abandon(producer: AIOKafkaProducer) -> None:
    """Close a producer without sending what it holds."""
    if task := producer._sender.sender_task:
        task.cancel()
    producer._message_accumulator.fail_all(KafkaError("not sent"))
    await producer.client.close()
    producer._closed = True


class Connection(AIOKafkaConnection):  # type: ignore[misc]
    """aiokafka's own takes the broker's objection to a token for a welcome."""

    def authenticator_oauth(self) -> OAuthAuthenticator:
        return _TokenExchange(sasl_oauth_token_provider=self._sasl_oauth_token_provider)


class _TokenExchange(OAuthAuthenticator):  # type: ignore[misc]
    async def step(self, payload: bytes | None) -> Any:
        if payload:
            raise SaslAuthenticationFailed
        return await super().step(payload)


def faust_transport(app: Any) -> Any:
    # Faust is slow to import, and the commands that only ask Kafka something do without it.
    from faust.transport.drivers import aiokafka as driver

    class ConsumerThread(driver.AIOKafkaConsumerThread):
        logger = FAUST_LOG

        def _create_worker_consumer(self, transport: Any) -> Any:
            """Faust has no setting for this, and would deliver the messages of an aborted transaction."""
            consumer = super()._create_worker_consumer(transport)
            consumer._isolation_level = "read_committed"
            # Nor has it one for the class, and aiokafka's own may hang or fail as it stops.
            consumer.__class__ = Consumer
            return consumer

        async def commit(self, offsets: Any) -> bool:
            """A crash ends this thread, and Faust's last commit would wait for it for ever."""
            return not self.crashed and await super().commit(offsets)

        async def _commit(self, offsets: Any) -> bool:
            """Faust would crash on having nothing to commit, when the partitions have just moved."""
            return not self.assignment().isdisjoint(offsets) and await super()._commit(offsets)

    class ThreadedConsumer(driver.Consumer):
        logger = FAUST_LOG

        def _new_consumer_thread(self) -> ConsumerThread:
            return ConsumerThread(self, loop=self.loop, beacon=self.beacon)

    class Transport(driver.Transport):
        Consumer = ThreadedConsumer

    return Transport(app.conf.broker_consumer, app, loop=app.loop)


class FaustAppFixes:
    """Comes before faust.App among a class's bases."""

    def coordinator_error(self: Any) -> Any:
        """Faust never asks for the errors of its group's coordinator."""
        consumer = self.consumer._thread._consumer
        return consumer and consumer._coordinator and consumer._coordinator._pending_exception

    async def stop_with_thread(self: Any) -> None:
        """Faust's own stop passes over a thread that is only just starting, and awaits none that has crashed."""
        await self.stop()
        consuming = self.consumer._thread
        while consuming._thread and consuming._thread.is_alive():
            with suppress(RuntimeError):  # its loop has closed meanwhile
                await consuming.stop()
            await asyncio.sleep(0.05)

    async def _on_agent_error(self: Any, agent: Any, exc: BaseException) -> None:
        """Stop at the first failure of an agent, where Faust would restart it past its batch."""
        await self.crash(exc)

    def _create_directories(self) -> None:
        """Faust makes a folder for tables, of which there are none."""
