"""Look for what the store cannot know by itself: files in its inbox, and messages on its topics."""

import asyncio
import time
from collections.abc import Collection, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from aiokafka import TopicPartition

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.agents.outbox import Outbox, SetBack
from gridsettle.agents.published import Unreadable
from gridsettle.agents.watch import Watch
from gridsettle.formats.reach import may_hold_facts, reach_of
from gridsettle.live.engine import Engine
from gridsettle.live.origin import check_topics, origin_of
from gridsettle.live.worker import Worker
from gridsettle.model.lacks import ANYTHING, Lack, Reach, Unseen
from gridsettle.model.periods import Span
from gridsettle.model.refusal import Refusal
from gridsettle.service.folder import QUIET_SECONDS, Listed, is_finished, listed, mappings_among
from gridsettle.store import messages, meters, sources
from gridsettle.store.store import Store

# How long a command waits for a running service to take what has just come.
CATCHING_UP_SECONDS = 5.0
_RECALLED_BROKER_SECONDS = 1

Partitions = dict[str, list[TopicPartition]]


class InboxLook:
    """Remembers what each file may concern, so that a service can look often."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._reaches: dict[tuple[str, str], Sequence[Reach]] = {}

    def is_behind(self) -> bool:
        origin, known = self._store.read(lambda tx: (origin_of(tx), sources.files(tx)))
        with suppress(OSError):
            files = listed(origin.inbox) if origin.inbox else {}
            return not all(file.is_as_read(known.get(name)) for name, file in files.items())
        return False

    def unseen(self) -> Unseen:
        origin, known = self._store.read(lambda tx: (origin_of(tx), sources.files(tx)))
        if origin.inbox is None:
            # A store of format 1 does not know its folder until it is served.
            refused = [
                (name, each) for name, each in known.items() if each.outcome == "refused" and not origin.prefix
            ]
            return Unseen([(_of_file(name, each.stamp, each), ANYTHING) for name, each in refused])
        try:
            files = listed(origin.inbox)
        except OSError as error:
            text = f"the inbox {origin.inbox} cannot be read ({error.strerror}), so no telling what it holds"
            advice = "Run this where the folder is, or serve the store with the folder's new name."
            return Unseen([(Lack.of("file", str(origin.inbox), text, advice, Span()), ANYTHING)])
        outcomes = {
            name: known[name] if file.is_as_read(known.get(name)) else None for name, file in files.items()
        }
        open_ones = {
            name: each for name, each in outcomes.items() if not each or each.outcome in ("refused", "waiting")
        }
        self._reaches = {
            (name, files[name].stamp): self._reach_of(files[name], mappings_among(files)) for name in open_ones
        }
        lacks = [(_of_file(*key, open_ones[key[0]]), reaches) for key, reaches in self._reaches.items()]
        return Unseen(lacks, files=files.keys())

    def _reach_of(self, file: Listed, mappings: list[Path]) -> Sequence[Reach]:
        if (found := self._reaches.get((file.path.name, file.stamp))) is not None and found != ANYTHING:
            return found
        if file.path.is_file() and not may_hold_facts(file.path):
            return ()
        with suppress(OSError):
            if is_finished(file.path, file.status, max(time.time() - file.status.st_mtime, QUIET_SECONDS)):
                return reach_of(file.path, mappings, self._store.read(self._store.market), self._areas_of)
        return ANYTHING

    def _areas_of(self, names: list[str]) -> Collection[str]:
        rows = self._store.read(partial(meters.rows, meters=names))
        return {row.area for row in rows} if {row.meter for row in rows} == set(names) else ()


def _of_file(name: str, stamp: str, outcome: sources.Outcome | None) -> Lack:
    if outcome is None:
        text, advice = (
            f"the file {name} has not been read",
            "Let `gridsettle serve` read it, or take it out of the inbox.",
        )
    elif outcome.outcome == "waiting":
        text, advice = (
            outcome.reason,
            "Put the meter rows into the inbox, or give the readings an offset and minutes.",
        )
    else:
        text, advice = f"a file was refused: {outcome.reason}", "Mend the file, or take it out of the inbox."
    return Lack.of("file", f"{name} {stamp} {outcome and outcome.outcome}", text, advice, Span())


def no_telling(cause: str, advice: str) -> Unseen:
    text = f"{cause}, so no telling whether the workers have caught up with the topics"
    return Unseen([(Lack.of("topics", "", text, advice, Span()), ANYTHING)])


async def look(engine: Engine, cluster: Cluster | None, *, recall_broker: bool = True) -> Unseen:
    """For a command. What came just before it is given a moment to be taken."""
    deadline = time.monotonic() + CATCHING_UP_SECONDS
    if not cluster and not engine.store.read(origin_of).prefix:
        inbox = InboxLook(engine.store)
        while inbox.is_behind() and time.monotonic() < deadline:
            await asyncio.sleep(0.1)
        return inbox.unseen()
    worker = Worker(engine, 0)
    if not (reached := await _reached(engine.store, cluster, recall_broker)):
        return no_telling("no --broker", "Give --broker, and the other Kafka options that the workers have.")
    await _compare(*reached, worker)
    async with Watch(*reached, worker) as watch:
        _, written = await watch.ends()
        deadline = time.monotonic() + CATCHING_UP_SECONDS
        while (unread := await watch.unread(written)) and time.monotonic() < deadline:
            await asyncio.sleep(0.2)
    return Unseen(unread=unread)


async def check_published(engine: Engine, cluster: Cluster | None) -> None:
    """Refuses a store that lacks some of what was published, where the topics can be reached."""
    if reached := await _reached(engine.store, cluster, recall_broker=True):
        await _compare(*reached, Worker(engine, 0))


async def publish_decisions(engine: Engine, cluster: Cluster | None) -> bool:
    """Whether the journal is on its topic: sent from here, or without `cluster` by a worker."""
    if cluster:
        async with Outbox(cluster, await cluster.prepare(PATIENCE_SECONDS), Worker(engine, 0)) as outbox:
            await outbox.send()
    deadline = time.monotonic() + CATCHING_UP_SECONDS
    while (is_waiting := engine.store.read(messages.has_unsent_invoice)) and time.monotonic() < deadline:
        await asyncio.sleep(0.1)
    return not is_waiting


async def _reached(
    store: Store, cluster: Cluster | None, recall_broker: bool
) -> tuple[Cluster, Partitions] | None:
    """Without a cluster, the one that the store was last served from, if that answers without a login."""
    if cluster:
        store.read(partial(check_topics, prefix=cluster.prefix))
        return cluster, await cluster.prepare(PATIENCE_SECONDS)
    if recall_broker and (origin := store.read(origin_of)).broker:
        with suppress(Refusal):
            recalled = Cluster(origin.broker, origin.prefix)
            return recalled, await recalled.prepare(_RECALLED_BROKER_SECONDS)
    return None


async def _compare(cluster: Cluster, partitions: Partitions, worker: Worker) -> None:
    async with Outbox(cluster, partitions, worker) as outbox:
        try:
            with suppress(Unreadable):
                await outbox.compare()
        except SetBack as error:
            raise Refusal(str(error)) from None
