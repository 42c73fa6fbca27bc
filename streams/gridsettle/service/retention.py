"""Purge old readings now and then, in steps short enough not to hold up new facts."""

import asyncio
from collections.abc import Awaitable, Callable
from functools import partial

from gridsettle.billing.purging import mark_purged
from gridsettle.live.intake import warn_once
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import Unseen
from gridsettle.model.periods import DAY
from gridsettle.store import readings

_LOOK_SECONDS = 600
# For a day that was kept, since what it lacks may be no more than a file that is being read.
_AGAIN_SECONDS = 5


async def keep_purging(
    worker: Worker, keep_days: int, leads: Callable[[], bool], unseen: Callable[[], Awaitable[Unseen]]
) -> None:
    pause = _AGAIN_SECONDS
    while True:
        if not leads():
            await asyncio.sleep(1)
            continue
        before, outside = worker.engine.now_ms() // 1000 - keep_days * DAY, await unseen()
        await worker.settle()
        kept = await worker.write(partial(mark_purged, worker.engine.store, before, unseen=outside))
        for day, cause in kept.items():
            warn_once(f"{day} is not purged, so that it can still be completed: {cause}")
        while await worker.write(readings.delete_some_purged):
            pass
        await asyncio.sleep(pause if kept else _LOOK_SECONDS)
        pause = min(2 * pause, _LOOK_SECONDS)
