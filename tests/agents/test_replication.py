"""The replicas of our topics."""

import asyncio

import pytest

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.metadata import Metadata, Partition, Topic
from gridsettle.agents.replication import replication_of
from tests.rigs.waiting import free_port

THREE = [1, 2, 3]


@pytest.mark.parametrize(
    ("replicas", "in_sync", "least", "stalled", "thin"),
    [
        (THREE, THREE, "2", [], []),
        (THREE, THREE, None, [], []),
        (
            THREE,
            THREE,
            "1",
            [],
            ["min.insync.replicas=1 lets one broker alone acknowledge a message; set it to 2"],
        ),
        (THREE, [1, 2], "2", [], ["only 2 of 3 replicas in sync for partition 0"]),
        (THREE, [1], None, [], ["only 1 of 3 replicas in sync for partition 0"]),
        (
            THREE,
            [1],
            "2",
            ["fewer replicas in sync than min.insync.replicas=2 for partition 0"],
            ["only 1 of 3 replicas in sync for partition 0"],
        ),
        (THREE, [], "2", ["no leader for partition 0"], ["only 0 of 3 replicas in sync for partition 0"]),
        ([1], [1], "2", [], ["its replication factor is 1, where the cluster allows 3"]),
    ],
)
def test_each_trouble_gets_its_line(replicas, in_sync, least, stalled, thin):
    topic = Topic([Partition(0, bool(in_sync), replicas, in_sync)], set())
    metadata = Metadata(dict.fromkeys(THREE, ("broker", 9092)), {"t": topic})
    found = replication_of(metadata, {"t": {"min.insync.replicas": least} if least else {}})
    assert found == ([f"t: {line}" for line in stalled], [f"t: {line}" for line in thin])


def test_one_broker_is_no_trouble_but_an_absent_topic_is(kafka, prefix):
    cluster = Cluster(kafka.address, prefix)
    assert f"{prefix}.journal: the topic is absent" in "\n".join(asyncio.run(cluster.replication()).stalled)
    assert list(asyncio.run(cluster.prepare(10, ["meters"]))) == ["meters"]
    asyncio.run(cluster.prepare(10))
    assert asyncio.run(cluster.replication()) == ([], [])


def test_no_answer_is_an_error_and_not_a_clean_bill():
    with pytest.raises(OSError):
        asyncio.run(Cluster(f"127.0.0.1:{free_port()}").replication())
