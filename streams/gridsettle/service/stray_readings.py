"""Warn of readings that count for nobody. A meter row that is a moment behind its readings draws none."""

import asyncio
import logging
from collections.abc import Callable

from gridsettle.live.worker import Worker
from gridsettle.model.refusal import quoted
from gridsettle.store import readings

log = logging.getLogger("gridsettle.service.strays")

_LOOK_SECONDS = 2


async def keep_watching_strays(worker: Worker, lag: Callable[[], dict[str, int] | None]) -> None:
    seen = said = None
    while True:
        before, seen = seen, await worker.read(readings.newest_stray)
        if seen and seen == before and seen != said and (behind := lag()) is not None and not behind.get("meters"):
            log.warning(
                "readings of %s count for nobody until it has a meter row; see `gridsettle lacks`", quoted(seen)
            )
            said = seen
        await asyncio.sleep(_LOOK_SECONDS)
