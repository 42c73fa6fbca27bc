"""Prometheus metrics. Counters and the histogram are this worker's own; gauges describe what all share."""

from collections.abc import Callable, Iterator

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from gridsettle.live.engine import Taken
from gridsettle.live.settling import Settled
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES, topic_of
from gridsettle.model.records import KINDS
from gridsettle.web.gauges import StoreGauges
from gridsettle.web.service_state import Condition

_LATENCY_BUCKETS_SECONDS = (0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 10, 30, 60, 300)


def registry_of(worker: Worker, service: Condition) -> CollectorRegistry:
    """Every counter starts at 0 with all its labels, so that Prometheus sees its first increase."""
    registry = CollectorRegistry()
    worker.on_taken.append(_counting_facts(registry))
    worker.on_settled.append(_counting_records(registry))
    registry.register(_ServiceGauges(service))
    registry.register(StoreGauges(worker.engine))
    return registry


def _counting_facts(registry: CollectorRegistry) -> Callable[[str, Taken], None]:
    facts = Counter("gridsettle_facts", "Input messages", ["topic", "outcome"], registry=registry)
    for table in TABLES:
        for outcome in ("applied", "rejected"):
            facts.labels(topic_of(table), outcome)

    def count(table: str, taken: Taken) -> None:
        facts.labels(topic_of(table), "applied").inc(taken.messages - taken.rejected[table])
        for rejected_table in {table, *taken.rejected}:
            facts.labels(topic_of(rejected_table), "rejected").inc(taken.rejected[rejected_table])

    return count


def _counting_records(registry: CollectorRegistry) -> Callable[[Settled], None]:
    latency = Histogram(
        "gridsettle_settle_latency_seconds",
        "From when a period had both ended and changed until it was settled",
        buckets=_LATENCY_BUCKETS_SECONDS,
        registry=registry,
    )
    revisions = Counter(
        "gridsettle_revisions", "Records made by settling", ["record", "revision"], registry=registry
    )
    counters = {
        (kind.name, first): revisions.labels(kind.name, "first" if first else "later")
        for kind in KINDS
        for first in (True, False)
    }

    def count(settled: Settled) -> None:
        for delay_ms in settled.delays_ms:
            latency.observe(max(delay_ms, 0) / 1000)
        for message in settled.published:
            # A shadow's records have a topic of their own, and are not counted.
            if counter := counters.get((message.topic, message.revision == 1)):
                counter.inc()

    return count


class _ServiceGauges(Collector):
    def __init__(self, service: Condition) -> None:
        self._service = service

    def collect(self) -> Iterator[Metric]:
        by_table, (stalled, thin) = self._service.lag(), self._service.write_troubles()
        yield GaugeMetricFamily("gridsettle_writes_stalled", "1 while Kafka cannot take our writes", int(stalled))
        yield GaugeMetricFamily("gridsettle_under_replicated_topics", "Topics with too few replicas", thin)
        yield GaugeMetricFamily("gridsettle_ready", "1 while /readyz answers 200", int(by_table is not None))
        lag = GaugeMetricFamily("gridsettle_consumer_lag_messages", "Messages not yet applied", labels=["topic"])
        for table, messages in (by_table or {}).items():
            lag.add_metric([topic_of(table)], messages)
        yield lag
