"""A real Apache Kafka node, and a plain producer and consumer that share no code with gridsettle."""

import asyncio
import json
import os
import shutil
import signal
import socket
import subprocess
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError

from tests.rigs.machine import CHECKOUT, require_slow
from tests.rigs.waiting import eventually, free_port

KAFKA_LOCAL = CHECKOUT / "deploy" / "kafka-local"


class Broker:
    """deploy/kafka-local with extra arguments. It starts again on the same port and data."""

    def __init__(self, data_dir, *extra_args):
        self.data_dir, self.port = Path(data_dir), free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.log = self.data_dir / "broker.log"
        self._command = [KAFKA_LOCAL, "--port", str(self.port), "--data", self.data_dir, *map(str, extra_args)]
        self._process, self._has_answered = None, False

    def launch(self):
        """Does not wait, and does nothing when the broker is running."""
        if self._process is None:
            require_kafka()
            self.data_dir.mkdir(parents=True, exist_ok=True)
            with self.log.open("ab") as log:
                self._process = subprocess.Popen(self._command, stdout=log, stderr=log, process_group=0)

    def start(self):
        """Returns once the broker answers. Does nothing when it has answered since its launch."""
        if self._has_answered:
            return self
        self.launch()
        try:
            # The first start on a machine fetches the jars.
            eventually(self._answers, seconds=600)
        except BaseException:
            self.kill()
            raise
        self._has_answered = True
        return self

    def stop(self):
        with suppress(subprocess.TimeoutExpired):
            self._end(signal.SIGTERM)
        self.kill()

    def kill(self):
        self._end(signal.SIGKILL)

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()

    def _end(self, how):
        if self._process is not None and self._process.poll() is None:
            os.killpg(self._process.pid, how)
            self._process.wait(60)
        self._process, self._has_answered = None, False

    def _answers(self):
        if self._process.poll() is not None:
            raise RuntimeError(f"Kafka did not start:\n{self.log.read_text(errors='replace')[-4000:]}")
        try:
            socket.create_connection(("127.0.0.1", self.port), timeout=1).close()
            asyncio.run(_partitions(self.address, "none"))
        except (OSError, KafkaError):
            return False
        return True


def require_kafka():
    require_slow(shutil.which("java") and shutil.which("mvn"), "Apache Kafka needs Java and Maven")


def read_topic(address, topic, isolation="read_uncommitted"):
    """All that the topic holds now, by partition and offset. An absent topic is empty."""
    return asyncio.run(_read(address, topic, isolation))


def end_offsets(address, topics):
    """By topic and partition. They count transactions' markers, and messages that are open or aborted."""
    return asyncio.run(_ends(address, topics))


def send(address, topic, messages, partition=None):
    """Sends (key, value) pairs in order. Bytes and None go as they are, text as UTF-8, the rest as JSON."""
    asyncio.run(_send(address, topic, messages, partition))


def create_topic(address, topic, partitions=1):
    asyncio.run(_create(address, NewTopic(topic, partitions, replication_factor=1)))
    eventually(lambda: asyncio.run(_partitions(address, topic)))


@asynccontextmanager
async def administering(address):
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    try:
        await admin.start()
        yield admin
    finally:
        await admin.close()


async def _create(address, topic):
    async with administering(address) as admin:
        await admin.create_topics([topic])


async def _partitions(address, *topics):
    async with administering(address) as admin:
        # Asking for one topic by name could create it.
        found = [entry for entry in await admin.describe_topics() if entry["topic"] in topics]
    return sorted(TopicPartition(each["topic"], p["partition"]) for each in found for p in each["partitions"])


async def _ends(address, topics):
    partitions = await _partitions(address, *topics)
    async with asyncio.timeout(120), AIOKafkaConsumer(bootstrap_servers=address) as consumer:
        return await consumer.end_offsets(partitions)


async def _read(address, topic, isolation):
    if not (partitions := await _partitions(address, topic)):
        return []
    records = []
    consumer = AIOKafkaConsumer(
        bootstrap_servers=address, auto_offset_reset="earliest", fetch_max_wait_ms=50, isolation_level=isolation
    )
    async with asyncio.timeout(120), consumer:
        consumer.assign(partitions)
        for partition, end in sorted((await consumer.end_offsets(partitions)).items()):
            while await consumer.position(partition) < end:
                batch = await consumer.getmany(partition, timeout_ms=500)
                records += [record for record in batch.get(partition, ()) if record.offset < end]
    return records


async def _send(address, topic, messages, partition):
    producer = AIOKafkaProducer(bootstrap_servers=address, enable_idempotence=True)
    async with asyncio.timeout(120), producer:
        sent = [await producer.send(topic, _encoded(value), _encoded(key), partition) for key, value in messages]
        await asyncio.gather(*sent)


def _encoded(value):
    if value is None or isinstance(value, bytes):
        return value
    return (value if isinstance(value, str) else json.dumps(value)).encode()
