"""The embedded source of facts: files in a folder. They stay there; the store remembers what each has given."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import groupby, islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from msgspec.json import decode, encode

from gridsettle.live.file_edits.changed_rows import FileReading
from gridsettle.live.file_edits.dropped_rows import Swept, sweep
from gridsettle.live.intake import Delivery
from gridsettle.live.worker import Worker
from gridsettle.model.facts import GRID_FIELDS
from gridsettle.model.lacks import Reach
from gridsettle.model.outputs import REJECTED, Rejected
from gridsettle.model.periods import LATEST, Clock, Span, utc_text
from gridsettle.model.refusal import Refusal, counted, printable
from gridsettle.model.units import Ints
from gridsettle.readers.as_messages import Outgoing, check_all, feed
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.times import NO_CLOCK
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market
from gridsettle.service.inbox.file_reach import may_hold_facts
from gridsettle.service.inbox.files import Listed, is_finished, listed, mappings_among
from gridsettle.service.inbox.related_files import RelatedFiles
from gridsettle.service.inbox.untaken_files import reach_in
from gridsettle.store import file_rows, messages, meters, refused_editions, rejections, sources
from gridsettle.store.sources import Outcome
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

log = logging.getLogger("gridsettle.service.inbox")

_LOOK_SECONDS = 0.25
_BATCH_MESSAGES = 5000


class Inbox:
    def __init__(self, folder: Path, worker: Worker) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._worker = folder, worker
        self._seen: dict[str, tuple[str, float]] = {}
        self._known: dict[str, Outcome] | None = None
        self._files: dict[str, Listed] = {}
        # Unchanged files that may now fare better: under another market, with meter rows, or without a rival.
        self._again: set[str] = set()
        self._related = RelatedFiles(worker.engine.store)
        self._related_as_of: object = None

    async def run(self) -> None:
        while True:
            await self.look()
            await asyncio.sleep(_LOOK_SECONDS)

    async def look(self) -> None:
        """Reads the files that are new or changed, and finished."""
        self._files = await asyncio.to_thread(listed, self._folder)
        if self._known is None:
            self._known = await self._worker.read(sources.files)
            self._again = {name for name, known in self._known.items() if known.outcome != "taken"}
            self._again |= await self._worker.read(rejections.files)
        for name in self._known.keys() - self._files.keys():
            await self._worker.write(partial(_forget, name))
            del self._known[name]
            self._again |= await self._worker.read(rejections.files)
        ready = await asyncio.to_thread(self._ready, self._known)
        # Before the files are taken, so that no close can come between a cancellation and its effect.
        await self._relate(self._known, ready)
        for file in ready:
            await self._read(file, self._known)
        await self._relate(self._known, [])

    async def _relate(self, known: dict[str, Outcome], ready: list[Listed]) -> None:
        """Has those files read again on which a new, changed or removed file bears."""
        standing = {name: each.stamp for name, each in known.items() if each.outcome != "refused"}
        stamps = standing | {file.path.name: file.stamp for file in ready}
        if (as_of := (standing, stamps)) == self._related_as_of:
            return
        # A file that is being written counts as it was.
        files = [self._files[name]._replace(stamp=stamp) for name, stamp in stamps.items()]
        await asyncio.to_thread(self._related.update, files, mappings_among(self._files))
        changed, others = await asyncio.to_thread(self._related.outdated, known)
        for name in changed:
            cause = f"{self._folder / name}: is read again, since other files change which of its series count"
            log.warning("%s", cause)
            await self._worker.write(partial(sources.await_again, name=name, reason=cause))
            known[name] = Outcome(known[name].stamp, "waiting", cause)
        self._again.update(changed, others)
        self._related_as_of = as_of

    def _ready(self, known: dict[str, Outcome]) -> list[Listed]:
        now, ready, seen = time.monotonic(), [], {}
        for name, file in self._files.items():
            if file.is_as_read(known.get(name)):
                ready += [file] * (name in self._again)
                continue
            last_stamp, since = self._seen.get(name, ("", now))
            seen[name] = file.stamp, since if last_stamp == file.stamp else now
            with suppress(FileNotFoundError):
                ready += [file] * is_finished(file.path, file.status, quiet_seconds=now - seen[name][1])
        self._seen = seen
        # What format 1 took is listed first, since the others may correct it.
        return sorted(ready, key=lambda file: not _is_unlisted(file, known.get(file.path.name)))

    async def _read(self, file: Listed, known: dict[str, Outcome]) -> None:
        name, worker = file.path.name, self._worker
        is_news = not file.is_as_read(before := known.get(name)) or known[name].outcome == "refused"
        self._again.discard(name)
        try:
            outcome, reaches = await self._take(file, before), list[Reach]()
            log.log(logging.INFO if is_news and not file.is_mapping else logging.DEBUG, "took %s", file.path)
        except Refusal as refusal:
            log.warning("refused: %s", refusal)
            outcome = Outcome(file.stamp, "refused", str(refusal))
            reaches = [*await asyncio.to_thread(self._reach_of, file)]
        if outcome.outcome == "waiting":
            log.warning("%s", outcome.reason)
        await worker.write(partial(_record, file.path, outcome, reaches))
        known[name] = outcome

    async def _take(self, file: Listed, before: Outcome | None) -> Outcome:
        worker, name, only_list = self._worker, file.path.name, _is_unlisted(file, before)
        market = await worker.read(worker.engine.store.market)
        files = await asyncio.to_thread(self._sources, file)
        covers = await asyncio.to_thread(check_all, files, market, _StoreClocks(market, worker.engine.store))

        def begin(tx: Transaction) -> FileReading:
            # What was wrong with earlier days is not mended by a file that has moved on from them.
            since = min((span.start for span in covers.values()), default=0)
            rejections.forget_file(tx, name, since)
            refused_editions.forget(tx, name, since)
            if not only_list:
                sources.forget_file(tx, name)
            return FileReading(worker.engine, name, file_rows.next_reading(tx, name), self._files.keys())

        reading, counts = await worker.write(begin), Counter[str]()
        outgoing = feed(files, market, clocks=_StoreClocks(market, worker.engine.store))
        if only_list:
            outgoing = _as_format_1_took(outgoing, file.path)
        kinds = groupby(outgoing, lambda message: message.versioned)
        batches = ((versioned, each) for versioned, some in kinds for each in deliveries(some, name))
        while batch := await asyncio.to_thread(next, batches, None):
            versioned, delivery = batch
            done = await worker.write(partial(reading.take, delivery, versioned=versioned, only_list=only_list))
            worker.note(delivery.table, done.taken, backlog=len(delivery.payloads) == _BATCH_MESSAGES)
            counts.update(rejected=done.taken.rejected.total(), waiting=done.waiting, outranked=done.outranked)
        swept = await worker.write(partial(sweep, reading, covers, is_unchanged=file.is_unchanged_since(before)))
        _report(file.path, counts, swept)

        if only_list and await asyncio.to_thread(self._related.is_read_otherwise, name):
            cause = "an earlier release took other series from it than a replay does; its readings stay"
            log.warning("%s: %s", file.path, cause)
        if swept.any_gone:
            self._again |= await worker.read(rejections.files) - {name}
        if "meters" in covers:
            stored = await worker.read(sources.files)
            self._again |= {other for other, each in stored.items() if each.outcome == "waiting"}
        if waiting := counts["waiting"]:
            cause = "cannot be read until a meter row gives the area's clock"
            return Outcome(file.stamp, "waiting", f"{file.path}: {counted(waiting, 'reading')} {cause}")
        if unread := await asyncio.to_thread(next, filter(may_hold_facts, files.unrecognised), None):
            return Outcome(file.stamp, "in part", f"{unread}: is not read, and may be a table of facts")
        return await asyncio.to_thread(self._related.outcome, file)

    def _reach_of(self, file: Listed) -> Sequence[Reach]:
        if not file.path.is_file() or not may_hold_facts(file.path):
            return ()
        return reach_in(self._worker.engine.store, file.path, mappings_among(self._files))

    def _sources(self, file: Listed) -> Sources:
        if file.is_mapping:
            return Sources([file.path], warn=log.warning)
        files = Sources([file.path, *mappings_among(self._files)], warn=log.warning)
        for note in files.ignored:
            log.warning("not read: %s", note)
        if not files.size_bytes and not files.marks:
            raise Refusal(f"{file.path}: holds no input file. {' '.join(files.ignored[:5])}")
        self._related.inform(file.path.name, files)
        files.stored_meters = lambda names: self._worker.engine.store.read(partial(meters.rows, meters=names))
        # A mapping's own rows are taken with the mapping.
        files.inputs = [each for each in files.inputs if each.size_bytes]
        return files


class _StoreClocks(MarketClocks):
    """Knows the meters of all files so far, as a replay of the folder would."""

    def __init__(self, market: Market, store: Store) -> None:
        super().__init__(market, strict=False)
        self._store, self._areas = store, market.areas

    def of_meters(self, names: pa.Array) -> tuple[Sequence[Clock], Ints | None]:
        clocks, index = super().of_meters(names)
        if index is None:
            return clocks, index
        found: dict[str, set[Clock]] = {
            name: {clocks[n]} - {NO_CLOCK} for name, n in zip(names.to_pylist(), index, strict=True)
        }
        for row in self._store.read(partial(meters.rows, meters=list(found))):
            found[row.meter].update([] if row.withdrawn else [self._areas[row.area].clock])
        clocks = [NO_CLOCK, *{area.clock for area in self._areas.values()}]
        own = (found[name] for name in names.to_pylist())
        return clocks, np.array([clocks.index(min(each)) if len(each) == 1 else 0 for each in own], np.int64)


def deliveries(outgoing: Iterable[Outgoing], file: str = "") -> Iterator[Delivery]:
    for table, group in groupby(outgoing, lambda message: message.table):
        while batch := list(islice(group, _BATCH_MESSAGES)):
            yield Delivery(table, [m.sent for m in batch], [m.place for m in batch].__getitem__, file)


def _as_format_1_took(outgoing: Iterable[Outgoing], path: Path) -> Iterator[Outgoing]:
    """It passed over the columns of a grid, so an edit of the file has to replace rows that lack them."""
    had_any = False
    for message in outgoing:
        fields = decode(message.payload) if message.table == "meters" else {}
        if fields.keys().isdisjoint(GRID_FIELDS):
            yield message
        else:
            had_any = True
            yield message._replace(payload=encode({k: v for k, v in fields.items() if k not in GRID_FIELDS}))
    if had_any:
        log.warning(
            "%s: an earlier release left out its grid areas and suppliers; save it again to take them", path
        )


def _is_unlisted(file: Listed, known: Outcome | None) -> bool:
    return known is not None and known.outcome == "unlisted" and file.is_as_read(known)


def _report(path: Path, counts: Counter[str], swept: Swept) -> None:
    for count, what in (
        (counts["rejected"], "rejected; `gridsettle rejected` says why"),
        (counts["outranked"], "outranked by a higher version from another file, which a replay would lack"),
        (swept.vanished, "vanished, and will count until withdrawn; see `gridsettle lacks`"),
    ):
        if count:
            log.warning("%s: %s %s", path, counted(count, "row"), what)
    for span in swept.dropped:
        log.warning(
            "%s no longer has its rows from %s on. They still count, though a replay lacks them",
            path,
            utc_text(span.start),
        )


def _record(path: Path, outcome: Outcome, reaches: Sequence[Reach], tx: Transaction) -> None:
    """Comes after the file's facts. After a crash between the two they are taken again, as harmless repeats."""
    if outcome.outcome == "refused":
        rejection = Rejected.of("", str(path), outcome.reason, b"", [])
        identity = f"{rejection.id}/{outcome.stamp}"
        messages.add_once(tx, [rejection.model_copy(update={"id": identity}).published_on(REJECTED)])
        refused_editions.forget(
            tx, path.name, min((reach.span.start for reach in reaches if reach.span != Span()), default=LATEST)
        )
        refused_editions.add(tx, path.name, outcome.stamp, printable(outcome.reason), reaches)
    sources.note_file(tx, path.name, outcome._replace(reason=printable(outcome.reason)))


def _forget(name: str, tx: Transaction) -> None:
    sources.forget_file(tx, name)
    refused_editions.forget(tx, name)
