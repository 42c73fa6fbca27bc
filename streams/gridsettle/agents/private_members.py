"""A consumer that stops when it is told to."""

import asyncio

from aiokafka import AIOKafkaConsumer

_AGAIN_SECONDS = 0.1


class Consumer(AIOKafkaConsumer):  # type: ignore[misc]
    """aiokafka's fetcher swallows a cancellation that comes as its partitions change, and `stop` then hangs."""

    async def stop(self) -> None:
        stopping = asyncio.ensure_future(super().stop())
        while not stopping.done():
            await asyncio.wait([stopping], timeout=_AGAIN_SECONDS)
            if self._fetcher and self._fetcher._closed:
                self._fetcher.error_future.cancel()
        if stopping.cancelled():
            # That of a fetch under way, which aiokafka lets escape before it closes its connections.
            await self._client.close()
        else:
            stopping.result()
