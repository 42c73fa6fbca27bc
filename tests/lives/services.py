"""The service's own parts, run in this process a turn at a time, so that a life needs no waiting."""

import csv
import json
import os
from contextlib import AsyncExitStack
from functools import partial

from aiokafka import AIOKafkaProducer

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.agents.lag_watch import Watch
from gridsettle.agents.outbox import Outbox
from gridsettle.billing.purging import mark_purged
from gridsettle.live.engine import Engine
from gridsettle.live.fact_source import use_inbox
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import Unseen
from gridsettle.rules.market import load_market
from gridsettle.service.inbox.intake import Inbox
from gridsettle.service.inbox.untaken_files import InboxLook
from gridsettle.service.rebuild import Rebuild
from gridsettle.store import readings
from gridsettle.store.store import Store
from tests.lives.papers import fields_of


class _Service:
    options = ()

    async def open(self, url):
        self._stack = AsyncExitStack()
        self.store = self._stack.enter_context(Store(url, create=True))
        self.worker = Worker(Engine(self.store), 0)
        self._stack.callback(self.worker.close)

    async def close(self):
        await self._stack.aclose()

    async def purge(self, before):
        await self.worker.write(partial(mark_purged, self.store, before, unseen=await self.unseen()))
        while await self.worker.write(readings.delete_some_purged):
            pass


class OnInbox(_Service):
    def __init__(self, folder):
        self._folder = folder
        folder.mkdir()

    async def start(self, market, restate):
        await self.worker.write(partial(use_inbox, folder=self._folder))
        await self.worker.adopt(load_market([market]), restate=restate)
        self._inbox = Inbox(self._folder, self.worker)

    async def turn(self):
        await self._inbox.look()
        await self.worker.settle()

    async def unseen(self):
        return InboxLook(self.store).unseen()

    async def put(self, name, paper):
        rows = [fields_of(key, value, key == paper.broken) for key, value in paper.rows.items()]
        with (path := self._folder / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)
        os.utime(path, (1_700_000_000 + paper.edition,) * 2)

    def remove(self, name):
        (self._folder / f"{name}.csv").unlink()


class OnKafka(_Service):
    def __init__(self, address, prefix):
        self._cluster, self.options = Cluster(address, prefix), ("--broker", address, "--prefix", prefix)

    async def open(self, url):
        await super().open(url)
        cluster, enter = self._cluster, self._stack.enter_async_context
        partitions = await cluster.prepare(6 * PATIENCE_SECONDS)
        self._watch = await enter(Watch(cluster, partitions, self.worker))
        self._outbox = await enter(Outbox(cluster, partitions, self.worker))
        self._sender = await enter(AIOKafkaProducer(bootstrap_servers=cluster.address, enable_idempotence=True))

    async def start(self, market, restate):
        market = load_market([market])
        await Rebuild(self._cluster, self._outbox.topics, self.worker, self._watch).run(
            market, only_if_needed=True
        )
        await self.worker.adopt(market, restate=restate)

    async def turn(self):
        await self._watch.fill_all()
        await self.worker.settle()
        await self._outbox.send()

    async def unseen(self):
        return Unseen(unread=await self._watch.unread((await self._watch.ends())[1]))

    async def put(self, _, paper):
        for key, value in paper.rows.items():
            message = fields_of(key, value, key == paper.broken) | {"version": paper.edition}
            await self._sender.send(self._cluster.topic(key[0]), json.dumps(message).encode(), b"sender")
        await self._sender.flush()
