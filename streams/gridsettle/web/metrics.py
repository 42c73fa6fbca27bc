"""Prometheus metrics. Counters are this worker's own; gauges are read from the store at each scrape."""

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter, Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gridsettle.live.engine import Taken
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES, topic_of
from gridsettle.model.units import CENTS
from gridsettle.settle.ledger import BALANCING
from gridsettle.store import ledger, settings
from gridsettle.store.store import Store


def registry_of(worker: Worker, lag: Callable[[], dict[str, int] | None]) -> CollectorRegistry:
    registry = CollectorRegistry()
    facts = Counter("gridsettle_facts", "Input messages", ["topic", "outcome"], registry=registry)

    def count(table: str, taken: Taken) -> None:
        facts.labels(topic_of(table), "applied").inc(taken.messages - taken.rejected[table])
        for rejected_table in {table, *taken.rejected}:
            facts.labels(topic_of(rejected_table), "rejected").inc(taken.rejected[rejected_table])

    for table in TABLES:
        for outcome in ("applied", "rejected"):
            facts.labels(topic_of(table), outcome)
    worker.on_taken.append(count)
    registry.register(_Gauges(worker.engine.store, lag))
    return registry


class _Gauges(Collector):
    def __init__(self, store: Store, lag: Callable[[], dict[str, int] | None]) -> None:
        self._store, self._lag = store, lag

    def collect(self) -> Iterator[Metric]:
        lag = GaugeMetricFamily("gridsettle_consumer_lag_messages", "Messages not yet applied", labels=["topic"])
        for table, messages in (self._lag() or {}).items():
            lag.add_metric([topic_of(table)], messages)
        balance = GaugeMetricFamily("gridsettle_account_balance", "In the area's currency", labels=["area"])
        with self._store.reading() as tx:
            for area in self._store.market(tx).areas if settings.get(tx, "market") else ():
                balance.add_metric([area], ledger.balances(tx, area).get(BALANCING, 0) / CENTS)
        yield from (lag, balance)
