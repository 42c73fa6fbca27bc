"""How to reach Kafka, and our topics there."""

import asyncio
import logging
import re
import ssl
import time
from dataclasses import dataclass, field
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.conn import collect_hosts, create_conn
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code
from aiokafka.partitioner import DefaultPartitioner
from aiokafka.protocol.metadata import MetadataRequest

from gridsettle.agents.consumer import Consumer
from gridsettle.agents.security import Security, lasting_cause
from gridsettle.model.facts import TABLES, topic_of
from gridsettle.model.outputs import OUTPUT_TOPICS
from gridsettle.model.refusal import Refusal, quoted

log = logging.getLogger(__name__)

# How long a command waits for the broker. A service waits longer, since the two may be starting together.
PATIENCE_SECONDS = 10
# Only what is keyed by meter is heavy enough to spread over workers.
_PARTITIONS = {"meters": 6, "readings": 6}
_MOST_REPLICAS = 3
# The topics are the record from which a store is rebuilt, so nothing in them may expire or be compacted away.
_KEEP_FOR_EVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_SERVER = re.compile(r"(?:[\w-]{1,63}(?:\.[\w-]{1,63})*\.?|\[[0-9A-Fa-f:.]+\]):([0-9]{1,5})")
_HANDSHAKE_MS = 5000
# All that a client sees of a listener that wants another protocol, but also of a proxy whose broker is starting.
_HANGS_UP = "it hangs up; check whether this port wants --kafka-tls, --kafka-cert or --kafka-user"


@dataclass(frozen=True)
class Cluster:
    """`address` is HOST:PORT, or several with commas between."""

    address: str
    prefix: str = "gridsettle"
    security: Security = field(default_factory=Security)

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

    def topic(self, name: str) -> str:
        """Of a table or an output."""
        return f"{self.prefix}.{topic_of(name)}"

    def consumer(self, **options: Any) -> AIOKafkaConsumer:
        """It commits nothing by itself, and sees nothing of a transaction that was aborted."""
        fixed = {"enable_auto_commit": False, "isolation_level": "read_committed", "auto_offset_reset": "earliest"}
        return Consumer(**self._client_options(), **fixed | options)

    def producer(self) -> AIOKafkaProducer:
        return AIOKafkaProducer(
            **self._client_options(),
            enable_idempotence=True,
            compression_type="lz4",
            max_batch_size=1 << 18,
            partitioner=_partition,
        )

    async def prepare(self, patience_seconds: float) -> dict[str, list[TopicPartition]]:
        """Waits for the broker and creates absent topics. Returns the partitions of each, by name."""
        deadline, warned = time.monotonic() + patience_seconds, False
        while True:
            admin = AIOKafkaAdminClient(**self._client_options())
            try:
                if not (cause := await self._why_unreachable()):
                    await admin.start()
                    if partitions := await self._create_absent(admin):
                        await self._warn_of_retention(admin)
                        return partitions
                    cause = "its new topics have no leader"
            except (KafkaError, OSError) as error:
                cause = str(error)
            finally:
                await admin.close()
            if time.monotonic() >= deadline:
                raise Refusal(f"--broker: Kafka at {self.address} does not answer: {cause}")
            if cause == _HANGS_UP and not warned:
                log.warning("waiting for Kafka at %s: %s", self.address, cause)
                warned = True
            await asyncio.sleep(0.3)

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

    async def _why_unreachable(self) -> str | None:
        """Refuses wrong credentials at once. aiokafka's clients would only say that they cannot bootstrap."""
        cause = None
        for host, port, _ in collect_hosts(self.servers):
            try:
                connection = await create_conn(
                    host, port, request_timeout_ms=_HANDSHAKE_MS, **self.security.client_options()
                )
                try:
                    await connection.send(MetadataRequest([]))
                finally:
                    connection.close()
            except (KafkaError, OSError) as error:
                if lasting := lasting_cause(error):
                    raise Refusal(f"--broker: Kafka at {host}:{port} {lasting}") from None
                hung_up = isinstance(error, KafkaError | ConnectionResetError | ssl.SSLError)
                cause = _HANGS_UP if hung_up else str(error) or "timed out"
            else:
                return None
        return cause

    async def _warn_of_retention(self, admin: AIOKafkaAdminClient) -> None:
        """Of the topics whose settings this user may see."""
        topics = [ConfigResource(ConfigResourceType.TOPIC, self.topic(name)) for name in (*TABLES, *OUTPUT_TOPICS)]
        for answer in await admin.describe_configs(topics):
            for _, _, _, topic, entries in answer.resources:
                other = {key: value for key, value, *_ in entries if _KEEP_FOR_EVER.get(key, value) != value}
                if other:
                    log.warning(
                        "the topic %s has %s, so Kafka may drop messages that a rebuild needs; set %s",
                        topic,
                        ", ".join(f"{key}={other[key]}" for key in sorted(other)),
                        ", ".join(f"{key}={_KEEP_FOR_EVER[key]}" for key in sorted(other)),
                    )

    async def _create_absent(self, admin: AIOKafkaAdminClient) -> dict[str, list[TopicPartition]] | None:
        names = {self.topic(name): name for name in (*TABLES, *OUTPUT_TOPICS)}
        # Asking for topics by name would let a broker create them, with its own retention.
        found = {
            each["topic"]: each["partitions"] for each in await admin.describe_topics() if each["topic"] in names
        }
        if absent := names.keys() - found.keys():
            replicas = min(len((await admin.describe_cluster())["brokers"]), _MOST_REPLICAS)
            new = [
                NewTopic(t, _PARTITIONS.get(names[t], 1), replicas, topic_configs=_KEEP_FOR_EVER) for t in absent
            ]
            for topic, code, *cause in (await admin.create_topics(new)).topic_errors:
                if code and not (for_code(code) is TopicAlreadyExistsError or for_code(code).retriable):
                    raise Refusal(f"Kafka will not create the topic {topic}: {cause or for_code(code).__name__}")
            return None
        if not all(parts and all(part["leader"] >= 0 for part in parts) for parts in found.values()):
            return None
        return {
            names[topic]: sorted(TopicPartition(topic, part["partition"]) for part in parts)
            for topic, parts in found.items()
        }

    def _client_options(self) -> dict[str, Any]:
        return {"bootstrap_servers": self.servers, "client_id": "gridsettle", **self.security.client_options()}


def _partition(key: bytes | None, partitions: list[int], available: list[int]) -> int:
    """Kafka's usual choice. Its hash is most of the cost of a send, and most of our topics have one partition."""
    return partitions[0] if len(partitions) == 1 else int(DefaultPartitioner()(key, partitions, available))
