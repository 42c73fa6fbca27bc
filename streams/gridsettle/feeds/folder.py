"""A folder of replies as they came. No two of a topic overlap, so a replay meets no row with its own revision.

A reply's name says what it holds. The log says only what need not be asked for again, so losing it loses no data.
"""

import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gridsettle.feeds.asking import Answer
from gridsettle.feeds.feed import Feed
from gridsettle.model.periods import Span, hull, moment_of, united, utc_text, without
from gridsettle.readers.sources import FETCH_CREDITS, FETCH_LOG

_STAMP = r"(\d{8}T\d{4}Z)"


class Kept(NamedTuple):
    path: Path
    rows: Span


class Shelf:
    """What a folder has of one topic of one feed."""

    def __init__(self, folder: Path, feed: Feed, topic: str) -> None:
        self._folder, self._credit = folder, feed.source.credit
        self._key = f"{feed.area}_{feed.source.name}_{topic}"
        self._waiting: list[tuple[Answer, Sequence[Span]]] = []

    def kept(self, span: Span) -> list[Kept]:
        names = (path.name for path in self._folder.glob(f"{self._key}_*"))
        return [each for each in self._named(names) if each.rows.overlaps(span)]

    def to_ask(self, span: Span) -> list[Span]:
        """What is not done, widened so that each reply that it touches can be replaced whole."""
        undone = without(span, self._done())
        return united([*undone, *(each.rows for each in self.kept(span) if any(map(each.rows.overlaps, undone)))])

    def put(self, answer: Answer, done: Sequence[Span]) -> None:
        """It waits until, with the answers that follow, it reaches as far as the replies that it replaces.

        `done` is what it settles for good.
        """
        self._waiting.append((answer, done))
        if not self._outreaching([each for each, _ in self._waiting]):
            self._keep(self._waiting)
            self._waiting = []

    def finish(self) -> list[Kept]:
        """Returns the replies that stay because the new ones have fewer rows."""
        staying = []
        for answer, done in self._waiting:
            staying += (longer := self._outreaching([answer]))
            if not longer:
                self._keep([(answer, done)])
        self._waiting = []
        return sorted(set(staying))

    def _outreaching(self, answers: Sequence[Answer]) -> list[Kept]:
        rows = [each.rows for each in answers if each.rows]
        return [each for each in self._replaced_by(answers) if without(each.rows, [hull(rows)])]

    def _replaced_by(self, answers: Sequence[Answer]) -> set[Kept]:
        return {old for each in answers if each.rows for old in self.kept(each.rows)}

    def _keep(self, answers: Sequence[tuple[Answer, Sequence[Span]]]) -> None:
        """A kill at any point leaves at worst a span that the next run asks for again."""
        done, aside = [*self._done(), *(span for _, spans in answers for span in spans)], {}
        self._folder.mkdir(parents=True, exist_ok=True)
        for answer, _ in answers:
            for page, reply in enumerate(answer.replies if answer.rows else (), 1):
                assert answer.rows
                ends = (re.sub("[-:]|00(?=Z)", "", utc_text(at)) for at in (answer.rows.start, answer.rows.end))
                name = "_".join([self._key, *ends, answer.dataset.name, *[str(page)] * (page > 1)]) + reply.ending
                aside[name] = self._aside(name, reply.body)
        if aside:
            self._give_credit()
        for old in self._replaced_by([each for each, _ in answers]):
            if old.path.name not in aside:
                old.path.unlink(missing_ok=True)
        for name, path in aside.items():
            path.replace(self._folder / name)
        entry = {
            "done": [[utc_text(each.start), utc_text(each.end)] for each in united(done)],
            "files": [each.path.name for each in self.kept(Span())],
        }
        log = json.dumps(self._log() | {self._key: entry}, indent=1).encode()
        self._aside(FETCH_LOG, log).replace(self._folder / FETCH_LOG)

    def _done(self) -> list[Span]:
        """Less the time of the replies that have been removed since."""
        with suppress(KeyError, TypeError, ValueError, AttributeError):
            entry = self._log()[self._key]
            gone = [each.rows for each in self._named(entry["files"]) if not each.path.is_file()]
            return [left for ends in entry["done"] for left in without(Span(*map(moment_of, ends)), gone)]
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
            if self._credit not in file.read():
                file.write(f"{self._credit}\n\n")

    def _aside(self, name: str, content: bytes) -> Path:
        with (path := self._folder / f".{name}.{os.getpid()}.part").open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        return path
