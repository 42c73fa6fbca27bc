"""Three Apache Kafka nodes on loopback, each a broker and a controller."""

import asyncio
import subprocess
from contextlib import suppress
from pathlib import Path

from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError

from tests.rigs.kafka import KAFKA_LOCAL, Broker, administering, require_kafka
from tests.rigs.waiting import eventually, free_port

# By default a transaction may outlast its timeout by ten seconds.
PROMPT_TIMEOUTS = "transaction.abort.timed.out.transaction.cleanup.interval.ms=1000"
_CONFIG = KAFKA_LOCAL.parent / "kafka"
_CLUSTER_ID = "gridsettleAthreeAnodeA"
_SETTINGS = (
    "offsets.topic.replication.factor=3",
    "transaction.state.log.replication.factor=3",
    "transaction.state.log.min.isr=2",
    "broker.session.timeout.ms=3000",
    # A node that is back leads again soon, so that its next fault moves leaders too.
    "leader.imbalance.check.interval.seconds=5",
    PROMPT_TIMEOUTS,
)
_INTERNAL_TOPICS = {"__consumer_offsets", "__transaction_state"}
_PATIENCE_SECONDS = 120


class Node(Broker):
    """Runs Java itself, since deploy/kafka-local chooses its own controller port and cluster id."""

    def __init__(self, data_dir, number, jars):
        super().__init__(data_dir)
        self.number, self.controller = number, f"127.0.0.1:{free_port()}"
        self._properties = self.data_dir / "server.properties"
        self._java = [
            *("java", "-Xms64m", "-Xmx320m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-cp", f"{jars}/*"),
            *("-Djava.net.preferIPv4Stack=true", f"-Dlog4j2.configurationFile={_CONFIG / 'log4j2.properties'}"),
        ]
        self._command = [*self._java, "kafka.Kafka", self._properties]

    def format(self, voters):
        own = (
            f"node.id={self.number}",
            f"listeners=PLAINTEXT://{self.address},CONTROLLER://{self.controller}",
            f"controller.quorum.voters={voters}",
            f"log.dirs={self.data_dir / 'log'}",
        )
        self.data_dir.mkdir(parents=True)
        self._properties.write_text("\n".join([(_CONFIG / "broker.properties").read_text(), *_SETTINGS, *own]))
        arguments = ("format", "--cluster-id", _CLUSTER_ID, "--config", self._properties)
        done = subprocess.run([*self._java, "kafka.tools.StorageTool", *arguments], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"Kafka cannot format {self.data_dir}:\n{done.stdout}{done.stderr}")


class KafkaCluster:
    """Stop or kill any of its `nodes`; `start` brings them back. `address` lists all three."""

    def __init__(self, data_dir):
        require_kafka()
        jars = subprocess.check_output([KAFKA_LOCAL, "--fetch"], text=True).strip()
        self.nodes = [Node(Path(data_dir, f"node-{number}"), number, jars) for number in (1, 2, 3)]
        self.address = ",".join(node.address for node in self.nodes)
        for node in self.nodes:
            node.format(",".join(f"{voter.number}@{voter.controller}" for voter in self.nodes))

    def start(self):
        """Returns once all replicas are in sync."""
        # No node answers before two are up.
        for node in self.nodes:
            node.launch()
        for node in self.nodes:
            node.start()
        eventually(lambda: all(map(_sees_all_in_sync, self.nodes)), _PATIENCE_SECONDS)
        return self

    def wait_until_dropped(self, node):
        """Until the others say that a node which has ended holds no replica in sync, and so leads nothing."""

        def dropped():
            views = [partitions_by_topic(other) for other in self.nodes if other is not node]
            return all(node.number not in p["isr"] for view in views for parts in view.values() for p in parts)

        eventually(dropped, _PATIENCE_SECONDS)

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_):
        for node in self.nodes:
            node.kill()


def partitions_by_topic(node):
    """Each has `leader`, `replicas` and `isr`."""
    return {each["topic"]: each["partitions"] for each in _ask(node, lambda admin: admin.describe_topics())}


def settings_of(node, topic):
    answer = _ask(node, lambda admin: admin.describe_configs([ConfigResource(ConfigResourceType.TOPIC, topic)]))
    return {key: value for *_, entries in answer[0].resources for key, value, *_ in entries}


def change_settings(node, topic, settings):
    """They replace all that was set on the topic."""
    resource = ConfigResource(ConfigResourceType.TOPIC, topic, settings)
    answer = _ask(node, lambda admin: admin.alter_configs([resource]))
    assert not any(code for code, *_ in answer[0].resources), answer


def _sees_all_in_sync(node):
    topics = partitions_by_topic(node)
    if not topics.keys() >= _INTERNAL_TOPICS:
        _ask(node, _ask_for_coordinators)
        return False
    return all(p["leader"] >= 0 and len(p["isr"]) == len(p["replicas"]) for ps in topics.values() for p in ps)


async def _ask_for_coordinators(admin):
    """Kafka then creates its own topics, which it would not do while a node is away."""
    for of_transactions in (0, 1):
        with suppress(KafkaError):
            await admin.find_coordinator("rig", of_transactions)


def _ask(node, question):
    """A node that does not answer is a reason for `eventually` to try again."""

    async def ask():
        async with asyncio.timeout(10), administering(node.address) as admin:
            return await question(admin)

    try:
        return asyncio.run(ask())
    except (KafkaError, OSError) as error:
        raise AssertionError(repr(error)) from None
