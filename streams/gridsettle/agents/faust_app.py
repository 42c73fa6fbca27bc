"""The Faust app. It keeps no table and no money: all state is in the store."""

import asyncio
from typing import Any

import faust
import mode
from aiokafka.errors import GroupAuthorizationFailedError, TopicAuthorizationFailedError
from faust.app import BootStrategy
from faust.auth import OAuthCredentials

from gridsettle.agents import missing_acls
from gridsettle.agents.cluster import Cluster
from gridsettle.agents.facts import BATCH_MESSAGES, add_agent
from gridsettle.agents.lag_watch import Watch
from gridsettle.agents.private_members import FAUST_LOG, FaustAppFixes, faust_transport
from gridsettle.agents.security import Token
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES

_DENIED_SECONDS = 0.5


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


class App(FaustAppFixes, faust.App):
    BootStrategy = _ConsumeOnly
    logger = FAUST_LOG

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
        self.transport = faust_transport(self)
        self.joined, self._inputs = False, cluster.inputs
        self.on_rebalance_complete.connect(self._note_joined)
        for table in TABLES:
            if table not in ("meters", "readings"):
                add_agent(self, cluster, table, worker, watch)

    async def run(self) -> None:
        try:
            with missing_acls.reading(self._inputs):
                await self.start()
                await self.wait_until_stopped()
                raise self.crash_reason or RuntimeError("the Faust app stopped")
        finally:
            # To its end even if cancelled, or the consumer's thread would outlive the event loop.
            stopping = asyncio.ensure_future(self.stop_with_thread())
            try:
                await asyncio.shield(stopping)
            finally:
                await stopping

    @mode.Service.task
    async def _crash_if_denied(self) -> None:
        """Faust would wait to join its group for ever."""
        while not self.should_stop:
            await self.sleep(_DENIED_SECONDS)
            error = self.coordinator_error()
            if isinstance(error, GroupAuthorizationFailedError | TopicAuthorizationFailedError):
                raise error

    async def _note_joined(self, *_: Any, **__: Any) -> None:
        self.joined = True
