"""Check a store against the topics: its messages against the outputs, and its facts against the inputs."""

import tempfile
from collections import Counter
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import aclosing
from functools import partial
from itertools import chain

from aiokafka import AIOKafkaConsumer, TopicPartition

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.agents.offsets import check_available, read_stretches
from gridsettle.agents.output_topics import OutputTopics
from gridsettle.live.engine import Engine
from gridsettle.live.estimating import apply_estimates
from gridsettle.live.fact_source import check_topics
from gridsettle.live.intake_history import Past
from gridsettle.live.worker import Worker
from gridsettle.model.facts import TABLES
from gridsettle.model.journal import Estimated
from gridsettle.model.outputs import Published
from gridsettle.model.periods import DAY, Span, utc_text
from gridsettle.model.records import Row
from gridsettle.store import facts, journal, messages, meters, periods, settings, sources, sums
from gridsettle.store.sql import WITHIN, Transaction
from gridsettle.store.store import Store


class TopicAudit:
    """Reads every topic from its start, into a scratch store in the system's temporary folder."""

    def __init__(self, store: Store, cluster: Cluster) -> None:
        self._store, self._cluster = store, cluster
        self.checked: Counter[str] = Counter()
        self.unsent = 0

    async def findings(self) -> AsyncIterator[str]:
        self._store.read(partial(check_topics, prefix=self._cluster.prefix))
        partitions = await self._cluster.prepare(PATIENCE_SECONDS)
        with (
            tempfile.TemporaryDirectory() as folder,
            Store(f"sqlite:///{folder}/audit.db", create=True) as scratch,
            self._store.reading() as tx,
        ):
            # What this moment of the store has sent is on the topics before their ends are asked for.
            self.unsent = messages.backlog(tx)
            async with self._cluster.consumer(fetch_max_wait_ms=100) as consumer:
                topics = OutputTopics(consumer, partitions, Worker(Engine(scratch), 0))
                for partition, end in (await topics.ends()).items():
                    async with aclosing(topics.read(partition, 0, end)) as batches:
                        async for batch in batches:
                            for finding in self._of_outputs(scratch, batch):
                                yield finding
                await self._take_inputs(tx, scratch, consumer, partitions)
            with scratch.reading() as theirs:
                for batch in messages.all_sent(tx):
                    for message in messages.absent(theirs, batch):
                        yield f"{_named(message)} was sent, but is not on its topic"
                for finding in self._of_facts(tx, theirs):
                    yield finding

    def _of_outputs(self, scratch: Store, batch: list[Published]) -> Iterator[str]:
        self.checked["output message"] += len(batch)
        scratch.write(partial(messages.add_once, messages=batch))
        doubles = dict.fromkeys(scratch.read(partial(messages.unlike, wanted=batch)))
        yield from (f"{_named(message)} is on its topic with two contents" for message in doubles)
        # As the store is now, since workers may be publishing.
        with self._store.reading() as tx:
            absent = set(messages.absent(tx, unlike := messages.unlike(tx, batch)))
            for message in dict.fromkeys(unlike):
                if message in absent:
                    yield f"{_named(message)} is on its topic, but not in the store"
                elif message not in doubles:
                    yield f"{_named(message)} is not in the store as it is on its topic"

    async def _take_inputs(
        self,
        tx: Transaction,
        scratch: Store,
        consumer: AIOKafkaConsumer,
        partitions: Mapping[str, list[TopicPartition]],
    ) -> None:
        """As far as the store has, and as a rebuild would."""
        engine, applied = Engine(scratch), sources.offsets(tx)
        engine.past = Past.of(tx)
        for name in ("market", "days"):
            scratch.write(partial(settings.put, name=name, text=settings.get(tx, name) or ""))
        for entry in journal.entries(tx, Estimated):
            scratch.write(partial(apply_estimates, engine, estimates=entry.readings))
        for table in TABLES:
            for partition, end in (await consumer.end_offsets(partitions[table])).items():
                check_available(partition, until := applied.get(partition, 0), 0, end)
                async with aclosing(read_stretches(consumer, partition, 0, until)) as stretches:
                    async for stretch in stretches:
                        taken = engine.take_stretches(table, [stretch.before(until)])
                        self.checked["input message"] += taken.messages

    def _of_facts(self, ours: Transaction, theirs: Transaction) -> Iterator[str]:
        """Readings are compared by their sums, since old ones may be purged."""
        pages = chain(meters.pages(ours), meters.pages(theirs))
        if any(set(meters.rows(ours, names)) != set(meters.rows(theirs, names)) for names in pages):
            yield "the store's meter rows are not those that the input topics give"
        for area in self._store.market(ours).areas.values():
            spans = [*periods.with_anything(ours, area, Span()), *periods.unsettled(theirs, area, touched=True)]
            for day in sorted({day for span in spans for day in range(span.start // DAY * DAY, span.end, DAY)}):
                stored, sent = (_facts_of(tx, area.name, Span(day, day + DAY)) for tx in (ours, theirs))
                for table in (table for table in stored if stored[table] != sent[table]):
                    yield f"{area.name}, {utc_text(day)[:10]}: the store's {table} differ from the input topics"


def _facts_of(tx: Transaction, area: str, day: Span) -> dict[str, set[Row]]:
    statement = f"SELECT start, {sums.HOLDER}, wh, meters FROM metered WHERE {WITHIN}"
    return {
        "readings": {row for row in tx.rows(statement, area, day.start, day.end) if row[-1]},
        "schedules": set(facts.schedules(tx, area, day)),
        "activations": set(facts.standing_activations(tx, area, day)),
        "market data": set(facts.market_values(tx, area, day)),
    }


def _named(message: Published) -> str:
    return f"revision {message.revision} of {message.topic} {message.id}"
