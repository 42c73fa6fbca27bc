"""Fill a store from the topics: an empty one, or one that was set back. It can be run again after a crash.

The output topics give back revision numbers, postings and the journal. The input topics give back the facts,
less those that the journal bars. Only then may anything be settled.
"""

import asyncio
import json
import logging
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack, aclosing, asynccontextmanager, suppress
from functools import partial

from aiokafka import TopicPartition

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.lag_watch import Watch
from gridsettle.agents.output_topics import OutputTopics, Unreadable
from gridsettle.billing.restoring import drop_unpublished, restore, take_back
from gridsettle.live.engine import REBUILDING
from gridsettle.live.estimating import apply_estimates
from gridsettle.live.fact_source import use_topics
from gridsettle.live.intake_history import Past
from gridsettle.live.market_changes import found
from gridsettle.live.recutting import mirror_exchanges
from gridsettle.live.replacements import list_rejections
from gridsettle.live.upgrading import hold_changed
from gridsettle.live.worker import Worker
from gridsettle.model.journal import Estimated, MarketAdopted
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import Market, with_more_areas
from gridsettle.store import journal, settings, sources
from gridsettle.store.sql import Transaction

log = logging.getLogger(__name__)

# Long enough for the group to notice that a killed worker is gone.
_OTHERS_PATIENCE_SECONDS = 10


class Rebuild:
    def __init__(self, cluster: Cluster, topics: OutputTopics, worker: Worker, watch: Watch) -> None:
        self._cluster, self._topics, self._worker, self._watch = cluster, topics, worker, watch

    async def run(self, market: Market | None, *, only_if_needed: bool = False) -> None:
        """Takes the journal's areas, and any more that `market` has. Other workers wait for its end."""
        await self._worker.write(partial(use_topics, prefix=self._cluster.prefix, broker=self._cluster.address))
        await self._watch.look()
        with suppress(Unreadable):
            await self._topics.check_owner()
        async with self._alone() as lock:
            is_behind = await self._is_behind()
            if is_behind and only_if_needed:
                log.warning("the output topics hold messages that this store lacks; rebuilding it first")
            if is_behind or not only_if_needed:
                await self._check_no_other_store()
                await self._fill(market, is_behind, lock)

    async def _is_behind(self) -> bool:
        is_unfinished = await self._worker.read(lambda tx: settings.get(tx, REBUILDING))
        return bool(is_unfinished) or not await self._topics.are_in_store()

    @asynccontextmanager
    async def _alone(self) -> AsyncIterator[Transaction]:
        with ExitStack() as stack:
            tx = await asyncio.to_thread(stack.enter_context, self._worker.engine.store.reading())
            await asyncio.to_thread(tx.lock, REBUILDING)
            yield tx

    async def _fill(self, market: Market | None, is_behind: bool, lock: Transaction) -> None:
        worker = self._worker
        if not any((await self._topics.ends()).values()):
            raise Refusal(f"the topics {self._cluster.prefix}.* hold no journal to rebuild from; check --prefix")
        await worker.write(partial(_begin, is_behind))
        ends = await self._topics.ends()
        for partition, end in ends.items():
            async with aclosing(self._topics.read(partition, 0, end)) as batches:
                async for batch in batches:
                    await worker.write(partial(take_back, published=batch))
        await worker.write(partial(self._restore, market))

        worker.engine.past = await worker.read(Past.of)
        await asyncio.to_thread(self._apply_estimates)
        await self._watch.fill_all()
        worker.engine.past = None
        # This fails if the database has changed hands meanwhile, and may have lost some of the work.
        await asyncio.to_thread(lock.rows, "SELECT 1")
        await worker.write(partial(self._end, ends))

    def _restore(self, wanted: Market | None, tx: Transaction) -> None:
        tx.lock("settling")
        if not (adopted := list(journal.entries(tx, MarketAdopted))):
            raise Refusal(f"{self._cluster.topic('journal')} holds no market, so nothing can be rebuilt")
        # An area that the journal lacks must be there too, or its facts would be rejected meanwhile.
        market = with_more_areas(
            adopted[-1].market, wanted.as_document()["areas"] if wanted else {}, "the journal"
        )
        found(tx, market)
        if settings.get(tx, "market"):
            store = self._worker.engine.store
            mirror_exchanges(tx, store.days(tx), store.market(tx), market)
        settings.put(tx, "market", json.dumps(market.as_document()))
        list_rejections(tx, market)
        for area in market.areas.values():
            restore(tx, area, self._worker.engine.now_ms())

    def _apply_estimates(self) -> None:
        engine = self._worker.engine
        with engine.store.reading() as tx:
            for area in engine.store.market(tx).areas:
                for entry in journal.entries(tx, Estimated, area):
                    engine.store.write(partial(apply_estimates, engine, estimates=entry.readings))

    def _end(self, ends: dict[TopicPartition, int], tx: Transaction) -> None:
        tx.lock("settling")
        # Store format 1 recorded no offsets with a market.
        if next(journal.entries(tx, MarketAdopted)).readings_before is None:
            market = self._worker.engine.store.market(tx)
            for area in market.areas.values():
                hold_changed(tx, market, area)
        sources.put_output_offsets(tx, ends)
        settings.put(tx, REBUILDING, "")

    async def _check_no_other_store(self) -> None:
        own = await self._worker.read(lambda tx: settings.get(tx, "id"))
        deadline = time.monotonic() + _OTHERS_PATIENCE_SECONDS
        while await self._cluster.busy_groups() - {own}:
            if time.monotonic() > deadline:
                raise Refusal(
                    f"workers of another store are settling the topics {self._cluster.prefix}.*; "
                    "stop them, use their store, or choose another --prefix"
                )
            await asyncio.sleep(0.5)


def _begin(is_behind: bool, tx: Transaction) -> None:
    tx.lock("settling")
    tx.lock("register")
    if is_behind and not settings.get(tx, REBUILDING):
        for identity in drop_unpublished(tx):
            log.warning("%s was made while the store lacked published messages, and is dropped", identity)
    settings.put(tx, REBUILDING, "yes")
