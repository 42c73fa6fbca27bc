"""Purge old readings now and then, in steps short enough not to hold up new facts."""

import asyncio
from collections.abc import Callable
from functools import partial

from gridsettle.billing.purging import mark_purged
from gridsettle.live.worker import Worker
from gridsettle.model.periods import DAY
from gridsettle.store import readings

_LOOK_SECONDS = 600


async def keep_purging(worker: Worker, keep_days: int, leads: Callable[[], bool]) -> None:
    while True:
        if not leads():
            await asyncio.sleep(1)
            continue
        before = worker.engine.now_ms() // 1000 - keep_days * DAY
        await worker.write(partial(mark_purged, worker.engine.store, before))
        while await worker.write(readings.delete_some_purged):
            pass
        await asyncio.sleep(_LOOK_SECONDS)
