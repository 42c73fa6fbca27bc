"""Bring a folder up to date for a span."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from gridsettle.feeds.asking import Asker
from gridsettle.feeds.client import Patience
from gridsettle.feeds.folder import Shelf
from gridsettle.feeds.source import PRICES, whole_days
from gridsettle.model.periods import DAY, Span, common, length, united, without

PATIENCE = Patience(tries=6, longest_wait_seconds=900)

# A gap is asked for on every run. In a longer reply than this it is worth the requests to give its days their own.
_LONG_SECONDS = 14 * DAY
_MOST_GAPS = 5


@dataclass
class Fetched:
    """`unpriced` is the time that has ended and has no price. `files` are all that the folder has of the span."""

    replies: int = 0
    files: list[Path] = field(default_factory=list)
    unpriced: list[Span] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


class Fetching:
    def __init__(self, asker: Asker, folder: Path, now: int, tell: Callable[[str], None]) -> None:
        self._asker, self._feed, self._now, self._tell = asker, asker.feed, now, tell
        self._shelves = {topic: Shelf(folder, asker.feed, topic, now) for topic in asker.feed.source.topics}
        self._fetched = Fetched()

    async def run(self, span: Span) -> Fetched:
        seconds, fetched = self._feed.period_seconds, self._fetched
        ended = span.within(Span(end=self._now // seconds * seconds))
        for shelf in self._shelves.values():
            # What one reply could not bring, its parts may.
            await self._ask(shelf, await self._ask(shelf, self._parts(shelf, ended)))
            fetched.replies += shelf.replies_taken
            if fetched.failures and not fetched.replies:
                break
        fetched.failures, fetched.doubts = (
            list(dict.fromkeys(each)) for each in (fetched.failures, fetched.doubts)
        )
        fetched.files = [each.path for shelf in self._shelves.values() for each in shelf.kept(span)]
        fetched.unpriced = self._shelves[PRICES].lacking(ended)
        return fetched

    def _parts(self, shelf: Shelf, span: Span) -> list[Span]:
        """What is not done, widened so that each reply that it touches can be replaced whole."""
        undone, zone = shelf.undone(span), self._feed.clock.zone
        datasets = self._feed.source.topics[shelf.topic]
        asked = (part.within(each.holds) for each in datasets for gap in undone for part in each.parts(gap, zone))
        touched = [each.rows for each in shelf.kept(*asked)]
        gaps = common(undone, [each for each in touched if length([each]) > _LONG_SECONDS])
        days = united(whole_days(gap, zone) for gap in gaps)
        # Rows that may still change get replies of their own too, so that the others are asked for only once.
        apart = united([*(days if len(days) <= _MOST_GAPS else ()), Span(shelf.unrevised.end)])
        return sorted(
            part
            for each in united([*undone, *touched])
            for part in (*common([each], apart), *without(each, apart))
        )

    async def _ask(self, shelf: Shelf, parts: Sequence[Span]) -> list[Span]:
        """Returns the sound parts of the answers that could not be kept."""
        try:
            sound = [span for part in parts for span in await self._ask_for(shelf, part, parts)]
        finally:
            staying = shelf.finish()
        for each in staying:
            cause = (
                f"{self._feed.source.title} no longer gives all its rows; remove it to take those that it gives"
            )
            self._fetched.doubts.append(f"{each.path}: stays as it is, since {cause}")
        kept = [each.rows for each in staying]
        sound += (left for part in parts if common([part], kept) for left in shelf.lacking(part))
        return [left for each in united(sound) for left in without(each, kept)]

    async def _ask_for(self, shelf: Shelf, part: Span, of_all: Sequence[Span]) -> list[Span]:
        """Returns the spans around the bad rows."""
        sound = []
        async for answer in self._asker.answers(shelf.topic, part, self._now):
            if answer.failure or answer.fault:
                self._fetched.failures.append(answer.failure or f"{self._feed.source.title}: {answer.fault}")
                if answer.dataset.minutes and len(answer.covered) <= _MOST_GAPS:
                    sound += answer.covered
                continue
            shelf.put(answer)
            percent = 100 * length(common(of_all, [Span(end=answer.span.end)])) // length(of_all)
            got = answer.rows or f"nothing from {answer.span}"
            self._tell(f"{self._feed.area} {shelf.topic} {percent:3}%  {answer.dataset.name}: {got}")
        return sound
