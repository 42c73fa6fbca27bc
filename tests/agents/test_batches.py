"""Backlogs of meters and readings, which are read in batches."""

import asyncio
import json
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from aiokafka import AIOKafkaProducer, TopicPartition

from gridsettle.agents import batches
from gridsettle.agents.cluster import Cluster
from gridsettle.agents.lag_watch import Watch
from gridsettle.model.facts import TABLES
from gridsettle.store import settings
from gridsettle.store.store import Store
from tests.rigs.kafka import administering, end_offsets, send
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

START = "2025-06-01T22:00:00Z"
METERS = [f"m{number}" for number in range(8000)]


@pytest.fixture
def market_file(tmp_path):
    (path := tmp_path / "market.toml").write_text('[areas.A]\ntimezone = "UTC"\nrules = "one-price"\n')
    return path


async def committed(address, group):
    async with administering(address) as admin:
        return {
            partition: each.offset for partition, each in (await admin.list_consumer_group_offsets(group)).items()
        }


async def send_aborted(address, topic, message):
    async with AIOKafkaProducer(bootstrap_servers=address, transactional_id=topic) as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(topic, json.dumps(message).encode(), partition=0)
        await producer.abort_transaction()


def test_a_backlog_is_taken_once_and_each_group_shows_how_far(kafka, prefix, on_kafka, store_url, market_file):
    asyncio.run(Cluster(kafka.address, prefix).prepare(60))
    messages = {
        "meters": {"area": "A", "brp": "alder", "kind": "production"},
        "readings": {"start": START, "wh": [1, 2]},
    }
    for table, message in messages.items():
        asyncio.run(send_aborted(kafka.address, f"{prefix}.{table}", message | {"meter": "aborted"}))
        send(kafka.address, f"{prefix}.{table}", [(meter, message | {"meter": meter}) for meter in METERS])
    trade = {"area": "A", "brp": "alder", "kind": "trade", "start": START, "wh": 1}
    send(kafka.address, f"{prefix}.schedules", [("A", trade)])

    with Store(store_url, create=True) as store, Serving(market_file, store_url, *on_kafka) as service:
        service.ready()
        group = f"{prefix}.{store.read(lambda tx: settings.get(tx, 'id'))}"
        for name, tables in {group: ("meters", "schedules"), f"{group}.readings": ("readings",)}.items():
            ends = end_offsets(kafka.address, [f"{prefix}.{table}" for table in tables]).items()
            eventually(lambda name=name, ends=ends: asyncio.run(committed(kafka.address, name)).items() >= ends)
        counts = "SELECT (SELECT count(*) FROM meters), (SELECT count(*) FROM readings), sum(wh) FROM metered"
        assert store.read(lambda tx: tx.rows(counts)) == [(len(METERS), len(METERS), 3 * len(METERS))]


def test_the_watch_leaves_a_long_backlog_to_its_agent_while_the_topic_gets_on(monkeypatch):
    busy, waiting, at_a_marker = (TopicPartition("t.readings", number) for number in range(3))
    looks, filled = [], []

    async def look():
        if len(looks) == 20:
            raise EOFError
        looks.append(None)
        return {busy: (min(len(looks), 10), 10**6), waiting: (0, 10**6), at_a_marker: (7, 8)}

    async def fill(table, partition, until):
        filled.append((len(looks) > 10, partition))

    async def watching():
        watch = Watch(Cluster("127.0.0.1:1", "t"), {table: [] for table in TABLES}, None)
        watch.look, watch.fill = look, fill
        await watch.run(lambda: True)

    monkeypatch.setattr(Cluster, "consumer", lambda *_, **__: None)
    monkeypatch.setattr("gridsettle.agents.lag_watch._LOOK_SECONDS", 0)
    monkeypatch.setattr("gridsettle.agents.lag_watch.time", SimpleNamespace(monotonic=lambda: len(looks)))
    with pytest.raises(EOFError):
        asyncio.run(watching())
    assert set(filled) == {(False, at_a_marker), (True, at_a_marker), (True, waiting), (True, busy)}


def test_the_watch_takes_over_a_long_backlog_whose_turn_never_comes():
    busy, stuck = (TopicPartition("t.readings", number) for number in range(2))
    cluster = SimpleNamespace(topic=str, consumer=lambda **_: None)
    with patch("gridsettle.agents.lag_watch.peeker"):
        watch = Watch(cluster, dict.fromkeys(TABLES, ()), None)
    found = [watch.stalled({busy: (now, 10**6), stuck: (5, 10**6)}, now) for now in range(31)]
    assert found == [[]] * 30 + [[stuck]]


def test_aborted_messages_at_the_end_of_a_silent_partition_are_no_backlog():
    live, silent = (TopicPartition("t.readings", number) for number in range(2))

    async def getmany(**_):
        return {live: [records.pop()]} if records else {}

    records = [SimpleNamespace(offset=0, value=b"{}")]
    consumer = SimpleNamespace(
        getmany=getmany, assignment=lambda: {live, silent}, last_stable_offset={live: 1, silent: 10**6}.get
    )
    agent = batches.BatchAgent(SimpleNamespace(topic=str, consumer=lambda **_: consumer), "readings", "", 1, None)
    agent._positions = {live: 0, silent: 0}
    batch = asyncio.run(agent._fetch(0))
    assert (batch.messages, batch.waiting, batch.backlog) == (1, 0, False)
