"""A folder of replies as they came. No two of a topic overlap, so a replay meets no row with its own revision.

A reply's name says what it holds. The log says only what need not be asked for again, so losing it loses no data.
"""

import json
import os
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gridsettle.feeds.asking import Answer, given
from gridsettle.feeds.feed import Feed
from gridsettle.feeds.replies import Fact, Reply, read_reply
from gridsettle.feeds.source import PRICES, days_later
from gridsettle.model.facts import span_of
from gridsettle.model.periods import HOUR, LATEST, Span, common, moment_of, united, utc_text, without
from gridsettle.model.refusal import Refusal
from gridsettle.readers.sources import FETCH_CREDITS, FETCH_LOG

_STAMP = r"(\d{8}T\d{4}Z)"
# Many areas never have some of the inputs, and a cache should spare the source those requests too.
_EMPTY_FOR_SECONDS = HOUR


class Kept(NamedTuple):
    path: Path
    rows: Span


class _Content(NamedTuple):
    """The time for which a reply has any value, and that for which it has what its topic is asked for."""

    covered: list[Span]
    given: list[Span]

    @classmethod
    def of(cls, topic: str, values: Collection[Fact]) -> "_Content":
        return cls(united(map(span_of, values)), given(topic, values))


class Shelf:
    """What a folder has of one topic of one feed. Rows in `unrevised` no longer change."""

    def __init__(self, folder: Path, feed: Feed, topic: str, now: int) -> None:
        self.topic, self.replies_taken = topic, 0
        self.unrevised = Span(end=days_later(feed.source.unrevised_before(now), 0, feed.clock.zone))
        self._folder, self._feed, self._now = folder, feed, now
        self._key = f"{feed.area}_{feed.source.name}_{topic}"
        self._waiting: list[Answer] = []
        self._contents: dict[Path, _Content] = {}

    def kept(self, *spans: Span) -> list[Kept]:
        names = (path.name for path in self._folder.glob(f"{self._key}_*"))
        return [each for each in self._named(names) if any(map(each.rows.overlaps, spans))]

    def undone(self, span: Span) -> list[Span]:
        return without(span, (each for each, _ in self._done()))

    def lacking(self, span: Span) -> list[Span]:
        undone = self.undone(span)
        have = [part for each in self.kept(*undone) for part in self._content(each).given]
        return [left for each in undone for left in without(each, have)]

    def put(self, answer: Answer) -> None:
        """It waits until, with the answers that follow, it has all the rows of the replies that it replaces."""
        self._waiting.append(answer)
        if not self._fuller_than(self._waiting):
            self._keep(self._waiting)
            self._waiting = []

    def finish(self) -> list[Kept]:
        """Returns the replies that stay because the new ones lack some of their rows."""
        staying = []
        for answer in self._waiting:
            staying += (fuller := self._fuller_than([answer]))
            if not fuller:
                self._keep([answer])
        self._waiting = []
        return sorted(set(staying))

    def _fuller_than(self, answers: Sequence[Answer]) -> list[Kept]:
        covered = [span for each in answers for span in each.covered]
        return [
            old
            for old in self._replaced_by(answers)
            if any(without(span, covered) for span in common(self._content(old).covered, [old.rows]))
        ]

    def _replaced_by(self, answers: Sequence[Answer]) -> list[Kept]:
        return self.kept(*(each.rows for each in answers if each.rows))

    def _content(self, kept: Kept) -> _Content:
        if kept.path not in self._contents:
            values: Collection[Fact] = ()
            with suppress(Refusal, FileNotFoundError):
                values = read_reply(kept.path.read_bytes(), self._feed.area, None).values
            self._contents[kept.path] = _Content.of(self.topic, values)
        return self._contents[kept.path]

    def _keep(self, answers: Sequence[Answer]) -> None:
        """A kill at any point leaves at worst a span that the next run asks for again."""
        done, aside, old = self._done(), {}, self._replaced_by(answers)
        self._folder.mkdir(parents=True, exist_ok=True)
        for answer in answers:
            done += ((span, LATEST) for span in common(answer.final, [self.unrevised]))
            if self.topic != PRICES and not answer.rows:
                done += (
                    (span, self._now + _EMPTY_FOR_SECONDS) for span in common([answer.span], [self.unrevised])
                )
            for name, reply in self._files_of(answer).items():
                aside[name] = self._aside(name, reply.body)
                self._contents[self._folder / name] = _Content.of(self.topic, reply.values)
        if aside:
            self._give_credit()
        for each in old:
            if each.path.name not in aside:
                each.path.unlink(missing_ok=True)
        for name, path in aside.items():
            path.replace(self._folder / name)
        self.replies_taken += len(aside)
        self._note(done)

    def _files_of(self, answer: Answer) -> dict[str, Reply]:
        if not answer.rows:
            return {}
        ends = [re.sub("[-:]|00(?=Z)", "", utc_text(moment)) for moment in (answer.rows.start, answer.rows.end)]
        return {
            "_".join([self._key, *ends, answer.dataset.name, *[str(page)] * (page > 1)]) + reply.ending: reply
            for page, reply in enumerate(answer.replies, 1)
        }

    def _note(self, done: Sequence[tuple[Span, int]]) -> None:
        spans = [
            (span, until)
            for until in {until for _, until in done}
            for span in united(s for s, u in done if u == until)
        ]
        entry = {
            "done": [list(map(utc_text, (span.start, span.end, until))) for span, until in sorted(spans)],
            "files": [each.path.name for each in self.kept(Span())],
        }
        log = json.dumps(self._log() | {self._key: entry}, indent=1).encode()
        self._aside(FETCH_LOG, log).replace(self._folder / FETCH_LOG)

    def _done(self) -> list[tuple[Span, int]]:
        """Each with the time until which that holds. Less the time of the replies that have been removed since."""
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            entry = self._log()[self._key]
            gone = [each.rows for each in self._named(entry["files"]) if not each.path.is_file()]
            noted = (map(moment_of, times) for times in entry["done"])
            return [
                (left, until)
                for start, end, until in noted
                if until > self._now
                for left in without(Span(start, end), gone)
            ]
        return []

    def _log(self) -> dict[str, Any]:
        with suppress(FileNotFoundError, ValueError):
            if isinstance(log := json.loads((self._folder / FETCH_LOG).read_bytes()), dict):
                return log
        return {}

    def _named(self, names: Iterable[str]) -> list[Kept]:
        pattern = re.compile(rf"{re.escape(self._key)}_{_STAMP}_{_STAMP}_[\w-]+\.(json|xml|zip)")
        found = filter(None, map(pattern.fullmatch, sorted(names)))
        return [Kept(self._folder / each[0], Span(moment_of(each[1]), moment_of(each[2]))) for each in found]

    def _give_credit(self) -> None:
        with (self._folder / FETCH_CREDITS).open("a+", encoding="utf-8", errors="replace") as file:
            file.seek(0)
            if self._feed.source.credit not in file.read():
                file.write(f"{self._feed.source.credit}\n\n")

    def _aside(self, name: str, content: bytes) -> Path:
        with (path := self._folder / f".{name}.{os.getpid()}.part").open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        return path
