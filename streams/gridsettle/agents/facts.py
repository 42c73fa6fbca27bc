"""The Faust agents for schedules, activations and market data."""

from collections.abc import Iterable
from typing import Any

import faust
from aiokafka import TopicPartition
from faust.types import Message

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.lag_watch import Watch
from gridsettle.live.engine import Stretch
from gridsettle.live.worker import Worker

BATCH_MESSAGES = 1000
_BATCH_SECONDS = 0.05


def add_agent(app: faust.App, cluster: Cluster, table: str, worker: Worker, watch: Watch) -> None:
    async def take(stream: Any) -> None:
        # Faust's other ways to batch also acknowledge work that failed.
        async for events in stream.noack_take(BATCH_MESSAGES, within=_BATCH_SECONDS):
            stretches = _unbroken(event.message for event in events)
            taken = await worker.take_stretches(table, stretches, backlog=len(events) == BATCH_MESSAGES)
            # Faust may drop messages when partitions move. The store notices the gap, and it is read anew.
            for stretch in taken.ahead:
                await watch.fill(table, TopicPartition(stretch.topic, stretch.partition), stretch.until)
            for event in events:
                await stream.ack(event)

    topic = app.topic(cluster.topic(table), key_serializer="raw", value_serializer="raw", allow_empty=True)
    app.agent(topic, name=table)(take)


def _unbroken(messages: Iterable[Message]) -> list[Stretch]:
    runs: list[list[Message]] = []
    for message in sorted(messages, key=lambda each: (each.partition, each.offset)):
        if runs and (runs[-1][-1].partition, runs[-1][-1].offset + 1) == (message.partition, message.offset):
            runs[-1].append(message)
        else:
            runs.append([message])
    return [
        Stretch(
            *run[0].tp, run[0].offset, run[-1].offset + 1, [m.offset for m in run], [m.value or b"" for m in run]
        )
        for run in runs
    ]
