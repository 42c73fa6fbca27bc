"""Bound what readers take of the engine's own process while the engine has work."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Generic, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from gridsettle.live.worker import Worker

T = TypeVar("T")

_BUSY_SECONDS = 0.5
# To pass a small reply on takes a fifth of a millisecond. Large ones are bounded by the time to work them out.
_REQUESTS_A_SECOND = 300
_BURST_SECONDS = 0.2
# Under load a look brings thousands of unread messages, and each reply that it serves goes through them.
_LOOK_SECONDS = 1


class Pace:
    def __init__(self, worker: Worker) -> None:
        self._busy_until = self._next_at = 0.0
        worker.on_taken.append(self._note_work)
        worker.on_settled.append(self._note_work)

    def is_busy(self) -> bool:
        return time.monotonic() < self._busy_until

    def delay(self) -> float:
        """Gives one more request its turn, in so many seconds."""
        now = time.monotonic()
        if not self.is_busy():
            self._next_at = 0.0
        self._next_at = max(self._next_at, now - _BURST_SECONDS) + 1 / _REQUESTS_A_SECOND
        return max(self._next_at - now, 0)

    def middleware(self, *prompt: Handler) -> Middleware:
        """Facts that are posted, and requests for the `prompt` handlers, never wait."""

        @web.middleware
        async def wait_for_turn(request: web.Request, handler: Handler) -> web.StreamResponse:
            if request.method != "POST" and request.match_info.handler not in prompt and (delay := self.delay()):
                await asyncio.sleep(delay)
            return await handler(request)

        return wait_for_turn

    def _note_work(self, *_: object) -> None:
        self._busy_until = time.monotonic() + _BUSY_SECONDS


class SharedLook(Generic[T]):
    """One look at a time, for all who asked before it began. While the engine has work, it pauses between two."""

    def __init__(self, look: Callable[[], Awaitable[T]], pace: Pace) -> None:
        self._look, self._pace = look, pace
        self._next: asyncio.Task[T] | None = None
        self._looking, self._not_before = asyncio.Lock(), 0.0

    async def __call__(self) -> T:
        self._next = self._next or asyncio.create_task(self._in_turn())
        return await asyncio.shield(self._next)

    async def _in_turn(self) -> T:
        async with self._looking:
            if self._pace.is_busy():
                await asyncio.sleep(self._not_before - time.monotonic())
            self._next, self._not_before = None, time.monotonic() + _LOOK_SECONDS
            return await self._look()
