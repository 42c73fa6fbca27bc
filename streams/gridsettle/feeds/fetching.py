"""Bring a folder up to date for a span."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gridsettle.feeds.asking import Asker
from gridsettle.feeds.client import FeedFailure, Patience
from gridsettle.feeds.folder import Shelf
from gridsettle.feeds.source import PRICES, days_later
from gridsettle.model.periods import MINUTE, Span, length, without
from gridsettle.model.refusal import printable

PATIENCE = Patience(tries=6, longest_wait_seconds=900)


@dataclass
class Fetched:
    """`unpriced` is the time that has ended and has no price. `files` are all that the folder has of the span."""

    replies: int = 0
    files: list[Path] = field(default_factory=list)
    unpriced: list[Span] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


async def fetch(asker: Asker, span: Span, folder: Path, now: int, tell: Callable[[str], None]) -> Fetched:
    """A failure of the prices ends it. One of another topic ends only that topic."""
    feed, fetched = asker.feed, Fetched()
    seconds = feed.clock.period_minutes * MINUTE
    ended = span.within(Span(end=now // seconds * seconds))
    shelves = {topic: Shelf(folder, feed, topic) for topic in feed.source.topics}
    for topic, shelf in shelves.items():
        try:
            await _fetch_topic(asker, topic, shelf, ended, now, fetched, tell)
        except FeedFailure as failure:
            fetched.failures.append(str(failure))
            if topic == PRICES:
                break
        finally:
            fetched.doubts += (
                f"{each.path}: stays as it is, since {feed.source.title} now gives fewer of its rows; "
                "remove it to take those"
                for each in shelf.finish()
            )
    fetched.files = [each.path for shelf in shelves.values() for each in shelf.kept(span)]
    return fetched


async def _fetch_topic(
    asker: Asker, topic: str, shelf: Shelf, span: Span, now: int, fetched: Fetched, tell: Callable[[str], None]
) -> None:
    feed = asker.feed
    unrevised = Span(end=days_later(feed.source.unrevised_before(now), 0, feed.clock.zone))
    # Rows that may still change get replies of their own, so that the others are asked for only once.
    sides = (unrevised, Span(start=unrevised.end))
    parts = [each.within(side) for each in shelf.to_ask(span) for side in sides if each.overlaps(side)]
    have: list[Span] = []
    for number, part in enumerate(parts):
        async for answer in asker.answers(topic, part, now):
            if answer.fault:
                raise FeedFailure(printable(f"{feed.source.title} gives a bad row: {answer.fault}"))
            reach = answer.rows if answer.rows and answer.dataset.stops_short else answer.span
            whole = answer.finally_priced if topic == PRICES else [reach]
            shelf.put(answer, [each.within(unrevised) for each in whole if each.overlaps(unrevised)])
            have += answer.priced
            fetched.replies += len(answer.replies) * bool(answer.rows)
            behind = length([*parts[:number], part.within(Span(end=answer.span.end))])
            got = answer.rows or f"nothing from {answer.asked}"
            tell(f"{feed.area} {topic} {behind * 100 // length(parts):3}%  {answer.dataset.name}: {got}")
    if topic == PRICES:
        fetched.unpriced = [
            left for part in parts if part.overlaps(span) for left in without(part.within(span), have)
        ]
