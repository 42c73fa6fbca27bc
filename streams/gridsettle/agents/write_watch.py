"""Watch whether Kafka takes our writes, and keeps enough copies of them."""

import asyncio
import logging
from contextlib import suppress

from aiokafka.errors import KafkaError

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.outbox import Outbox

log = logging.getLogger("gridsettle.agents.writes")

_LOOK_SECONDS = 5
_STALLED_SECONDS = 15


class WriteWatch:
    def __init__(self, cluster: Cluster, outbox: Outbox) -> None:
        self._cluster, self._outbox = cluster, outbox
        self.is_stalled, self.thin_topics = False, 0

    async def run(self) -> None:
        """Logs each trouble once, when it starts."""
        stalled: list[str] = []
        thin: list[str] = []
        said: set[str] = set()
        while True:
            with suppress(KafkaError, OSError):
                stalled, thin = await self._cluster.replication()
            waits = self._outbox.waited_seconds > _STALLED_SECONDS
            causes = stalled + [f"Kafka has not acknowledged a write for {_STALLED_SECONDS} seconds"] * waits
            lines = [
                *(f"writes are stalled: {cause}" for cause in causes),
                *(f"too few replicas: {t}" for t in thin),
            ]
            for line in lines:
                if line not in said:
                    log.warning("%s", line)
            if said and not lines:
                log.warning("Kafka takes writes again, with all its replicas")
            said, self.is_stalled, self.thin_topics = set(lines), bool(causes), len(thin)
            await asyncio.sleep(_LOOK_SECONDS)
