"""The live engine. Each call is one transaction.

A fact, its effect on the sums, the periods that it changes and its offset commit together. A record, its
postings and its message commit together. Nothing else is needed to survive a crash at any moment.
"""

import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import accumulate, chain, groupby
from typing import NamedTuple, TypeVar

from gridsettle.live.handlers.activations import take_activations
from gridsettle.live.handlers.market_data import take_market_data
from gridsettle.live.handlers.marks import take_marks
from gridsettle.live.handlers.meters import take_meters
from gridsettle.live.handlers.plain_readings import Parsed, parse_plain
from gridsettle.live.handlers.readings import take_readings
from gridsettle.live.handlers.schedules import take_schedules
from gridsettle.live.intake import Delivery, Intake
from gridsettle.live.intake_history import Past
from gridsettle.live.settling import Settled, settle_due
from gridsettle.live.upgrading import upgrade
from gridsettle.store import settings, sources
from gridsettle.store.sql import StorageError, Transaction
from gridsettle.store.store import Store

T = TypeVar("T")

# A setting. While it is set the facts are incomplete, and settling would take back good records.
REBUILDING = "rebuilding"

_HANDLERS = {
    "meters": take_meters,
    "readings": take_readings,
    "schedules": take_schedules,
    "activations": take_activations,
    "market_data": take_market_data,
}


class Stretch(NamedTuple):
    """All the messages that a partition holds from offset `since` up to, and without, `until`."""

    topic: str
    partition: int
    since: int
    until: int
    offsets: Sequence[int]
    payloads: Sequence[bytes]
    parsed: Parsed | None = None

    def before(self, offset: int) -> "Stretch":
        count = bisect_left(self.offsets, offset)
        return Stretch(*self[:3], min(self.until, offset), self.offsets[:count], self.payloads[:count])

    def from_on(self, offset: int) -> "Stretch":
        if offset <= self.since:
            return self
        skip = bisect_left(self.offsets, offset)
        return Stretch(*self[:2], offset, self.until, self.offsets[skip:], self.payloads[skip:])

    def with_readings_parsed(self) -> "Stretch":
        """Any thread may do this part of taking them, while another batch is being stored."""
        return self._replace(parsed=parse_plain(self.payloads))


class Taken(NamedTuple):
    """`rejected` counts by table. `ahead` has the stretches that would have skipped messages, and were left."""

    messages: int
    rejected: Counter[str]
    ahead: Sequence[Stretch] = ()


def check_not_rebuilding(tx: Transaction) -> None:
    if settings.get(tx, REBUILDING):
        raise StorageError("the store is being rebuilt; run `gridsettle rebuild` to its end first")


def wall_clock_ms() -> int:
    return time.time_ns() // 1_000_000


class Engine:
    def __init__(self, store: Store, now_ms: Callable[[], int] = wall_clock_ms) -> None:
        self.store, self.now_ms = store, now_ms
        self.past: Past | None = None  # set by whoever rebuilds the store
        upgrade(store)

    def take(self, delivery: Delivery) -> Taken:
        """For messages with no offset. Taking them twice does no harm."""
        return self.store.write(lambda tx: self._apply(tx, delivery))

    def take_stretches(self, table: str, stretches: Sequence[Stretch]) -> Taken:
        """Applies each offset once and in order, whichever workers hand it in, and however often."""

        def work(tx: Transaction) -> Taken:
            fresh, ahead = [], []
            in_order = sorted(stretches, key=lambda each: each[:3])
            for partition, own in groupby(in_order, lambda each: (each.topic, each.partition)):
                before = applied = sources.claim_offset(tx, *partition)
                for stretch in own:
                    if stretch.since > applied:
                        ahead.append(stretch)
                    elif stretch.until > applied:
                        fresh.append(stretch.from_on(applied))
                        applied = stretch.until
                if applied > before:
                    sources.advance(tx, *partition, applied)
            return self._apply(tx, _delivery(table, fresh))._replace(ahead=ahead)

        return self.store.write(work)

    def settle(self) -> Settled:
        return self.store.write(self._settle)

    def when_settled(self, work: Callable[[Transaction], T]) -> T:
        """Does the work in a transaction in which nothing is left to settle, and nobody else settles."""

        def attempt(tx: Transaction) -> list[T]:
            return [] if self._settle(tx).more else [work(tx)]

        while not (done := self.store.write(attempt)):
            pass
        return done[0]

    def _settle(self, tx: Transaction) -> Settled:
        tx.lock("settling")
        tx.lock("register", shared=True)
        check_not_rebuilding(tx)
        return settle_due(tx, self.store.market(tx), self.now_ms())

    def intake(self, tx: Transaction, delivery: Delivery) -> Intake:
        """With the locks that taking this table needs."""
        # A meter row moves stored readings, so it must see them all and have none arrive meanwhile.
        tx.lock("register", shared=delivery.table != "meters")
        if delivery.table != "readings":
            tx.lock(delivery.table)
        if not self.past:
            check_not_rebuilding(tx)
        return Intake(tx, self.store.market(tx), self.store.days(tx), self.now_ms(), delivery, self.past)

    def _apply(self, tx: Transaction, delivery: Delivery) -> Taken:
        intake = self.intake(tx, delivery)
        take(intake)
        return Taken(len(delivery.payloads), intake.rejected)


def take(intake: Intake) -> None:
    if (rest := take_marks(intake)).delivery.payloads:
        _HANDLERS[rest.delivery.table](rest)


def _delivery(table: str, stretches: Sequence[Stretch]) -> Delivery:
    ends = list(accumulate(len(stretch.offsets) for stretch in stretches))

    def place(index: int) -> str:
        number = bisect_left(ends, index + 1)
        stretch = stretches[number]
        return f"{stretch.topic}/{stretch.partition}/{stretch.offsets[index - ends[number]]}"

    parts = [stretch.parsed for stretch in stretches if stretch.parsed]
    parsed = Parsed.joined(parts) if parts and len(parts) == len(stretches) else None
    return Delivery(table, list(chain(*(stretch.payloads for stretch in stretches))), place, parsed=parsed)
