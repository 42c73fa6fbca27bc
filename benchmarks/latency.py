"""From a reading's arrival on its topic to its revised record on the output topic, at half the highest rate.

Among the load, a probe meter of a BRP of its own is corrected twenty times a second. Its value is its version,
so each record shows which probes it includes. The load is packed beforehand, since its producers would not
share the worker's cores.
"""

import asyncio
import json
import tempfile
import time
from collections import defaultdict
from statistics import quantiles

from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner

from benchmarks import race
from benchmarks.live import runs_feed
from gridsettle.service.serving import Options
from tests.rigs.kafka import Broker, send

_TICK_SECONDS = 0.05


def run(work, runs, quick):
    feed = runs_feed(work)
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        rate = len(feed.readings) / race.gridsettle(broker, feed).seconds / 2
        delays = []
        for _ in range(runs):
            with race.serving(broker, feed) as (prefix, _, _):
                probe = {"meter": "probe", "area": "DK1", "brp": "probe", "kind": "production"}
                send(broker.address, f"{prefix}.meters", [("probe", probe)])
                time.sleep(2)
                delays += asyncio.run(_measure(broker, prefix, feed.readings, round(rate * _TICK_SECONDS)))
    cuts = quantiles(delays, n=100)
    yield (
        f"at {rate:,.0f} day-runs a second, {len(delays)} probes: p50 {cuts[49]:.2f} s, p99 {cuts[98]:.2f} s, "
        f"of which up to {Options.coalesce_seconds} s is the coalescing delay"
    )


async def _measure(broker, prefix, load, per_tick):
    sent, delays, topic = [], [], f"{prefix}.readings"
    ticks, start = len(load) // per_tick, json.loads(load[0][1])["start"]
    consumer = await race.watching(broker, f"{prefix}.settlements")

    async def receive():
        while len(delays) < ticks:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                for (_, _), wh in map(race.our_sum, (r for r in records if b"/probe/" in r.key)):
                    delays.extend(time.perf_counter() - at for at in sent[len(delays) : wh])

    receiving = asyncio.create_task(receive())
    async with AIOKafkaProducer(
        bootstrap_servers=broker.address, compression_type="lz4", max_batch_size=1 << 20
    ) as producer:
        partitions = sorted(await producer.partitions_for(topic))
        packed = [_packed(producer, partitions, load[n * per_tick : (n + 1) * per_tick]) for n in range(ticks)]
        began = time.perf_counter()
        for tick, batches in enumerate(packed):
            await asyncio.sleep(began + tick * _TICK_SECONDS - time.perf_counter())
            for partition, batch in batches.items():
                await producer.send_batch(batch, topic, partition=partition)
            probe = {"meter": "probe", "start": start, "wh": tick + 1, "version": tick + 1}
            sent.append(time.perf_counter())
            await producer.send(topic, json.dumps(probe).encode(), b"probe")
    await asyncio.wait_for(receiving, 120)
    await consumer.stop()
    return delays


def _packed(producer, partitions, messages):
    batches, partition_of = defaultdict(producer.create_batch), DefaultPartitioner()
    for key, payload in messages:
        if not batches[partition_of(key, partitions, partitions)].append(timestamp=None, key=key, value=payload):
            raise AssertionError("a tick's load does not fit one batch for each partition")
    return batches
