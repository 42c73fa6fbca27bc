"""Poll one area's source. Whatever goes wrong with it is stored as the feed's status, and stops nothing else."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from gridsettle.feeds.asking import Answer, Asker, priced
from gridsettle.feeds.client import Client, Patience
from gridsettle.feeds.feed import Feed
from gridsettle.feeds.source import PRICES
from gridsettle.live.worker import Worker
from gridsettle.model.facts import span_of
from gridsettle.model.feed_status import ASKED_AGAIN_SECONDS, FeedStatus
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import DAY, HOUR, MINUTE, Span, united, without
from gridsettle.model.refusal import Refusal, printable
from gridsettle.service.following.news import News
from gridsettle.store import facts, followed, readings
from gridsettle.store.sql import StorageError, Transaction

log = logging.getLogger("gridsettle.service.follow")

# Takes an area and its messages, and returns when they are safe.
Deliver = Callable[[str, Sequence[bytes]], Awaitable[object]]

# The next poll is the next try.
_PATIENCE = Patience(tries=2, longest_wait_seconds=10)
_SWEEP_SECONDS = 6 * HOUR
# A suspended price comes on the next working day, so every poll asks for what these days lack.
_AWAITED_SECONDS = 7 * DAY


@dataclass(frozen=True)
class Following:
    """Raises Refusal at once for a wrong setting of the source. Without `since`, from the start of the month."""

    asker: Asker
    since: int | None
    poll_seconds: float

    @classmethod
    def of(cls, feed: Feed, since: int | None, poll_seconds: float) -> "Following":
        return cls(Asker(Client(feed.source, _PATIENCE, partial(log.info, "%s")), feed), since, poll_seconds)


class Poller:
    def __init__(self, following: Following, worker: Worker, deliver: Deliver) -> None:
        self._following, self._worker, self._deliver = following, worker, deliver
        self._feed, self._news = following.asker.feed, News(following.asker.feed.area)
        self._sweep_at, self._told = 0.0, "live"

    async def run(self, leads: Callable[[], bool]) -> None:
        await self._worker.write(self._begin)
        while True:
            if leads():
                await self.poll()
                await asyncio.sleep(self._following.poll_seconds)
            else:
                self._news.forget()
                self._sweep_at = 0.0
                await asyncio.sleep(min(self._following.poll_seconds, 1))

    async def poll(self) -> None:
        """The first, and one every few hours, sweeps all that is lacking or may have been revised."""
        now, area, errors = self._now(), self._feed.area, list[str]()
        self._status = await self._worker.read(self._current)
        sweeps = time.monotonic() >= self._sweep_at
        spans = await self._worker.read(partial(self._to_ask, now=now, sweeps=sweeps))
        asker = replace(self._following.asker, market=await self._worker.read(self._worker.engine.store.market))
        # The newest first, so that trouble with an old span holds up no new price.
        for span in reversed(spans):
            rows_until = span.start
            for topic in self._feed.source.topics:
                try:
                    async for answer in asker.answers(topic, span, now):
                        if topic == PRICES and answer.rows:
                            rows_until = answer.rows.end
                        await self._take(answer, Span(span.start, rows_until))
                        errors += [f"it gives a bad row: {answer.fault}"] * bool(answer.fault)
                except StorageError:
                    raise
                except Exception as error:
                    if not isinstance(error, Refusal):
                        log.exception("%s: the poll failed", area)
                    self._news.forget()
                    errors.append(str(error) if isinstance(error, Refusal) else f"{type(error).__name__}: {error}")
                    if topic == PRICES:
                        sweeps = False
                        break
        if sweeps:
            self._sweep_at = time.monotonic() + _SWEEP_SECONDS
        after = self._status._replace(error=printable(next(iter(errors), "")), glimpse=await asker.glimpse())
        await self._worker.write(partial(followed.put, area=area, new=after))
        log.debug("%s: polled", area)
        if after.state(now) != self._told:
            self._told = after.state(now)
            log.warning("%s: %s", area, after.text(now))

    async def _take(self, answer: Answer, span: Span) -> None:
        """Inputs wait for the row of their prices, or a formula would take a period without one for balanced."""
        given = {value: title for value, title in answer.values.items() if span.overlaps(span_of(value))}
        news = partial(self._news.batches, given, answer.span, self._worker.engine.now_ms())
        for batch in await self._worker.read(news):
            await self._deliver(self._feed.area, batch)
        ends = (min(each.end, span.end) for each in answer.priced)
        self._status = self._status._replace(priced_until=max([self._status.priced_until, *ends]))

    def _to_ask(self, tx: Transaction, now: int, sweeps: bool) -> list[Span]:
        seconds, status = self._feed.clock.period_minutes * MINUTE, self._status
        whole = Span(status.since, now // seconds * seconds + seconds)
        newest = min(status.priced_until, now)
        again = min(newest - ASKED_AGAIN_SECONDS, self._feed.source.unrevised_before(newest) if sweeps else now)
        looked_at = whole if sweeps else whole.within(Span(newest - _AWAITED_SECONDS))
        stored = facts.market_values(tx, self._feed.area, looked_at, [OFFICIAL_SHORT, OFFICIAL_LONG])
        spans = [Span(again // seconds * seconds), *without(looked_at, priced(stored))]
        # As few calls as the source allows.
        reach = min(each.days for each in self._feed.source.topics[PRICES]) - 1
        wanted = united((each.within(whole) for each in spans if each.overlaps(whole)), across=reach * DAY)
        return [part for each in wanted for part in without(each, readings.purged(tx))]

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
