"""From a span to the answers that cover it: across datasets, in parts and in pages."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

from gridsettle.feeds.client import Client, FeedFailure, Setback
from gridsettle.feeds.feed import Feed
from gridsettle.feeds.replies import Reply, read_reply
from gridsettle.feeds.source import Dataset
from gridsettle.model import limits
from gridsettle.model.facts import MarketValue, span_of
from gridsettle.model.feed_status import Glimpse
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import DAY, Span, hull, united
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import Market


@dataclass(frozen=True)
class Answer:
    """All that a dataset gave for one span, with a reply for each page."""

    dataset: Dataset
    asked: Span
    replies: list[Reply]

    @property
    def span(self) -> Span:
        """An hour that was asked for may reach into the next dataset."""
        return self.asked.within(self.dataset.holds)

    @cached_property
    def values(self) -> dict[MarketValue, str]:
        found = (pair for reply in self.replies for pair in reply.values.items())
        return {value: title for value, title in found if span_of(value).overlaps(self.span)}

    @cached_property
    def rows(self) -> Span | None:
        """From its first row to its last."""
        return hull(set(map(span_of, self.values))).within(self.span) if self.values else None

    @property
    def priced(self) -> list[Span]:
        return [each.within(self.span) for each in priced(self.values)]

    @property
    def finally_priced(self) -> list[Span]:
        least = max((self.dataset.final_from(reply.body) for reply in self.replies), default=0)
        return [each.within(self.span) for each in priced(each for each in self.values if each.version >= least)]

    @property
    def fault(self) -> str | None:
        return next((fault for reply in self.replies for fault in reply.faults), None)


def priced(values: Iterable[MarketValue]) -> list[Span]:
    """The time for which both prices are published."""
    sides: dict[str, set[Span]] = {OFFICIAL_SHORT: set(), OFFICIAL_LONG: set()}
    for value in values:
        if value.series in sides:
            sides[value.series].add(span_of(value))
    short, long = map(united, sides.values())
    return [one.within(other) for one in short for other in long if one.overlaps(other)]


@dataclass(frozen=True)
class Asker:
    client: Client
    feed: Feed
    market: Market | None = None

    async def answers(self, topic: str, span: Span, now: int) -> AsyncIterator[Answer]:
        """In order of time. Raises FeedFailure."""
        for dataset in self.feed.source.topics[topic]:
            for part in dataset.parts(span, self.feed.clock.zone):
                while True:
                    yield (answer := Answer(dataset, part, await self._pages(dataset, part)))
                    if not answer.rows:
                        break
                    span = Span(max(span.start, answer.rows.end), span.end)
                    if not dataset.stops_short or answer.rows.end >= min(part.end, now - DAY):
                        break
                    part = Span(answer.rows.end, part.end)

    async def glimpse(self) -> Glimpse | None:
        """None where the source has none, or fails to give it: no figure that is billed depends on it."""

        async def as_it_is(body: bytes) -> bytes:
            return body

        with suppress(ValueError):
            if (minutes := self.feed.source.minutes) and (
                body := await self.client.ask(minutes.request(), as_it_is)
            ):
                return minutes.read(body)
        return None

    async def _pages(self, dataset: Dataset, span: Span) -> list[Reply]:
        replies: list[Reply] = []
        for page in range(limits.PAGES):
            reply = await self.client.ask(dataset.request(self.feed.area, span, page), self._read)
            # A server that ignores the offset gives its first page again.
            if reply is None or (replies and reply.values == replies[-1].values):
                return replies
            replies.append(reply)
            if not dataset.has_more(reply.body):
                return replies
        raise FeedFailure(f"{self.feed.source.title} gives more than {limits.PAGES} pages of {dataset.name}")

    async def _read(self, body: bytes) -> Reply:
        try:
            return await asyncio.to_thread(read_reply, body, self.feed.area, self.market)
        except Refusal as refusal:
            is_page = b"<html" in body[:1000].lower()
            cause = f"a web page{self.client.gist_of(body)}" if is_page else f"what cannot be read: {refusal}"
            raise Setback(f"answers with {cause}", tries=2) from None
