"""Poll one area's source. Whatever goes wrong with it is stored as the feed's status, and stops nothing else."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from aiokafka.errors import KafkaError

from gridsettle.feeds.asking import Answer, Asker, askers, given, series_of
from gridsettle.feeds.client import Patience
from gridsettle.feeds.feed import Feed
from gridsettle.feeds.source import PRICES, STACKS
from gridsettle.live.worker import Worker
from gridsettle.model.feed_status import ASKED_AGAIN_SECONDS, FeedStatus
from gridsettle.model.periods import DAY, HOUR, MINUTE, Span, common, united, without
from gridsettle.model.refusal import Refusal, printable
from gridsettle.service.following.news import News
from gridsettle.service.following.stacks import Stacks
from gridsettle.store import facts, followed, readings
from gridsettle.store.sql import StorageError, Transaction

log = logging.getLogger("gridsettle.service.follow")

# Takes a table, an area and its messages, and returns when they are safe.
Deliver = Callable[[str, str, Sequence[bytes]], Awaitable[object]]

# The next poll is the next try.
_PATIENCE = Patience(tries=2, longest_wait_seconds=10)
_SWEEP_SECONDS = 6 * HOUR
# A suspended price comes on the next working day, so every poll asks for what these days lack.
_AWAITED_SECONDS = 7 * DAY


@dataclass(frozen=True)
class Following:
    """Without `since`, from the start of the month."""

    asker: Asker
    since: int | None
    poll_seconds: float


def askers_to_follow(feeds: Iterable[Feed]) -> list[Asker]:
    return askers(feeds, _PATIENCE, partial(log.info, "%s"))


class Poller:
    def __init__(self, following: Following, worker: Worker, deliver: Deliver) -> None:
        self._following, self._worker, self._deliver = following, worker, deliver
        self._feed, self._news = following.asker.feed, News(following.asker.feed.area)
        self._stacks = Stacks(self._feed.area)
        self._sweep_at, self._told = 0.0, "live"

    async def run(self, leads: Callable[[], bool]) -> None:
        await self._worker.write(self._begin)
        while True:
            if leads():
                await self._poll()
                await asyncio.sleep(self._pause())
            else:
                self._forget()
                self._sweep_at = 0.0
                await asyncio.sleep(min(self._following.poll_seconds, 1))

    def _pause(self) -> float:
        """An area that was turned away comes back when it may, or it would always come just after another."""
        wait, usual = self._following.asker.client.wait_seconds, self._following.poll_seconds
        return min(wait, usual) if self._failures and wait > _PATIENCE.longest_wait_seconds else usual

    async def _poll(self) -> None:
        """The first, and one every few hours, sweeps all that is lacking or may have been revised."""
        now, area, worker = self._now(), self._feed.area, self._worker
        self._status, self._failures, self._faults = await worker.read(self._current), list[str](), list[str]()
        market = await worker.read(worker.engine.store.market)
        asker = replace(self._following.asker, market=market)
        sweeps = time.monotonic() >= self._sweep_at
        try:
            for topic in self._feed.source.topics:
                if topic != STACKS:
                    await self._poll_topic(asker, topic, now, sweeps)
                elif market.areas[area].computes_prices:
                    await self._poll_stacks(asker, now, sweeps)
        except StorageError:
            raise
        except Exception as error:
            if not isinstance(error, Refusal | KafkaError):
                log.exception("%s: the poll failed", area)
            self._forget()
            self._failures.append(printable(str(error) or type(error).__name__))
        if sweeps and not self._failures:
            self._sweep_at = time.monotonic() + _SWEEP_SECONDS
        error_text = next(iter(self._failures + self._faults), "")
        after = self._status._replace(error=error_text, glimpse=await asker.glimpse())
        await worker.write(partial(followed.put, area=area, new=after))
        log.debug("%s: polled", area)
        if after.state(now) != self._told:
            self._told = after.state(now)
            log.warning("%s: %s", area, after.text(now))

    async def _poll_topic(self, asker: Asker, topic: str, now: int, sweeps: bool) -> None:
        seconds, status = self._feed.period_seconds, self._status
        # Inputs wait for their prices, or a formula would take a period that has only some for balanced.
        whole = Span(status.since, now // seconds * seconds + seconds if topic == PRICES else status.priced_until)
        spans = await self._worker.read(partial(self._to_ask, topic, whole, min(status.priced_until, now), sweeps))
        for span in spans:
            # Trouble with an old part must hold up no new price.
            newest = span.within(Span(now // seconds * seconds - ASKED_AGAIN_SECONDS))
            is_longer = span.start + status.late_seconds < newest.start < newest.end
            if not await self._take(asker, topic, span, now) and is_longer:
                await self._take(asker, topic, newest, now)

    async def _poll_stacks(self, asker: Asker, now: int, sweeps: bool) -> None:
        span = Span(self._status.since if sweeps else max(self._status.since, now - _AWAITED_SECONDS), now)

        def to_ask(tx: Transaction) -> list[Span]:
            due, purged = self._stacks.to_ask(span, now - ASKED_AGAIN_SECONDS, tx), readings.purged(tx)
            return [part for each in due for part in without(each, purged)]

        for part in await self._worker.read(to_ask):
            async for answer in asker.answers(STACKS, part, now):
                self._note_trouble(answer)
                if messages := self._stacks.messages(answer.values):
                    await self._deliver("activations", self._feed.area, messages)

    def _note_trouble(self, answer: Answer) -> None:
        self._failures += [answer.failure] * bool(answer.failure)
        self._faults += [answer.fault] * bool(answer.fault)

    def _forget(self) -> None:
        self._news.forget()
        self._stacks.forget()

    def _to_ask(self, topic: str, whole: Span, newest: int, sweeps: bool, tx: Transaction) -> list[Span]:
        source, seconds = self._feed.source, self._feed.period_seconds
        again = min(newest - ASKED_AGAIN_SECONDS, source.unrevised_before(newest) if sweeps else newest)
        looked_at = whole if sweeps else whole.within(Span(newest - _AWAITED_SECONDS))
        stored = facts.market_values(tx, self._feed.area, looked_at, series_of(topic) if topic == PRICES else None)
        spans = [Span(again // seconds * seconds), *without(looked_at, given(topic, stored))]
        # As few calls as the source allows.
        reach = min(each.days for each in source.topics[topic]) - 1
        wanted = united(common(spans, [whole]), across=reach * DAY)
        purged = readings.purged(tx)
        return [part for each in wanted for part in without(each, purged)]

    async def _take(self, asker: Asker, topic: str, span: Span, now: int) -> bool:
        """Whether the source answered for all of the span."""
        before = len(self._failures)
        async for answer in asker.answers(topic, span, now):
            self._note_trouble(answer)
            news = partial(self._news.batches, answer, span, self._worker.engine.now_ms())
            for batch in await self._worker.read(news):
                await self._deliver("market_data", self._feed.area, batch)
            ends = (each.end for each in common(given(PRICES, answer.values), [span]))
            self._status = self._status._replace(priced_until=max([self._status.priced_until, *ends]))
        return len(self._failures) == before

    def _begin(self, tx: Transaction) -> None:
        followed.put(tx, self._feed.area, self._current(tx))

    def _current(self, tx: Transaction) -> FeedStatus:
        """After a stop it goes on from where it began, even in another month."""
        source, area = self._feed.source, self._worker.engine.store.market(tx).areas[self._feed.area]
        month = next(area.months(Span(self._now()))).start
        old = followed.status(tx, area.name)
        since = self._following.since or (min(old.since, month) if old else month)
        about = (source.name, source.title, source.credit, source.advice, source.rules(area.name))
        new = FeedStatus(*about, source.late_minutes * MINUTE, since, since)
        if not old or old.source != source.name:
            return new
        has_prices = old.priced_until > max(old.since, since)
        return new._replace(priced_until=old.priced_until if has_prices else since, error=old.error)

    def _now(self) -> int:
        return self._worker.engine.now_ms() // 1000


def stop_following(tx: Transaction, areas: Sequence[str]) -> None:
    for area in areas:
        if old := followed.status(tx, area):
            log.warning("%s is no longer followed from %s; start with --follow %s to go on", area, old.title, area)
            followed.put(tx, area, None)
