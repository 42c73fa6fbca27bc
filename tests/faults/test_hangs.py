"""Where a worker could stay alive without doing its work."""

import asyncio
import sys

import pytest

from gridsettle.agents.batches import BatchAgent
from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.live.engine import Engine
from gridsettle.rules.market import load_market
from gridsettle.service import serving
from gridsettle.service.serving import Options, Service
from gridsettle.store.sql import StorageError
from gridsettle.store.store import Store
from tests.faults.harness import patched
from tests.faults.progress import sql
from tests.rigs.machine import CHECKOUT
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

MARKET = CHECKOUT / "tests" / "scenarios" / "textbook-one-price" / "market.toml"


def test_a_storage_error_while_partitions_move_stops_the_worker(own_broker, prefix):
    class WithoutStore:
        async def read(self, _):
            raise StorageError("away")

    async def consume():
        cluster = Cluster(own_broker.start().address, prefix)
        await cluster.prepare(PATIENCE_SECONDS)
        async with asyncio.timeout(60):
            await BatchAgent(cluster, "readings", prefix, 6, WithoutStore()).run()

    with pytest.raises(StorageError, match="away"):
        asyncio.run(consume())


@pytest.mark.parametrize("turns", range(6))
def test_a_consumer_stops_just_after_it_gave_up_its_partition(own_broker, prefix, turns):
    async def consume():
        cluster = Cluster(own_broker.start().address, prefix)
        partitions = await cluster.prepare(PATIENCE_SECONDS)
        consumer = cluster.consumer()
        await consumer.start()
        consumer.assign(partitions["meters"])
        await consumer.getmany(timeout_ms=100)
        consumer.unsubscribe()
        for _ in range(turns):
            await asyncio.sleep(0)
        stopped, _ = await asyncio.wait([asyncio.ensure_future(consumer.stop())], timeout=30)
        return [each.result() for each in stopped]

    assert asyncio.run(consume()) == [None]


def test_a_worker_is_not_ready_while_it_winds_down_after_a_failure(tmp_path):
    lags = []

    async def slow_to_end(_):
        try:
            await asyncio.Event().wait()
        finally:
            lags.append(service.lag())

    async def fail():
        lags.append(service.lag())
        raise StorageError("away")

    with Store(f"sqlite:///{tmp_path}/store.db", create=True) as store:
        service = Service(Engine(store), Options(load_market([MARKET])))
        service.worker.keep_settling = slow_to_end
        with pytest.raises(StorageError, match="away"):
            asyncio.run(service.run(fail))
    assert lags == [{}, None]


def test_sigterm_ends_a_worker_that_cannot_send_its_outbox(rig):
    broker, postgres, prefix, _ = rig
    url = postgres.new_database()
    with Serving(
        MARKET, url, "--broker", broker.address, "--prefix", prefix, command=patched("impatient")
    ) as worker:
        worker.ready()
        eventually(lambda: sql(url, "SELECT min(is_sent) FROM messages") == 1)
        broker.kill()
        sql(url, "UPDATE messages SET is_sent = 0")
        assert worker.stop() == 0
    assert sql(url, "SELECT max(is_sent) FROM messages") == 0


def test_a_worker_that_cannot_wind_down_still_says_why_it_stopped(monkeypatch, capsys):
    monkeypatch.setattr(serving.os, "_exit", sys.exit)
    with pytest.raises(SystemExit, match="1"):
        serving._end_abruptly([StorageError("away")])
    assert "Error: stopped, with nothing lost: away" in capsys.readouterr().err
