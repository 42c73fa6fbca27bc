"""From a reading's arrival on its topic to its revised record on the output topic, at half the highest rate.

Among the load, a probe meter of a BRP of its own is corrected twenty times a second. Its value is its version,
so each record shows which probes it includes. The load is packed beforehand, since its producers would not
share the worker's cores. Its first third warms each contender up, and is worked off before the timing starts.
"""

import asyncio
import json
import os
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from statistics import quantiles
from typing import NamedTuple
from unittest.mock import patch

import psycopg
from aiokafka import AIOKafkaProducer
from aiokafka.partitioner import DefaultPartitioner

from benchmarks import clients, race
from benchmarks.feeds import Feed
from gridsettle.model.periods import moment_of
from gridsettle.web.openapi import ROOT
from tests.rigs.kafka import Broker, send
from tests.rigs.postgres import Postgres

# The peer's best commit interval depends on the machine, so each is tried. gridsettle keeps its defaults.
_INTERVALS_MS, _INTERVALS_MS_IF_QUICK = (50, 100, 250), (100, 250)
_TICK_SECONDS = 0.05
_MOST_SECONDS, _MOST_SECONDS_IF_QUICK = 12, 6
_CLIENTS = 50
_OPERATOR = "the-operator-s-token"
_PROBE = {"meter": "probe", "area": "DK1", "brp": "probe", "kind": "production"}


class _Load(NamedTuple):
    broker: Broker
    feed: Feed
    per_tick: int
    ticks: int


class _Timed(NamedTuple):
    """In seconds. `span` is how long the timing lasted."""

    delays: list[float]
    span: float
    replies: list[float] | None


def run(work, runs, quick):
    feed = Feed(work, meters=50_000 if quick else 100_000, days=4)
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        rate = len(feed.readings) / race.gridsettle(broker, feed).seconds / 2
        seconds = min(len(feed.readings) / rate, _MOST_SECONDS_IF_QUICK if quick else _MOST_SECONDS)
        load = _Load(broker, feed, int(rate * _TICK_SECONDS), int(seconds / _TICK_SECONDS))
        intervals = _INTERVALS_MS_IF_QUICK if quick else _INTERVALS_MS
        tried = {interval: _peer(load, interval) for interval in intervals}
        p99s = {interval: _cuts(timed.delays)[1] for interval, timed in tried.items()}
        best = min(p99s, key=p99s.get)
        yield f"at {rate:,.0f} day-runs a second, with {len(tried[best].delays)} probes a round"
        yield "Kafka Streams' p99 by commit interval: " + ", ".join(f"{n} ms {s:.3f} s" for n, s in p99s.items())

        peer, alone, read = [], [], []
        for number in range(runs):
            peer.append(_peer(load, best) if number else tried[best])
            alone.append(_ours(load))
            read.append(_ours(load, readers=_CLIENTS))
        yield f"Kafka Streams, committing every {best} ms: {_shown(peer)}"
        yield f"SQLite: {_shown(alone)}; {_against(alone, peer)} Kafka Streams'"
        replies = [reply for each in read for reply in each.replies]
        yield (
            f"the same with {_CLIENTS} clients: {_shown(read)}; {_against(read, alone)} that without; "
            f"{len(replies) / sum(each.span for each in read):,.0f} replies a second, {_cuts_text(replies)}"
        )
        with Postgres(durable=True) as server:
            shared = [_ours(load, partial(_filled, server, feed))]
        yield f"PostgreSQL: {_shown(shared)}; {_against(shared, alone)} SQLite's"


def _cuts(seconds):
    cuts = quantiles(seconds, n=100, method="inclusive")
    return cuts[49], cuts[98]


def _cuts_text(seconds):
    return "p50 {:.3f} s, p99 {:.3f} s".format(*_cuts(seconds))


def _pooled(rounds):
    return [delay for each in rounds for delay in each.delays]


def _shown(rounds):
    return _cuts_text(_pooled(rounds))


def _against(rounds, others):
    pairs = zip(_cuts(_pooled(rounds)), _cuts(_pooled(others)), strict=True)
    return "{:.2f} and {:.2f} x".format(*(ours / theirs for ours, theirs in pairs))


def _filled(server, feed, _scratch):
    feed.fill(url := server.new_database())
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("ANALYZE")
    return url


