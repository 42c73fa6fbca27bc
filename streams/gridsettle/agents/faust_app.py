"""The Faust app. It keeps no table and no money: all state is in the store."""

import asyncio
import logging
from contextlib import suppress
from typing import Any, cast

import faust
import mode
from aiokafka.errors import GroupAuthorizationFailedError, TopicAuthorizationFailedError
from faust.app import BootStrategy
from faust.auth import OAuthCredentials
from faust.transport.drivers import aiokafka as driver

from gridsettle.agents import missing_acls
from gridsettle.agents.cluster import Cluster
from gridsettle.agents.facts import BATCH_MESSAGES, add_agent
from gridsettle.agents.lag_watch import Watch
from gridsettle.agents.private_members import Consumer
from gridsettle.agents.security import Token
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES

# A subclass would log under our name, with a traceback for each failure that we report ourselves.
_FAUST_LOG = logging.getLogger("faust")
_DENIED_SECONDS = 0.5


class _ConsumerThread(driver.AIOKafkaConsumerThread):
    logger = _FAUST_LOG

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


class _Consumer(driver.Consumer):
    logger = _FAUST_LOG

    def _new_consumer_thread(self) -> _ConsumerThread:
        return _ConsumerThread(self, loop=self.loop, beacon=self.beacon)


class _Transport(driver.Transport):
    Consumer = _Consumer


class _ConsumeOnly(BootStrategy):
    enable_kafka_producer = False


def _credentials(cluster: Cluster) -> Any:
    tls, login = cluster.security.tls, cluster.security.login
    if not login:
        return tls
    if isinstance(login, Token):
        return OAuthCredentials(oauth_cb=login, ssl_context=tls)
    return faust.SASLCredentials(
        username=login.user, password=login.password, ssl_context=tls, mechanism=login.mechanism
    )


class App(faust.App):
    """Stops at the first failure of an agent, where Faust would restart it past its batch."""

    BootStrategy = _ConsumeOnly
    logger = _FAUST_LOG

    def __init__(self, cluster: Cluster, group: str, session_seconds: float, worker: Worker, watch: Watch) -> None:
        super().__init__(
            group,
            loop=asyncio.get_running_loop(),
            broker=[f"kafka://{server}" for server in cluster.servers],
            broker_client_id="gridsettle",
            broker_credentials=_credentials(cluster),
            broker_session_timeout=session_seconds,
            broker_heartbeat_interval=session_seconds / 10,
            broker_rebalance_timeout=session_seconds,
            broker_max_poll_records=BATCH_MESSAGES,
            stream_buffer_maxsize=BATCH_MESSAGES,
            stream_recovery_delay=0,
            stream_wait_empty=False,
            agent_supervisor=mode.CrashingSupervisor,
            table_standby_replicas=0,
            topic_allow_declare=False,
            topic_disable_leader=True,
            web_enabled=False,
        )
        self.transport = _Transport(self.conf.broker_consumer, self, loop=self.loop)
        self.joined, self._inputs = False, cluster.inputs
        self.on_rebalance_complete.connect(self._note_joined)
        for table in TABLES:
            if table != "readings":
                add_agent(self, cluster, table, worker, watch)

    async def run(self) -> None:
        try:
            with missing_acls.reading(self._inputs):
                await self.start()
                await self.wait_until_stopped()
                raise self.crash_reason or RuntimeError("the Faust app stopped")
        finally:
            # To its end even if cancelled, or the consumer's thread would outlive the event loop.
            stopping = asyncio.ensure_future(self._stop_with_thread())
            try:
                await asyncio.shield(stopping)
            finally:
                await stopping

    @mode.Service.task
    async def _crash_if_denied(self) -> None:
        """Faust never asks for the errors of its group's coordinator, and would wait to join for ever."""
        while not self.should_stop:
            await self.sleep(_DENIED_SECONDS)
            consumer = cast(Any, self.consumer)._thread._consumer
            error = consumer and consumer._coordinator and consumer._coordinator._pending_exception
            if isinstance(error, GroupAuthorizationFailedError | TopicAuthorizationFailedError):
                raise error

    async def _stop_with_thread(self) -> None:
        """Faust's own stop passes over a thread that is only just starting, and awaits none that has crashed."""
        await self.stop()
        consuming = cast(Any, self.consumer)._thread
        while consuming._thread and consuming._thread.is_alive():
            with suppress(RuntimeError):  # its loop has closed meanwhile
                await consuming.stop()
            await asyncio.sleep(0.05)

    async def _on_agent_error(self, agent: Any, exc: BaseException) -> None:
        await self.crash(exc)

    def _create_directories(self) -> None:
        """Faust makes a folder for tables, of which there are none."""

    async def _note_joined(self, *_: Any, **__: Any) -> None:
        self.joined = True
