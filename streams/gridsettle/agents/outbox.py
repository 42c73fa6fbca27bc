"""Send the outbox to the output topics. A crash before the store hears of a send repeats it, unchanged."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from gridsettle.agents.cluster import Cluster
from gridsettle.live.worker import Worker
from gridsettle.store import messages

_BATCH_MESSAGES = 5000
_BATCH_BYTES = 8 << 20
_LOOK_SECONDS = 0.25


class Outbox:
    def __init__(self, cluster: Cluster, worker: Worker) -> None:
        self._cluster, self._worker = cluster, worker
        self.producer = cluster.producer()
        self._filled = asyncio.Event()
        worker.on_settled.append(lambda _: self._filled.set())

    async def run(self, leads: Callable[[], bool]) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._filled.wait()
            self._filled.clear()
            if leads():
                await self.send()

    async def send(self) -> None:
        """Until the outbox is empty."""
        while await self._send_some():
            pass

    async def _send_some(self) -> bool:
        if not (unsent := await self._worker.read(lambda tx: messages.unsent(tx, _BATCH_MESSAGES, _BATCH_BYTES))):
            return False
        topics = {name: self._cluster.topic(name) for name in {message.topic for _, message in unsent}}
        sent = [await self.producer.send(topics[m.topic], m.payload.encode(), m.id.encode()) for _, m in unsent]
        await asyncio.gather(*sent)
        await self._worker.write(lambda tx: messages.mark_sent(tx, [number for number, _ in unsent]))
        return True
