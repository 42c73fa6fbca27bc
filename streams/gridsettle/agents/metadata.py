"""What Kafka says of some topics: their partitions, their settings, and what this user may do with them."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

from aiokafka.admin.config_resource import ConfigResourceType
from aiokafka.conn import AIOKafkaConnection
from aiokafka.errors import IncompatibleBrokerVersion, TopicAuthorizationFailedError
from aiokafka.protocol.admin import DescribeConfigsRequest
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest
from aiokafka.protocol.types import Array, Boolean, Int16, Int32, Schema, String

_OPERATION_BITS = {"Read": 3, "Write": 4, "Describe": 8}
_TEXT = String("utf-8")


class Partition(NamedTuple):
    number: int
    has_leader: bool
    replicas: list[int]
    in_sync: list[int]


class Topic(NamedTuple):
    """`partitions` is empty if the topic is absent or hidden. `denied` holds the operations known to be denied."""

    partitions: list[Partition]
    denied: set[str]


class Metadata(NamedTuple):
    """`brokers` has the host and port of those that are up, by id."""

    brokers: dict[int, tuple[str, int]]
    topics: dict[str, Topic]


async def describe(connection: AIOKafkaConnection, topics: Collection[str]) -> Metadata:
    """Never lets the broker create a topic, which would get the broker's own retention."""
    try:
        response = await connection.send(_RequestWithOperations(list(topics)))
    except NotImplementedError:
        response = await connection.send(MetadataRequest(list(topics), allow_auto_topic_creation=False))
    answer = response.to_object()
    return Metadata(
        {broker["node_id"]: (broker["host"], broker["port"]) for broker in answer["brokers"]},
        {topic: Topic([], set()) for topic in topics} | {each["topic"]: _topic(each) for each in answer["topics"]},
    )


async def settings(
    connection: AIOKafkaConnection, topics: Iterable[str], keys: Iterable[str]
) -> dict[str, dict[str, str]]:
    """By topic. They are empty for a topic whose settings this user may not see."""
    wanted = list(keys)
    try:
        answer = await connection.send(
            DescribeConfigsRequest([(ConfigResourceType.TOPIC, topic, wanted) for topic in topics])
        )
    except (IncompatibleBrokerVersion, NotImplementedError):
        return {}
    return {topic: {key: value for key, value, *_ in entries} for *_, topic, entries in answer.resources}


def _topic(answer: dict[str, Any]) -> Topic:
    if answer["error_code"] == TopicAuthorizationFailedError.errno:
        return Topic([], set(_OPERATION_BITS))
    partitions = [
        Partition(p["partition"], p["leader"] >= 0, p["replicas"], p["isr"]) for p in answer["partitions"]
    ]
    denied = {name for name, bit in _OPERATION_BITS.items() if not answer.get("operations", 0) >> bit & 1}
    # A broker that describes a topic, yet does not list Describe, lists no operations at all.
    return Topic(sorted(partitions), set() if "Describe" in denied else denied)


class _ResponseV8(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 3, 8
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", Array(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT))),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        (
            "topics",
            Array(
                ("error_code", Int16),
                ("topic", _TEXT),
                ("is_internal", Boolean),
                (
                    "partitions",
                    Array(
                        ("error_code", Int16),
                        *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
                        *((name, Array(Int32)) for name in ("replicas", "isr", "offline_replicas")),
                    ),
                ),
                ("operations", Int32),
            ),
        ),
        ("cluster_operations", Int32),
    )


class _RequestV8(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE = 3, 8, _ResponseV8
    SCHEMA = Schema(
        ("topics", Array(_TEXT)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_operations", Boolean),
        ("include_topic_operations", Boolean),
    )


class _RequestWithOperations(Request[_RequestV8]):  # type: ignore[misc]
    """aiokafka stops at version 5, which does not say what the user may do."""

    API_KEY = 3

    def __init__(self, topics: list[str]) -> None:
        self._topics = topics

    def build(self, request_struct_class: type[_RequestV8]) -> _RequestV8:
        return request_struct_class(self._topics, False, False, True)
