"""Fill a store from the topics: an empty one, or one restored from a backup. It can be run again after a crash.

The output topics give back revision numbers, postings and the journal. The input topics give back the facts,
less those that the journal bars. Only then may anything be settled.
"""

import asyncio
import json
import logging
import time
from collections.abc import Mapping
from contextlib import aclosing
from functools import partial
from pathlib import Path

from aiokafka import TopicPartition

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.offsets import read_stretches
from gridsettle.agents.watch import Watch
from gridsettle.billing.restoring import restore
from gridsettle.live.adopting import found
from gridsettle.live.engine import REBUILDING, Stretch
from gridsettle.live.estimating import apply_estimates
from gridsettle.live.worker import Worker
from gridsettle.model.journal import Estimated, InputBarred, MarketAdopted
from gridsettle.model.outputs import OUTPUT_TOPICS, Published
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import Market, market_from
from gridsettle.store import journal, messages, settings
from gridsettle.store.sql import Transaction

log = logging.getLogger(__name__)

# Long enough for the group to notice that a killed worker is gone.
_OTHERS_PATIENCE_SECONDS = 10


class Rebuild:
    def __init__(
        self, cluster: Cluster, partitions: Mapping[str, list[TopicPartition]], worker: Worker, watch: Watch
    ) -> None:
        self._cluster, self._worker, self._watch = cluster, worker, watch
        self._outputs = {partition: name for name in OUTPUT_TOPICS for partition in partitions[name]}

    async def is_needed(self) -> bool:
        """A message is stored before it is sent, so a store that is up to date has the last of each partition."""
        if await self._worker.read(lambda tx: settings.get(tx, REBUILDING)):
            return True
        consumer = self._watch.consumer
        firsts = await consumer.beginning_offsets(list(self._outputs))
        for partition, end in (await consumer.end_offsets(list(self._outputs))).items():
            async with aclosing(
                read_stretches(consumer, partition, max(end - 1, firsts[partition]), end)
            ) as stretches:
                async for stretch in stretches:
                    if not await self._worker.read(partial(_has_all, self._published(stretch))):
                        return True
        return False

    async def run(self, market: Market | None) -> None:
        """Of the journal's areas, takes those of `market`, or all."""
        worker, consumer = self._worker, self._watch.consumer
        await self._check_alone()
        ends = await consumer.end_offsets(list(self._outputs))
        if not any(ends.values()):
            raise Refusal(f"the topics {self._cluster.prefix}.* hold no journal to rebuild from; check --prefix")
        await self._watch.look()
        await worker.write(lambda tx: settings.put(tx, REBUILDING, "yes"))
        for partition, end in ends.items():
            async with aclosing(read_stretches(consumer, partition, 0, end)) as stretches:
                async for stretch in stretches:
                    await worker.write(partial(messages.restore, messages=self._published(stretch)))
        await worker.write(partial(self._restore, market))

        worker.engine.barred = await worker.read(
            lambda tx: {entry.rejection: entry.positions for entry in journal.entries(tx, InputBarred)}
        )
        await asyncio.to_thread(self._apply_estimates)
        await self._watch.fill_all()
        worker.engine.barred = {}
        await worker.write(lambda tx: settings.put(tx, REBUILDING, ""))

    def _restore(self, wanted: Market | None, tx: Transaction) -> None:
        tx.lock("settling")
        if not (adopted := list(journal.entries(tx, MarketAdopted))):
            raise Refusal(f"{self._cluster.topic('journal')} holds no market, so nothing can be rebuilt")
        # An area that the journal lacks must be there too, or its facts would be rejected meanwhile.
        areas = wanted.as_document()["areas"] if wanted else adopted[-1].market["areas"]
        for entry in adopted:
            areas = {name: entry.market["areas"].get(name, described) for name, described in areas.items()}
        market = market_from({"areas": areas}, "the journal", Path())
        found(tx, market)
        settings.put(tx, "market", json.dumps(market.as_document()))
        for area in market.areas.values():
            restore(tx, area, self._worker.engine.now_ms())

    def _apply_estimates(self) -> None:
        engine = self._worker.engine
        with engine.store.reading() as tx:
            for area in engine.store.market(tx).areas:
                for entry in journal.entries(tx, Estimated, area):
                    engine.store.write(partial(apply_estimates, engine, estimates=entry.readings))

    async def _check_alone(self) -> None:
        own = await self._worker.read(lambda tx: settings.get(tx, "id"))
        deadline = time.monotonic() + _OTHERS_PATIENCE_SECONDS
        while await self._cluster.busy_groups() - {own}:
            if time.monotonic() > deadline:
                raise Refusal(
                    f"workers of another store are settling the topics {self._cluster.prefix}.*; "
                    "stop them, use their store, or choose another --prefix"
                )
            await asyncio.sleep(0.5)

    def _published(self, stretch: Stretch) -> list[Published]:
        topic, published = self._outputs[TopicPartition(stretch.topic, stretch.partition)], []
        for offset, payload in zip(stretch.offsets, stretch.payloads, strict=True):
            try:
                fields = json.loads(payload)
                published.append(Published(topic, str(fields["id"]), int(fields["revision"]), payload.decode()))
            except (ValueError, KeyError, TypeError):
                log.warning("%s/%s/%s is not one of our messages", stretch.topic, stretch.partition, offset)
        return published


def _has_all(published: list[Published], tx: Transaction) -> bool:
    return all(messages.payload_of(tx, *message[:3]) is not None for message in published)
