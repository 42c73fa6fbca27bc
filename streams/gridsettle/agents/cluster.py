"""How to reach Kafka, and our topics there."""

import asyncio
import logging
import re
import ssl
import time
from collections.abc import AsyncIterator, Collection, Iterable
from contextlib import asynccontextmanager, closing
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.conn import AIOKafkaConnection, collect_hosts
from aiokafka.errors import (
    InvalidReplicationFactorError,
    KafkaError,
    PolicyViolationError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)
from aiokafka.partitioner import DefaultPartitioner

from gridsettle.agents import metadata
from gridsettle.agents.missing_acls import RefusingConsumer, RefusingProducer, denial
from gridsettle.agents.private_members import Connection
from gridsettle.agents.replication import MIN_IN_SYNC, MOST_REPLICAS, Replication, replication_of
from gridsettle.agents.security import Security
from gridsettle.model.facts import TABLES, topic_of
from gridsettle.model.outputs import GRID_TOPICS, OUTPUT_TOPICS
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.running import RUNNING

log = logging.getLogger(__name__)

# How long a command waits for the broker. A service waits longer, since the two may be starting together.
PATIENCE_SECONDS = 10
# Only what is keyed by meter is heavy enough to spread over workers.
_PARTITIONS = {"meters": 6, "readings": 6}
_NAMES = (*TABLES, *OUTPUT_TOPICS)
# The topics are the record from which a store is rebuilt, so nothing in them may expire or be compacted away.
_KEEP_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_KEEP_A_DAY = {"cleanup.policy": "delete", "retention.ms": "86400000", "segment.ms": "86400000"}
_SERVER = re.compile(r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})")
_HANDSHAKE_MS = 5000
_REPLICATION_SECONDS = 10
# All that a client sees of a listener that wants another protocol, but also of a proxy whose broker is starting.
_HANGS_UP = "it hangs up; check whether this port wants --kafka-tls, --kafka-cert or --kafka-user"


class NoAnswer(Refusal):
    """Kafka did not answer in time, and may do so later."""


class _TurnedAway(ConnectionError):
    """Waiting cannot help, as with wrong credentials."""


