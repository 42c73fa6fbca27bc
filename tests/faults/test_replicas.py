"""What a worker does and says while brokers are away."""

from prometheus_client.parser import text_string_to_metric_families

from gridsettle.model.facts import topic_of
from tests.faults.checker import INPUTS
from tests.rigs.kafka_cluster import KafkaCluster, change_settings, partitions_by_topic, settings_of
from tests.rigs.machine import CHECKOUT
from tests.rigs.service import KEYS, Serving
from tests.rigs.waiting import eventually

MARKET = CHECKOUT / "tests" / "scenarios" / "textbook-one-price" / "market.toml"


def under_replicated(worker):
    families = text_string_to_metric_families(worker.get("/metrics")[1])
    return [s.value for each in families for s in each.samples if s.name == "gridsettle_under_replicated_topics"]


def warnings(worker, *words):
    lines = [line for line in worker.output().splitlines() if '"level": "warning"' in line]
    return [line for line in lines if all(word in line for word in words)]


def test_a_worker_warns_of_a_missing_broker_and_is_not_ready_while_writes_stall(prefix, tmp_path):
    with KafkaCluster(tmp_path / "kafka") as kafka:
        away, present, _ = kafka.nodes
        away.stop()
        kafka.wait_until_dropped(away)
        options = ("--broker", kafka.address, "--prefix", prefix)
        with Serving(MARKET, f"sqlite:///{tmp_path}/store.db", *options) as worker:
            worker.ready()
            partitions = partitions_by_topic(present)
            for topic in (f"{prefix}.{name}" for name in (*INPUTS, *map(topic_of, KEYS), "rejected", "journal")):
                assert {len(partition["replicas"]) for partition in partitions[topic]} == {3}
                assert settings_of(present, topic)["min.insync.replicas"] == "2"
            eventually(lambda: warnings(worker, "replicas"))
            eventually(lambda: any(under_replicated(worker)))
            assert worker.get("/readyz")[0] == 200

            # To stop a second node would take the controllers' quorum too, and then nobody updates the metadata.
            topic = f"{prefix}.settlements"
            change_settings(present, topic, {"min.insync.replicas": "3", "retention.ms": "-1"})
            eventually(lambda: worker.get("/readyz")[0] == 503)
            eventually(lambda: warnings(worker, "stalled", topic, "min.insync.replicas=3"))

            kafka.start()
            worker.ready()
            eventually(lambda: under_replicated(worker) == [0])
            assert worker.stop() == 0
