"""The metric of what history lacks, and the look outside the store that the API and the page need for a span."""

from collections import Counter
from collections.abc import Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gridsettle.billing.lacks import lacking
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import LACK_KINDS, Unseen
from gridsettle.model.periods import Span
from gridsettle.store.sql import Transaction
from gridsettle.web.pacing import Pace, SharedLook
from gridsettle.web.resting import Resting
from gridsettle.web.service_state import Condition


class Lacks(Collector):
    def __init__(self, worker: Worker, service: Condition, pace: Pace) -> None:
        self._worker, self._service = worker, service
        self.unseen = SharedLook(self._look, pace)
        self.counts = Resting[dict[str, Counter[str]]](self._count, {})

    def collect(self) -> Iterator[Metric]:
        meaning = "Items that hold up a close, in all of history"
        gauge = GaugeMetricFamily("gridsettle_lacks", meaning, labels=["area", "kind"])
        for area, counts in self.counts.value.items():
            for kind in LACK_KINDS:
                gauge.add_metric([area, kind], counts[kind])
        yield gauge

    async def _look(self) -> Unseen:
        return await self._service.unseen()

    async def _count(self) -> dict[str, Counter[str]]:
        store, unseen, now = self._worker.engine.store, await self._look(), self._worker.engine.now_ms() // 1000

        def count(tx: Transaction) -> dict[str, Counter[str]]:
            return {
                name: Counter(lack.kind for lack in lacking(tx, store, area, Span(), now, unseen))
                for name, area in store.market(tx).areas.items()
            }

        return await self._worker.read(count)
