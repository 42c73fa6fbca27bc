"""Run a worker until it is told to stop, or until any part of it fails."""

import asyncio
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Awaitable, Callable, Coroutine, Iterable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aiokafka.errors import KafkaError

from gridsettle.agents.cluster import Cluster
from gridsettle.live.engine import Engine
from gridsettle.live.fact_source import check_not_from_kafka, origin_of, use_inbox
from gridsettle.live.intake import Delivery
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import Unseen
from gridsettle.model.periods import utc_text
from gridsettle.rules.market import Market
from gridsettle.service.following.polling import Following, Poller, stop_following
from gridsettle.service.inbox.intake import Inbox
from gridsettle.service.inbox.untaken_files import InboxLook
from gridsettle.service.outside_inputs import no_telling
from gridsettle.service.retention import keep_purging
from gridsettle.service.stray_readings import keep_watching_strays
from gridsettle.store.sql import StorageError
from gridsettle.web.access import Tokens
from gridsettle.web.server import Address, application, web_server

if TYPE_CHECKING:
    from gridsettle.service.kafka import KafkaLink

log = logging.getLogger(__name__)

# What is left after this is durable, and the next start goes on with it.
_DRAIN_SECONDS = 20
# Kafka's clients wait for an absent broker for ever as they close. To end abruptly loses nothing.
_STOP_SECONDS = 25


@dataclass(frozen=True)
class Options:
    market: Market
    cluster: Cluster | None = None
    inbox: Path | None = None
    http: Address | None = None
    coalesce_seconds: float = 0.25
    restate: bool = False
    keep_readings_days: int | None = None
    tokens: Tokens = field(default_factory=Tokens)
    following: Sequence[Following] = ()


class Service:
    def __init__(self, engine: Engine, options: Options) -> None:
        self.worker = Worker(engine, options.coalesce_seconds)
        self.kafka: KafkaLink | None = None
        self.url: str | None = None
        self._options = options
        self._running = False
        self._inbox_look = InboxLook(engine.store)

    def lag(self) -> dict[str, int] | None:
        """By table. None means that the service is not ready."""
        if not self._running:
            return None
        return self.kafka.lag() if self.kafka else {}

    def write_troubles(self) -> tuple[bool, int]:
        return (self.kafka.writes.is_stalled, self.kafka.writes.thin_topics) if self.kafka else (False, 0)

    async def unseen(self) -> Unseen:
        if self.kafka:
            return await self.kafka.unseen()
        if self._options.cluster or (await self.worker.read(origin_of)).prefix:
            return no_telling("this service is not connected to Kafka", "Ask a worker that is.")
        return await asyncio.to_thread(self._inbox_look.unseen)

    async def run(self, script: Callable[[], Awaitable[object]]) -> None:
        """Starts everything, and stops when `script` returns or on SIGTERM or SIGINT. A failure is raised."""
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            with suppress(NotImplementedError):
                asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        failures: list[BaseException] = []
        deadline = threading.Timer(_STOP_SECONDS, lambda: _end_abruptly(failures))
        deadline.daemon = True

        def begin_to_stop(ended: Iterable[asyncio.Future[object]]) -> None:
            failures.extend(filter(None, (job.exception() for job in ended if not job.cancelled())))
            self._running = False
            deadline.start()

        async with AsyncExitStack() as stack:
            stack.callback(deadline.cancel)
            stack.callback(self.worker.close)
            await _until_first(self._start(stack), stopping.wait())
            if stopping.is_set():
                deadline.start()
                return
            self._running = True
            await _until_first(*self._jobs(), script(), stopping.wait(), then=begin_to_stop)
            await self._drain()

    async def _start(self, stack: AsyncExitStack) -> None:
        options, worker = self._options, self.worker
        if options.inbox:
            await worker.write(partial(use_inbox, folder=options.inbox))
        if options.following and not options.cluster:
            await worker.read(partial(check_not_from_kafka, option="--follow"))
        if options.http:
            takes_facts = options.cluster is None and not (await worker.read(origin_of)).prefix
            app = application(worker, self, options.tokens, takes_facts=takes_facts)
            self.url = await stack.enter_async_context(web_server(options.http, app))
        if options.cluster:
            # Faust is slow to import, and the embedded service does without it.
            from gridsettle.service.kafka import KafkaLink

            link = KafkaLink.connected(
                options.cluster, worker, options.market, options.restate, follows=bool(options.following)
            )
            self.kafka = await stack.enter_async_context(link)
        else:
            await worker.adopt(options.market, restate=options.restate)
        others = options.market.areas.keys() - {each.asker.feed.area for each in options.following}
        await worker.write(partial(stop_following, areas=sorted(others)))

    def _jobs(self) -> list[Coroutine[Any, Any, None]]:
        options, leads = self._options, self.kafka.leads if self.kafka else lambda: True
        jobs = [*(self.kafka.jobs() if self.kafka else ()), self.worker.keep_settling(leads)]
        jobs.append(keep_watching_strays(self.worker, self.lag))
        if options.inbox:
            jobs.append(Inbox(options.inbox, self.worker).run())
        if options.keep_readings_days is not None:
            jobs.append(keep_purging(self.worker, options.keep_readings_days, leads, self.unseen))
        deliver = self.kafka.send_facts if self.kafka else self._take_followed
        return [*jobs, *(Poller(each, self.worker, deliver).run(leads) for each in options.following)]

    async def _take_followed(self, table: str, area: str, payloads: Sequence[bytes]) -> None:
        place = f"the feed of {area}, {utc_text(self.worker.engine.now_ms() // 1000)}, value {{}}".format
        await self.worker.take(Delivery(table, payloads, place))

    async def _drain(self) -> None:
        try:
            async with asyncio.timeout(_DRAIN_SECONDS):
                await self.worker.settle()
                if self.kafka:
                    await self.kafka.flush()
        except (TimeoutError, KafkaError):
            log.warning("stopping with work left, which the next start will do")


def _end_abruptly(failures: list[BaseException]) -> None:
    """A failure that began the stop is told as it would have been at its end."""
    log.warning("stopped, with nothing lost: Kafka or the store did not answer within %s seconds", _STOP_SECONDS)
    for failure in failures:
        if isinstance(failure, StorageError | KafkaError):
            print(f"Error: stopped, with nothing lost: {failure}", file=sys.stderr, flush=True)
        else:
            traceback.print_exception(failure)
    os._exit(1 if failures else 0)


async def _until_first(
    *jobs: Awaitable[object], then: Callable[[Iterable[asyncio.Future[object]]], None] = lambda _: None
) -> None:
    """When one job ends, calls `then` with it and ends the others. Raises what the first raised."""
    tasks = [asyncio.ensure_future(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        then([task for task in tasks if task.done()])
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
