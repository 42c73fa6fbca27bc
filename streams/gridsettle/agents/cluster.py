"""How to reach Kafka, and our topics there."""

import asyncio
import logging
import re
import time
from dataclasses import dataclass
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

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


@dataclass(frozen=True)
class Cluster:
    """`address` is HOST:PORT, or several with commas between."""

    address: str
    prefix: str = "gridsettle"

    def __post_init__(self) -> None:
        if not all(re.fullmatch(r"[\w.:\[\]-]+:\d{1,5}", server) for server in self.servers):
            raise Refusal("--broker: write HOST:PORT, or several with commas between")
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
        return AIOKafkaConsumer(**self._client_options(), **fixed, **options)

    def producer(self) -> AIOKafkaProducer:
        return AIOKafkaProducer(
            **self._client_options(), enable_idempotence=True, compression_type="lz4", max_batch_size=1 << 18
        )

    async def prepare(self, patience_seconds: float) -> dict[str, list[TopicPartition]]:
        """Waits for the broker and creates absent topics. Returns the partitions of each, by name."""
        deadline = time.monotonic() + patience_seconds
        while True:
            admin = AIOKafkaAdminClient(**self._client_options())
            try:
                await admin.start()
                if partitions := await self._create_absent(admin):
                    return partitions
                cause = "its new topics have no leader"
            except (KafkaError, OSError) as error:
                cause = str(error)
            finally:
                await admin.close()
            if time.monotonic() >= deadline:
                raise Refusal(f"--broker: Kafka at {self.address} does not answer: {cause}")
            log.info("waiting for Kafka at %s", self.address)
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
        return {"bootstrap_servers": self.servers, "client_id": "gridsettle"}