@dataclass(frozen=True)
class Cluster:
    """`address` is HOST:PORT, or several with commas between."""

    address: str
    prefix: str = "gridsettle"
    security: Security = field(default_factory=Security)
    # As last listed by Kafka, for when those of `address` are away.
    _brokers: dict[int, tuple[str, int]] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        # Nothing else passes, so that the address is safe to show.
        if not all((found := _SERVER.fullmatch(each)) and int(found[1]) < 1 << 16 for each in self.servers):
            raise Refusal("--broker: write HOST:PORT, or several with commas between; a login takes --kafka-user")
        if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}", self.prefix):
            raise Refusal(
                f"--prefix: {quoted(self.prefix)} must be of letters, digits, dots, dashes and underscores"
            )

    @property
    def servers(self) -> list[str]:
        return [server.strip() for server in self.address.split(",")]

    @property
    def inputs(self) -> list[str]:
        return list(map(self.topic, TABLES))

    def topic(self, name: str) -> str:
        """Of a table or an output."""
        return f"{self.prefix}.{topic_of(name)}"

    def consumer(self, **options: Any) -> AIOKafkaConsumer:
        """It commits nothing by itself, and sees nothing of a transaction that was aborted."""
        fixed = {"enable_auto_commit": False, "isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        return RefusingConsumer(self.inputs, **self._client_options(), **fixed | options)

    def producer(self) -> AIOKafkaProducer:
        return RefusingProducer(
            **self._client_options(),
            enable_idempotence=True,
            compression_type="lz4",
            max_batch_size=1 << 18,
            partitioner=partition_of,
        )

    async def prepare(
        self,
        patience_seconds: float,
        names: Iterable[str] | None = None,
        *,
        read: Iterable[str] = (),
        write: Iterable[str] = (),
        again: bool = False,
    ) -> dict[str, list[TopicPartition]]:
        """Waits for the broker and creates absent topics. Returns the partitions of `names`, by default of all.

        Refuses a user who may not describe them all, or may not `read` and `write` those of them that are given.
        Warns of what is unsafe, unless asked `again`. By default, the topics of a grid count if they can be seen.
        """
        if (exposure := self.security.exposure()) and not again:
            log.warning(exposure)
        topics = {self.topic(name): name for name in (_NAMES if names is None else names)}
        optional = {self.topic(name): name for name in GRID_TOPICS if names is None}
        needs = {"Read": set(map(self.topic, read)), "Write": set(map(self.topic, write))}
        needs["Describe"] = topics.keys() - needs["Read"] - needs["Write"]
        deadline, warned, created = time.monotonic() + patience_seconds, False, False
        while True:
            try:
                async with self._connection() as connection:
                    found = (await metadata.describe(connection, topics | optional)).topics
                    found = {topic: each for topic, each in found.items() if topic in topics or each.partitions}
                    _check_allowed(found, needs)
                    if all(
                        each.partitions and all(p.has_leader for p in each.partitions) for each in found.values()
                    ):
                        if not again:
                            await _warn_of_retention(connection, map(self.topic, (*_NAMES, *GRID_TOPICS)))
                        return {
                            name: [TopicPartition(topic, part.number) for part in found[topic].partitions]
                            for topic, name in (topics | optional).items()
                            if topic in found
                        }
                if (absent := {topic for topic, each in found.items() if not each.partitions}) and not created:
                    created = await self._create(absent)
                cause = "its new topics have no leader" if absent else "some of its partitions have no leader"
            except _TurnedAway as error:
                raise Refusal(f"--broker: {error}") from None
            except (KafkaError, OSError) as error:
                cause = str(error) or "timed out"
            if time.monotonic() >= deadline:
                raise NoAnswer(f"--broker: Kafka at {self.address} does not answer: {cause}")
            if cause == _HANGS_UP and not warned:
                log.warning("waiting for Kafka at %s: %s", self.address, cause)
                warned = True
            await asyncio.sleep(0.3)

    async def replication(self) -> Replication:
        """Of all our topics. Raises KafkaError or OSError, such as TimeoutError, if Kafka does not answer."""
        topics, optional = (list(map(self.topic, names)) for names in (_NAMES, GRID_TOPICS))
        async with asyncio.timeout(_REPLICATION_SECONDS), self._connection() as connection:
            found = await metadata.describe(connection, topics + optional)
            self._brokers.update(found.brokers)
            seen = {topic: each for topic, each in found.topics.items() if topic in topics or each.partitions}
            settings = await metadata.settings(connection, seen, [MIN_IN_SYNC])
            return replication_of(found._replace(topics=seen), settings)

    async def busy_groups(self) -> set[str]:
        """The ids of the stores whose workers are consuming these topics now."""
        admin = AIOKafkaAdminClient(**self._client_options())
        try:
            await admin.start()
            pattern = re.compile(re.escape(self.prefix) + r"\.([0-9a-f]{8})\.readings")
            names = [name for name, *_ in await admin.list_consumer_groups() if pattern.fullmatch(name)]
            answers = [await admin.describe_consumer_groups([name]) for name in names]
        finally:
            await admin.close()
        groups = (group for answer in answers for each in answer for group in each.to_object()["groups"])
        return {group["group"].split(".")[-2] for group in groups if group["members"]}

    @asynccontextmanager
    async def _connection(self) -> AsyncIterator[AIOKafkaConnection]:
        """To any broker that answers. aiokafka's clients would only say that they cannot bootstrap, not why."""
        given = [(host, port) for host, port, _ in collect_hosts(self.servers)]
        for host, port in dict.fromkeys([*given, *self._brokers.values()]):
            options = self.security.client_options()
            connection = Connection(
                host, port, client_id="gridsettle", request_timeout_ms=_HANDSHAKE_MS, **options
            )
            with closing(connection):
                try:
                    await connection.connect()
                    # A listener that wants a login hangs up only now.
                    await metadata.describe(connection, [])
                except (KafkaError, OSError) as error:
                    if lasting := self.security.lasting_cause(error):
                        raise _TurnedAway(f"Kafka at {host}:{port} {lasting}") from None
                    hung_up = isinstance(error, KafkaError | ConnectionResetError | ssl.SSLError)
                    cause = _HANGS_UP if hung_up else str(error) or "timed out"
                else:
                    yield connection
                    return
        raise ConnectionError(cause)

    async def _create(self, needed: Collection[str]) -> bool:
        """Creates our other topics too, if this user may. False if some that are `needed` want another try."""
        names, done = {self.topic(name): name for name in (*_NAMES, *GRID_TOPICS, RUNNING)}, True
        admin = AIOKafkaAdminClient(**self._client_options())
        try:
            await admin.start()
            # Kafka lists only the brokers that are up, but places replicas on those that are away too.
            for replicas in range(MOST_REPLICAS, 0, -1):
                new = [_new_topic(topic, name, replicas) for topic, name in names.items()]
                for topic, code, *cause in (await admin.create_topics(new)).topic_errors:
                    error = for_code(code)
                    if error in (InvalidReplicationFactorError, PolicyViolationError) and replicas > 1:
                        continue
                    del names[topic]
                    if not code or error is TopicAlreadyExistsError or topic not in needed:
                        continue
                    if error is TopicAuthorizationFailedError:
                        raise Refusal(f"the topic {topic} is absent. {denial('Create', 'topic', [topic])}")
                    if not error.retriable:
                        raise Refusal(f"Kafka will not create the topic {topic}: {cause or error.__name__}")
                    done = False
                if not names:
                    break
        finally:
            await admin.close()
        return done

    def _client_options(self) -> dict[str, Any]:
        return {"bootstrap_servers": self.servers, "client_id": "gridsettle", **self.security.client_options()}


def _new_topic(topic: str, name: str, replicas: int) -> NewTopic:
    configs = _KEEP_A_DAY if name == RUNNING else _KEEP_FOR_EVER
    in_sync = {MIN_IN_SYNC: "2"} if replicas == MOST_REPLICAS else {}
    return NewTopic(topic, _PARTITIONS.get(name, 1), replicas, topic_configs=configs | in_sync)


def _check_allowed(found: dict[str, metadata.Topic], needs: dict[str, set[str]]) -> None:
    lacking = {
        need: [t for t in found if t in topics and need in found[t].denied] for need, topics in needs.items()
    }
    if denials := [denial(need, "topic", topics) for need, topics in lacking.items() if topics]:
        raise Refusal(". ".join(denials))


async def _warn_of_retention(connection: AIOKafkaConnection, topics: Iterable[str]) -> None:
    """Of the topics whose settings this user may see."""
    for topic, settings in (await metadata.settings(connection, topics, _KEEP_FOR_EVER)).items():
        if other := {key: value for key, value in settings.items() if _KEEP_FOR_EVER.get(key, value) != value}:
            log.warning(
                "the topic %s has %s, so Kafka may drop messages that a rebuild needs; set %s",
                topic,
                ", ".join(f"{key}={other[key]}" for key in sorted(other)),
                ", ".join(f"{key}={_KEEP_FOR_EVER[key]}" for key in sorted(other)),
            )


def partition_of(key: bytes | None, partitions: list[int], available: list[int]) -> int:
    """Kafka's usual choice. Its hash is most of the cost of a send, and most of our topics have one partition."""
    return partitions[0] if len(partitions) == 1 else int(DefaultPartitioner()(key, partitions, available))
