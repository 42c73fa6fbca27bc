"""Name the ACL that is missing, where Kafka's clients give only an error code."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    ClusterAuthorizationFailedError,
    GroupAuthorizationFailedError,
    TopicAuthorizationFailedError,
)

from gridsettle.agents.private_members import Consumer
from gridsettle.model.refusal import Refusal


def denial(operation: str, kind: str, names: Collection[str]) -> str:
    """`kind` is topic or group."""
    return f"Kafka denies this user {operation} on the {kind}{'s' * (len(names) > 1)} {', '.join(sorted(names))}"


@contextmanager
def reading(inputs: Collection[str]) -> Iterator[None]:
    """Refuses if a group or one of `inputs` is denied. Whether an output is needed is for its reader to say."""
    try:
        yield
    except GroupAuthorizationFailedError as error:
        raise Refusal(denial("Read", "group", error.args[:1])) from None
    except TopicAuthorizationFailedError as error:
        named = {topic for each in error.args for topic in ([each] if isinstance(each, str) else each)}
        if denied := named.intersection(inputs):
            raise Refusal(denial("Read", "topic", denied)) from None
        raise


class RefusingConsumer(Consumer):
    def __init__(self, inputs: Collection[str], **options: Any) -> None:
        super().__init__(**options)
        self._inputs = inputs

    async def start(self) -> None:
        with reading(self._inputs):
            await super().start()

    async def getmany(self, *partitions: Any, **options: Any) -> Any:
        with reading(self._inputs):
            return await super().getmany(*partitions, **options)


class RefusingProducer(AIOKafkaProducer):  # type: ignore[misc]
    async def start(self) -> None:
        try:
            await super().start()
        except ClusterAuthorizationFailedError:
            await self.client.close()
            raise Refusal(
                "Kafka denies this user Write on every topic or, before Kafka 2.8, IdempotentWrite on the cluster"
            ) from None
