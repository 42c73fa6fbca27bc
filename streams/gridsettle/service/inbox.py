"""The embedded source of facts: files in a folder. They stay there; the store remembers which it has taken."""

import asyncio
import logging
import os
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import groupby, islice
from pathlib import Path

from gridsettle.formats.feed import Outgoing, check_all, feed
from gridsettle.formats.mapping import MAPPING_ENDING
from gridsettle.formats.sources import Sources, why_not_opened
from gridsettle.live.intake import Delivery
from gridsettle.live.worker import Worker
from gridsettle.model.outputs import REJECTED, Rejected
from gridsettle.model.refusal import Refusal
from gridsettle.store import messages, sources
from gridsettle.store.sql import Transaction

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.25
_QUIET_SECONDS = 1
_QUIET_IN_MID_LINE_SECONDS = 15
_BATCH_MESSAGES = 5000
_BINARY_MARKS = (b"PAR1", b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


class Inbox:
    def __init__(self, folder: Path, worker: Worker) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._worker = folder, worker
        self._seen: dict[str, tuple[str, float]] = {}

    async def run(self) -> None:
        taken = await self._worker.read(sources.files_taken)
        while True:
            for path, stamp in await asyncio.to_thread(self._ready, taken):
                refusal = await self._take(path)
                await self._worker.write(partial(_record, path, stamp, refusal))
                taken[path.name] = stamp
            await asyncio.sleep(_LOOK_SECONDS)

    def _ready(self, taken: dict[str, str]) -> list[tuple[Path, str]]:
        """The files that are new or changed, and finished."""
        now, ready, seen = time.monotonic(), [], {}
        for path in sorted(self._folder.iterdir()):
            if path.suffix.lower() == ".toml" or why_not_opened(path):
                continue
            with suppress(FileNotFoundError):
                status = path.stat()
                if taken.get(path.name) == (stamp := f"{status.st_size} {status.st_mtime_ns}"):
                    continue
                last_stamp, since = self._seen.get(path.name, ("", now))
                seen[path.name] = stamp, since if last_stamp == stamp else now
                if _is_finished(path, status, quiet_seconds=now - seen[path.name][1]):
                    ready.append((path, stamp))
        self._seen = seen
        return ready

    async def _take(self, path: Path) -> Refusal | None:
        market = await self._worker.read(self._worker.engine.store.market)
        try:
            paths = [path, *(p for p in sorted(self._folder.glob(f"*{MAPPING_ENDING}")) if not why_not_opened(p))]
            files = await asyncio.to_thread(Sources, paths, warn=log.warning)
            for note in files.ignored:
                log.warning("not read: %s", note)
            if not files.size_bytes:
                raise Refusal(f"{path}: holds no input file. {' '.join(files.ignored[:5])}")
            await asyncio.to_thread(check_all, files, market)
            batches = deliveries(feed(files, market))
            while delivery := await asyncio.to_thread(next, batches, None):
                await self._worker.take(delivery, backlog=len(delivery.payloads) == _BATCH_MESSAGES)
        except Refusal as refusal:
            log.warning("refused: %s", refusal)
            return refusal
        log.info("took %s", path)
        return None


def deliveries(outgoing: Iterable[Outgoing]) -> Iterator[Delivery]:
    for table, group in groupby(outgoing, lambda message: message.table):
        while batch := list(islice(group, _BATCH_MESSAGES)):
            yield Delivery(table, [m.payload for m in batch], [m.place for m in batch].__getitem__)


def _record(path: Path, stamp: str, refusal: Refusal | None, tx: Transaction) -> None:
    """Comes after the file's facts. After a crash between the two they are taken again, as harmless repeats."""
    if refusal:
        rejection = Rejected.of("", str(path), str(refusal), b"", [])
        messages.add_once(
            tx, [rejection.model_copy(update={"id": f"{rejection.id}/{stamp}"}).published_on(REJECTED)]
        )
    sources.note_file(tx, path.name, stamp)


def _is_finished(path: Path, status: os.stat_result, quiet_seconds: float) -> bool:
    if quiet_seconds < _QUIET_SECONDS:
        return False
    if not path.is_file() or not os.access(path, os.R_OK):
        return True  # so that it is refused, with its cause
    with path.open("rb") as file:
        if _is_open_for_writing(file.fileno()):
            return False
        is_binary = file.read(4).startswith(_BINARY_MARKS)
        file.seek(max(status.st_size - 2, 0))
        ends_a_line = file.read().strip(b"\0")[-1:] in (b"\n", b"\r", b">", b"'")
    return is_binary or ends_a_line or quiet_seconds >= _QUIET_IN_MID_LINE_SECONDS


def _is_open_for_writing(descriptor: int) -> bool:
    """Linux grants no read lease on such a file. Elsewhere, and on another user's file, we cannot tell."""
    if sys.platform == "linux":
        import fcntl

        try:
            # A writer that came during the lease would otherwise end this process with SIGIO.
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False
