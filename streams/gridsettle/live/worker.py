"""The engine as a running service: takes what its sources hand it, and settles after a short delay."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import TypeVar

from gridsettle.live.engine import Engine, Stretch, Taken
from gridsettle.live.intake import Delivery
from gridsettle.live.market_changes import adopt
from gridsettle.live.settling import Settled
from gridsettle.live.upgrading import awaiting
from gridsettle.model.periods import Span
from gridsettle.rules.market import Market
from gridsettle.store import periods
from gridsettle.store.sql import Transaction

log = logging.getLogger(__name__)

T = TypeVar("T")

_TICK_SECONDS = 0.05
# While a backlog is being worked off, figures would be outdated as soon as they were published.
_BACKLOG_PATIENCE_SECONDS = 30
_BACKLOG_MEMORY_SECONDS = 0.5


class Worker:
    """Writes happen one at a time on a thread of their own, so the event loop stays free for heartbeats."""

    def __init__(self, engine: Engine, coalesce_seconds: float) -> None:
        self.engine = engine
        self.on_taken: list[Callable[[str, Taken], None]] = []
        self.on_settled: list[Callable[[Settled], None]] = []
        self._coalesce_seconds = coalesce_seconds
        self._writer = ThreadPoolExecutor(1, "writer")
        self._backlog_until = 0.0

    async def read(self, work: Callable[[Transaction], T]) -> T:
        return await asyncio.to_thread(self.engine.store.read, work)

    async def write(self, work: Callable[[Transaction], T]) -> T:
        return await self._in_turn(lambda: self.engine.store.write(work))

    async def adopt(self, market: Market, *, restate: bool) -> None:
        engine = self.engine
        for line in await self._in_turn(lambda: adopt(engine.store, market, engine.now_ms(), restate=restate)):
            log.warning("restating %s", line.strip())
        for area in market.areas.values():
            if area.clock_doubt:
                log.warning("%s; give it one in the market file", area.clock_doubt)
            for line in await self.read(partial(awaiting, area=area, span=Span())):
                log.warning(
                    "%s: %s. This release would revise them; start with --restate to let it", area.name, line
                )

    async def take(self, delivery: Delivery) -> Taken:
        return self.note(delivery.table, await self._in_turn(lambda: self.engine.take(delivery)), backlog=False)

    async def take_stretches(self, table: str, stretches: Sequence[Stretch], *, backlog: bool = False) -> Taken:
        """`backlog` says that more messages are already waiting."""
        if backlog:
            # The next turn may be to settle, and begins before this batch is noted.
            self._backlog_until = math.inf
        return self.note(table, await self._in_turn(lambda: self.engine.take_stretches(table, stretches)), backlog)

    async def turn(self) -> None:
        """Waits for the writes that are under way or queued."""
        await self._in_turn(lambda: None)

    def end_backlog(self) -> None:
        """For a source that knows it has caught up, so that settling need not wait to see."""
        self._backlog_until = 0.0

    async def settle(self) -> None:
        """Until nothing is due."""
        while self._told(await self._in_turn(self.engine.settle)).more:
            pass

    async def keep_settling(self, leads: Callable[[], bool]) -> None:
        """Any worker may settle. Leaving it to one only spares the others from queueing for the lock."""
        while True:
            await asyncio.sleep(_TICK_SECONDS)
            if leads() and (settled := await self._in_turn(self._settle_if_time)) and self._told(settled).more:
                await self.settle()

    def close(self) -> None:
        """Waits for the transaction that is under way."""
        self._writer.shutdown(cancel_futures=True)

    def _settle_if_time(self) -> Settled | None:
        """In one turn, so that no batch of facts gets in between."""
        return self.engine.settle() if self.engine.store.read(self._is_time_to_settle) else None

    def _is_time_to_settle(self, tx: Transaction) -> bool:
        now_ms, delay = self.engine.now_ms(), self._coalesce_seconds
        if time.monotonic() < self._backlog_until:
            delay = max(delay, _BACKLOG_PATIENCE_SECONDS)
        if (oldest_ms := periods.oldest_change_ms(tx)) is not None:
            # By its absolute value, so that a clock which was set back holds nothing up.
            return abs(now_ms - oldest_ms) >= delay * 1000
        return periods.is_behind(tx, self.engine.store.market(tx).areas.values(), now_ms // 1000)

    async def _in_turn(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._writer, work)

    def _told(self, settled: Settled) -> Settled:
        for observer in self.on_settled:
            observer(settled)
        return settled

    def note(self, table: str, taken: Taken, backlog: bool) -> Taken:
        if backlog:
            self._backlog_until = time.monotonic() + _BACKLOG_MEMORY_SECONDS
        for observer in self.on_taken:
            observer(table, taken)
        return taken
