"""Send each area's running period to the topic `running`, whenever its figures change.

The topic is no part of the record: nothing waits for it, and a rebuild does not read it.
"""

import asyncio
import time
from collections.abc import Callable

from aiokafka import AIOKafkaProducer
from aiokafka.errors import KafkaError, MessageSizeTooLargeError

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.live.intake import warn_once
from gridsettle.live.running import running
from gridsettle.live.worker import Worker
from gridsettle.model.refusal import Refusal
from gridsettle.model.running import RUNNING, Running
from gridsettle.store.sql import Transaction

_PAUSE_SECONDS = 1
# It rests this many times as long as the estimate took, so that settling keeps its time.
_REST = 20
_AGAIN_SECONDS = 15


async def keep_sending_running(cluster: Cluster, worker: Worker, leads: Callable[[], bool]) -> None:
    while True:
        try:
            if leads():
                await cluster.prepare(PATIENCE_SECONDS, [RUNNING], write=[RUNNING], again=True)
                async with cluster.producer() as producer:
                    await _send_changes(producer, cluster.topic(RUNNING), worker, leads)
        except (Refusal, KafkaError) as error:
            warn_once(f"the running period is not sent, and all else goes on: {error}")
            await asyncio.sleep(_AGAIN_SECONDS)
        await asyncio.sleep(_PAUSE_SECONDS)


async def _send_changes(producer: AIOKafkaProducer, topic: str, worker: Worker, leads: Callable[[], bool]) -> None:
    def estimates(tx: Transaction) -> list[Running]:
        now, market = worker.engine.now_ms() // 1000, worker.engine.store.market(tx)
        return [running(tx, market, area, now) for area in market.areas.values()]

    sent: dict[str, object] = {}
    while leads():
        began = time.monotonic()
        found = await worker.read(estimates)
        pause = max(_PAUSE_SECONDS, (time.monotonic() - began) * _REST)
        for each in found:
            if sent.get(each.area) != (figures := each.model_dump(exclude={"as_of"})):
                await _send(producer, topic, each)
                sent[each.area] = figures
        await asyncio.sleep(pause)


async def _send(producer: AIOKafkaProducer, topic: str, estimate: Running) -> None:
    try:
        await producer.send_and_wait(topic, estimate.model_dump_json().encode(), estimate.area.encode())
    except MessageSizeTooLargeError:
        warn_once(f"{topic}: the positions of {estimate.area} do not fit in a message; the API has them")
        if estimate.positions:
            await _send(producer, topic, estimate.model_copy(update={"positions": []}))
