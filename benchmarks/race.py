"""Time one contender, from the moment that a backlog of readings appears until the right sums are published.

The contender is running by then, and has its meters. The backlog is written in a transaction, so that it
appears all at once and no producer takes a core meanwhile.
"""

import asyncio
import json
import re
import subprocess
import sys
import tempfile
import time
import uuid
import zlib
from collections import defaultdict
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import GroupCoordinatorNotAvailableError

from gridsettle.agents.cluster import Cluster
from gridsettle.model.periods import moment_of
from gridsettle.model.units import units_of
from gridsettle.store import messages, sources
from gridsettle.store.store import Store
from tests.rigs.kafka import create_topic
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

PEERS = Path(__file__).parent / "peers"


class Result(NamedTuple):
    seconds: float
    peak_mib: int = 0
    store_bytes: int = 0


class Day(NamedTuple):
    """The seconds that the meters and the readings took, and each worker's memory."""

    meters: float
    readings: float
    peak_mib: list[int]


@contextmanager
def serving(broker, feed, store=None, workers=1):
    """Idle workers, with their prefix and scratch folder. `store` gives a store's URL, given that folder."""
    with _topics(broker) as (prefix, scratch), ExitStack() as stack:
        url = (store or feed.sqlite_store)(scratch)
        with Store(url) as opened:
            # A store that is filled past the topics is refused, unless it counts as theirs already.
            opened.write(lambda tx: sources.advance(tx, f"{prefix}.meters", 0, 0))
        on_kafka = ("--broker", broker.address, "--prefix", prefix)
        services = [stack.enter_context(Serving(feed.market, url, *on_kafka)).ready() for _ in range(workers)]
        with Store(url) as opened:
            eventually(lambda: not opened.read(messages.backlog))
        yield prefix, scratch, services


def gridsettle(broker, feed, store=None, workers=1):
    with serving(broker, feed, store, workers) as (prefix, scratch, services):
        before = _size(scratch)
        seconds = asyncio.run(_race(broker, prefix, feed, "settlements", our_sum))
        peak = _peak_mib(services[0])
        for service in services:
            service.stop()
        return Result(seconds, peak, _size(scratch) - before)


def from_nothing(broker, feed, store, workers=1):
    """The meters come through their topic too. Their time ends when the store has them all."""
    urls = []

    def without_meters(scratch):
        urls.append(store(scratch))
        feed.fill(urls[0], meters=False)
        return urls[0]

    with serving(broker, feed, without_meters, workers) as (prefix, _, services), Store(urls[0]) as opened:
        began = asyncio.run(write_backlog(broker, prefix, feed, "meters"))
        while sum(opened.read(lambda tx: sources.applied(tx, "meters")).values()) < feed.meters:
            if any(service.process.poll() is not None for service in services):
                raise RuntimeError("a worker has stopped")
            time.sleep(0.05)
        meters = time.perf_counter() - began
        readings = asyncio.run(_race(broker, prefix, feed, "settlements", our_sum))
        return Day(meters, readings, list(map(_peak_mib, services)))


def _peak_mib(service):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{service.process.pid}/status").read_text())[1]) >> 10


def kafka_streams(broker, feed):
    with streaming(broker, feed) as prefix:
        return Result(asyncio.run(_race(broker, prefix, feed, "sums", peer_sum)))


def faust_table(broker, feed):
    with _peer(broker, feed, "faust", [sys.executable, "-m", "benchmarks.peers.faust_table"]) as prefix:
        return Result(asyncio.run(_race(broker, prefix, feed, "sums", peer_sum, transaction=False)))


@contextmanager
def streaming(broker, feed, commit_ms=500):
    """The prefix of an idle Kafka Streams that has the feed's meters. `peer_sum` reads its topic `sums`."""
    java = ["java", "-Xms1g", "-Xmx1g", "-XX:+UseParallelGC", "-cp", _class_path(feed.work), "Sums"]
    with _peer(broker, feed, "streams", java, min(start for _, start in feed.sums), commit_ms) as prefix:
        yield prefix