def _ours(load, store=None, readers=0):
    broker, feed = load[:2]
    tokens = {brp: f"the-token-of-{brp}" for brp in sorted({brp for brp, _ in feed.sums})}
    with _configured(tokens), race.serving(broker, feed, store) as (prefix, _, (service,)):
        meanwhile = partial(clients.reading, service.url, readers, _requests(feed, tokens))
        return _timed(load, prefix, "settlements", _our_probe, meanwhile if readers else nullcontext)


def _peer(load, interval_ms):
    with race.streaming(load.broker, load.feed, interval_ms) as prefix:
        return _timed(load, prefix, "sums", partial(_peer_probe, moment_of(_probed_start(load.feed))), nullcontext)


@contextmanager
def _configured(tokens):
    with tempfile.TemporaryDirectory() as folder:
        lines = [f'operator = "{_OPERATOR}"', "[brps]", *(f'"{brp}" = "{each}"' for brp, each in tokens.items())]
        (file := Path(folder) / "tokens.toml").write_text("\n".join(lines))
        with patch.dict(os.environ, GRIDSETTLE_TOKENS=str(file)):
            yield


def _requests(feed, tokens):
    """What the operator and each BRP ask of each day. The operator asks a fifth of it all."""
    first, days = _probed_start(feed), sorted({start for _, start in feed.sums})[48::96]
    paths = [f"{ROOT}/areas", f"{ROOT}/running", f"{ROOT}/explanation?start={first}", "/page/overview?view=month"]
    for day in (datetime.fromtimestamp(noon, UTC).date() for noon in days):
        span = f"from={day}&to={day + timedelta(1)}"
        paths += [f"/page/overview?day={day}", f"{ROOT}/prices?{span}", f"{ROOT}/settlements?{span}"]
    return [(token, path) for token in (*tokens.values(), *[_OPERATOR] * (len(tokens) // 4)) for path in paths]


def _probed_start(feed):
    return json.loads(feed.readings[0][1])["start"]


def _our_probe(record):
    return race.our_sum(record)[1] if b"/probe/" in record.key else 0


def _peer_probe(start, record):
    return int(record.value) if record.key == b"probe|%d" % start else 0


def _timed(load, prefix, topic, probe_in, meanwhile):
    send(load.broker.address, f"{prefix}.meters", [("probe", _PROBE)])
    time.sleep(1)
    return asyncio.run(_measure(load, prefix, topic, probe_in, meanwhile))


async def _measure(load, prefix, output, probe_in, meanwhile):
    broker, feed, per_tick, ticks = load
    sent, delays, topic = [], [], f"{prefix}.readings"
    probe = {"meter": "probe", "start": _probed_start(feed), "minutes": 15}

    async def receive(count):
        while len(delays) < count:
            for records in (await consumer.getmany(timeout_ms=1000)).values():
                delays.extend(time.perf_counter() - at for at in sent[len(delays) : max(map(probe_in, records))])

    async def play(packed):
        receiving, began = asyncio.create_task(receive(len(sent) + len(packed))), time.perf_counter()
        for tick, batches in enumerate(packed):
            await asyncio.sleep(began + tick * _TICK_SECONDS - time.perf_counter())
            for partition, batch in batches.items():
                await producer.send_batch(batch, topic, partition=partition)
            sent.append(time.perf_counter())
            correction = probe | {"wh": [len(sent)], "version": len(sent)}
            await producer.send(topic, json.dumps(correction).encode(), b"probe")
        await asyncio.wait_for(receiving, 120)
        return time.perf_counter() - began

    consumer = await race.watching(broker, f"{prefix}.{output}")
    try:
        async with AIOKafkaProducer(
            bootstrap_servers=broker.address, compression_type="lz4", max_batch_size=1 << 20
        ) as producer:
            partitions = sorted(await producer.partitions_for(topic))
            packed = [
                _packed(producer, partitions, feed.readings[n * per_tick : (n + 1) * per_tick])
                for n in range(ticks)
            ]
            with meanwhile():
                await play(packed[: ticks // 3])
            with meanwhile() as replies:
                span = await play(packed[ticks // 3 :])
    finally:
        await consumer.stop()
    return _Timed(delays[ticks // 3 :], span, replies)


def _packed(producer, partitions, messages):
    batches, partition_of = defaultdict(producer.create_batch), DefaultPartitioner()
    for key, payload in messages:
        if not batches[partition_of(key, partitions, partitions)].append(timestamp=None, key=key, value=payload):
            raise AssertionError("a tick's load does not fit one batch for each partition")
    return batches
