"""What spans lack, for the API, the page and the metric."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gridsettle.billing.lacks import lacking
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import LACK_KINDS, Lack
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.store.sql import StorageError
from gridsettle.web.service_state import Condition

# The metric is of all history, so it is worked out again only after this many times as long as that took.
_REST = 20
_SCRAPE_SECONDS = 2


class Lacks(Collector):
    def __init__(self, worker: Worker, service: Condition) -> None:
        self._worker, self._service = worker, service
        self._counts: dict[str, Counter[str]] = {}
        self._counting: asyncio.Task[None] | None = None
        self._next_at = 0.0

    async def of(self, area: Area, span: Span) -> list[Lack]:
        engine, unseen = self._worker.engine, await self._service.unseen()
        return await self._worker.read(
            lambda tx: lacking(tx, engine.store, area, span, engine.now_ms() // 1000, unseen)
        )

    async def refresh(self) -> None:
        """A scrape does not wait long for it, and then gets the last counts."""
        if (not self._counting or self._counting.done()) and time.monotonic() >= self._next_at:
            self._counting = asyncio.create_task(self._count())
        if self._counting:
            await asyncio.wait([self._counting], timeout=_SCRAPE_SECONDS)

    def collect(self) -> Iterator[Metric]:
        meaning = "Items that hold up a close, in all of history"
        gauge = GaugeMetricFamily("gridsettle_lacks", meaning, labels=["area", "kind"])
        for area, counts in self._counts.items():
            for kind in LACK_KINDS:
                gauge.add_metric([area, kind], counts[kind])
        yield gauge

    async def _count(self) -> None:
        began, counts = time.monotonic(), {}
        # The store may be away, or have no market yet.
        with suppress(StorageError, Refusal):
            for name, area in (await self._worker.read(self._worker.engine.store.market)).areas.items():
                counts[name] = Counter(lack.kind for lack in await self.of(area, Span()))
        self._counts, self._next_at = counts, began + (time.monotonic() - began) * _REST