def _class_path(work):
    jars, source = work / "kafka-streams", PEERS / "kafka-streams"
    classes = jars / f"classes-{zlib.crc32((source / 'Sums.java').read_bytes()):08x}"
    if not (classes / "Sums.class").exists():
        fetch = ["mvn", "-B", "-q", "-f", source / "pom.xml", "dependency:copy-dependencies"]
        subprocess.run([*fetch, f"-DoutputDirectory={jars}"], check=True)
        subprocess.run(["javac", "-cp", f"{jars}/*", "-d", classes, source / "Sums.java"], check=True)
    return f"{jars}/*:{classes}"


@contextmanager
def _peer(broker, feed, name, command, *more):
    with _topics(broker) as (prefix, scratch):
        create_topic(broker.address, f"{prefix}.sums")
        asyncio.run(write_backlog(broker, prefix, feed, "meters", transaction=False))
        process = subprocess.Popen(
            [*command, broker.address, prefix, scratch, *map(str, more)], stderr=subprocess.DEVNULL
        )
        try:
            eventually(lambda: asyncio.run(_consumed(broker, f"{prefix}-{name}")) >= feed.meters, seconds=300)
            yield prefix
        finally:
            process.kill()
            process.wait()


@contextmanager
def _topics(broker):
    prefix = f"bench-{uuid.uuid4().hex[:8]}"
    asyncio.run(Cluster(broker.address, prefix).prepare(60))
    with tempfile.TemporaryDirectory() as scratch:
        yield prefix, Path(scratch)


def _size(folder):
    return sum(path.stat().st_size for path in folder.glob("*.db"))


async def _consumed(broker, group):
    admin = AIOKafkaAdminClient(bootstrap_servers=broker.address)
    await admin.start()
    try:
        offsets = await admin.list_consumer_group_offsets(group)
        return sum(each.offset for partition, each in offsets.items() if partition.topic.endswith(".meters"))
    except GroupCoordinatorNotAvailableError:
        return 0
    finally:
        await admin.close()


def our_sum(record):
    message = json.loads(record.value)
    wh = units_of(message["production_mwh"], 6) - units_of(message["consumption_mwh"], 6)
    return (message["brp"], moment_of(message["start"])), wh


def peer_sum(record):
    brp, start = record.key.decode().split("|")
    return (brp, int(start)), int(record.value)


async def watching(broker, topic):
    consumer = AIOKafkaConsumer(bootstrap_servers=broker.address, isolation_level="read_committed")
    await consumer.start()
    consumer.assign([TopicPartition(topic, 0)])
    await consumer.seek_to_end()
    return consumer


async def write_backlog(broker, prefix, feed, table, transaction=True):
    """Returns the moment at which the messages began to appear."""
    options = {"compression_type": "lz4", "max_batch_size": 1 << 18, "enable_idempotence": True}
    if transaction:
        options |= {"transactional_id": prefix, "transaction_timeout_ms": 900_000}
    async with AIOKafkaProducer(bootstrap_servers=broker.address, **options) as producer:
        began, batches, sent = time.perf_counter(), defaultdict(producer.create_batch), []

        async def send(partition):
            sent.append(
                await producer.send_batch(batches.pop(partition), f"{prefix}.{table}", partition=partition)
            )

        async with producer.transaction() if transaction else nullcontext():
            for chunk in feed.chunks(table):
                for partition, key, payload in zip(*chunk, strict=True):
                    while not batches[partition].append(timestamp=None, key=key, value=payload):
                        await send(partition)
            for partition in list(batches):
                await send(partition)
            await asyncio.gather(*sent)
            return time.perf_counter() if transaction else began


async def _race(broker, prefix, feed, topic, read, transaction=True):
    """Faust reads uncommitted messages, so its time starts with the sending, which is far quicker than it is."""
    sums, consumer = feed.sums, await watching(broker, f"{prefix}.{topic}")
    began = await write_backlog(broker, prefix, feed, "readings", transaction)
    wrong = {key for key, wh in sums.items() if wh}
    try:
        async with asyncio.timeout(1200):
            while wrong:
                for records in (await consumer.getmany(timeout_ms=1000)).values():
                    for key, wh in map(read, records):
                        (wrong.discard if sums.get(key, 0) == wh else wrong.add)(key)
        return time.perf_counter() - began
    finally:
        await consumer.stop()
