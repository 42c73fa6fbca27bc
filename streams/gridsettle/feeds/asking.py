"""From a span to the answers that cover it: across datasets, in parts and in pages."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, reduce

from gridsettle.feeds.client import Client, FeedFailure, Patience, Setback
from gridsettle.feeds.feed import Feed
from gridsettle.feeds.replies import Fact, Reply, read_reply
from gridsettle.feeds.source import PRICES, STACKS, Dataset, Join, Standing
from gridsettle.model import limits
from gridsettle.model.facts import MarketValue, span_of
from gridsettle.model.feed_status import Glimpse
from gridsettle.model.fields import OFFICIAL_LONG, OFFICIAL_SHORT
from gridsettle.model.periods import DAY, Span, common, hull, united
from gridsettle.model.refusal import Refusal, printable
from gridsettle.rules.market import Market

# One part that fails is passed over. This many in a row mean that the dataset is down.
_FAILURES_IN_A_ROW = 2


def series_of(topic: str) -> list[str]:
    return [OFFICIAL_SHORT, OFFICIAL_LONG] if topic == PRICES else [topic]


def given(topic: str, values: Iterable[Fact]) -> list[Span]:
    """The time for which the values have what the topic is asked for."""
    spans: dict[str, set[Span]] = {series: set() for series in series_of(topic)}
    for value in values:
        if (name := value.series.partition(".")[0] if isinstance(value, MarketValue) else STACKS) in spans:
            spans[name].add(span_of(value))
    return reduce(common, map(united, spans.values()))


@dataclass(frozen=True)
class Answer:
    """All that a dataset gave for one span, with a reply for each page. With a `failure` it gave nothing."""

    topic: str
    dataset: Dataset
    asked: Span
    replies: Sequence[Reply] = ()
    failure: str = ""

    @property
    def span(self) -> Span:
        """An hour that was asked for may reach into the next dataset."""
        return self.asked.within(self.dataset.holds)

    @cached_property
    def values(self) -> dict[Fact, str]:
        found = (pair for reply in self.replies for pair in reply.values.items())
        return {value: title for value, title in found if span_of(value).overlaps(self.span)}

    @cached_property
    def covered(self) -> list[Span]:
        """The time for which it has a row, or withdraws one."""
        return common(united([*map(span_of, self.values), *self.withdrawn]), [self.span])

    @property
    def rows(self) -> Span | None:
        return hull(self.covered) if self.covered else None

    @property
    def withdrawn(self) -> list[Span]:
        return [span for each in self._standings for span in each.withdrawn]

    @property
    def final(self) -> list[Span]:
        """The time for which it has the topic's figures, and does not call them provisional."""
        least = max((each.final_from for each in self._standings), default=0)
        return common(given(self.topic, (each for each in self.values if each.version >= least)), [self.span])

    @property
    def fault(self) -> str:
        faults = (f"a row is bad: {fault}" for reply in self.replies for fault in reply.faults)
        return printable(next(faults, ""))

    @cached_property
    def _standings(self) -> list[Standing]:
        return [self.dataset.standing(reply.body) for reply in self.replies]


@dataclass(frozen=True)
class Asker:
    client: Client
    feed: Feed
    market: Market | None = None

    async def answers(self, topic: str, span: Span, now: int) -> AsyncIterator[Answer]:
        """In order of time."""
        for dataset in self.feed.source.topics[topic]:
            parts, failures = deque(dataset.parts(span, self.feed.clock.zone)), 0
            while parts and failures < _FAILURES_IN_A_ROW:
                part = parts.popleft()
                try:
                    answer, failures = Answer(topic, dataset, part, await self._pages(dataset, part)), 0
                except FeedFailure as failure:
                    answer, failures = Answer(topic, dataset, part, failure=str(failure)), failures + 1
                yield answer
                if answer.rows:
                    span = Span(max(span.start, answer.rows.end), span.end)
                    if dataset.stops_short and answer.rows.end < min(part.end, now - DAY):
                        parts.appendleft(Span(answer.rows.end, part.end))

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
        if dataset.join:
            return await self._joined(dataset, dataset.join, span)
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

    async def _joined(self, dataset: Dataset, join: Join, span: Span) -> list[Reply]:
        async def rows(body: bytes) -> Sequence[object]:
            try:
                return join.rows(body)
            except ValueError as error:
                raise self._unreadable(body, error) from None

        requests = (dataset.request(self.feed.area, span, page) for page in range(join.pages(span)))
        if not any(pages := [await self.client.ask(request, rows) or () for request in requests]):
            return []
        try:
            return [await self._read(join.reply(span, pages))]
        except Setback as setback:
            raise FeedFailure(printable(f"{self.feed.source.title} {setback}")) from None

    async def _read(self, body: bytes) -> Reply:
        try:
            return await asyncio.to_thread(read_reply, body, self.feed.area, self.market)
        except Refusal as refusal:
            raise self._unreadable(body, refusal) from None

    def _unreadable(self, body: bytes, error: ValueError) -> Setback:
        is_page = b"<html" in body[:1000].lower()
        cause = f"a web page{self.client.gist_of(body)}" if is_page else f"what cannot be read: {error}"
        return Setback(f"answers with {cause}", tries=2)


def askers(feeds: Iterable[Feed], patience: Patience, tell: Callable[[str], None]) -> list[Asker]:
    """One for each area. Raises Refusal for a setting of a source that is wrong or absent."""
    by_area = {feed.area: feed for feed in feeds}.values()
    clients = {feed.source.name: Client(feed.source, patience, tell) for feed in by_area}
    return [Asker(clients[feed.source.name], feed) for feed in by_area]
