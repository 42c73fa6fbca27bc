"""The inbox files that the store has not taken as they are, and what each may concern."""

import time
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

from gridsettle.live.broken_messages import gist_of
from gridsettle.live.fact_source import origin_of
from gridsettle.model.lacks import ANYTHING, Lack, Reach, Unseen
from gridsettle.model.periods import Span, hull
from gridsettle.service.inbox.file_reach import may_hold_facts, reach_of
from gridsettle.service.inbox.files import QUIET_SECONDS, Listed, is_finished, listed, mappings_among
from gridsettle.service.inbox.related_files import CANCELS_IN_VAIN
from gridsettle.store import file_rows, meters, refused_editions, sources
from gridsettle.store.sources import Outcome
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

# With more than these, a file's earlier rows are taken to be of every area.
_ROWS_READ = 2000
_OPEN = {
    "refused": "Mend the file, or take it out of the inbox.",
    "waiting": "Put the meter rows into the inbox, or give the readings an offset and minutes.",
    "in part": "Describe the table in a mapping, or take it out of the archive.",
    CANCELS_IN_VAIN: "Put the cancelled message into the inbox, or correct its readings and then dismiss this.",
}


class InboxLook:
    """Remembers what each file may concern, so that a service can look often."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._reaches: dict[tuple[str, str], Sequence[Reach]] = {}

    def is_behind(self) -> bool:
        origin, known = self._store.read(lambda tx: (origin_of(tx), sources.files(tx)))
        with suppress(OSError):
            files = listed(origin.inbox) if origin.inbox else {}
            return not all(file.is_as_read(known.get(name)) for name, file in files.items())
        return False

    def unseen(self) -> Unseen:
        origin, known = self._store.read(lambda tx: (origin_of(tx), sources.files(tx)))
        editions = self._store.read(refused_editions.replaced)
        lacks: list[tuple[Lack, Sequence[Reach]]] = [(_of_edition(*each[:3]), [each[3]]) for each in editions]
        as_known = [
            (_of_file(name, each.stamp, each), ANYTHING) for name, each in known.items() if each.outcome in _OPEN
        ]
        if origin.inbox is None:
            # A store of format 1 does not know its folder until it is served.
            return Unseen([] if origin.prefix else as_known)
        try:
            files = listed(origin.inbox)
        except OSError as error:
            text = f"the inbox {origin.inbox} cannot be read ({error.strerror}), so no telling what it holds"
            advice = "Run this where the folder is, or serve the store with the folder's new name."
            return Unseen(
                [(Lack.of("file", str(origin.inbox), text, advice, Span()), ANYTHING), *as_known, *lacks]
            )
        outcomes = {
            name: known[name] if file.is_as_read(known.get(name)) else None for name, file in files.items()
        }
        open_ones = {name: each for name, each in outcomes.items() if not each or each.outcome in _OPEN}
        self._reaches = {
            (name, files[name].stamp): self._reach_of(files[name], mappings_among(files)) for name in open_ones
        }
        lacks = [lack for lack, edition in zip(lacks, editions, strict=True) if edition[0] in files]
        lacks += [(_of_file(*key, open_ones[key[0]]), reaches) for key, reaches in self._reaches.items()]
        return Unseen(lacks, files=frozenset(files))

    def _reach_of(self, file: Listed, mappings: list[Path]) -> Sequence[Reach]:
        if (found := self._reaches.get((file.path.name, file.stamp))) is not None and found != ANYTHING:
            return found
        with suppress(OSError):
            quiet_seconds = max(time.time() - file.status.st_mtime, QUIET_SECONDS)
            if file.path.is_file() and not may_hold_facts(file.path):
                return ()
            if is_finished(file.path, file.status, quiet_seconds):
                own = reach_in(self._store, file.path, mappings)
                return [*own, *self._store.read(lambda tx: list(self._earlier(tx, file.path.name, own)))]
        return ANYTHING

    def _earlier(self, tx: Transaction, name: str, reaches: Sequence[Reach]) -> Iterator[Reach]:
        """Of the rows that the file gave before, and that its new edition may replace or lack."""
        if not reaches or reaches == ANYTHING:
            return
        market, span = self._store.market(tx), hull([reach.span for reach in reaches])
        rows = list(islice(chain.from_iterable(file_rows.of_file(tx, name, file_rows.SAID, span)), _ROWS_READ))
        yield from [Reach(span)] * (len(rows) == _ROWS_READ)
        yield from (gist_of(tx, market, row.table, row.payload).reach(tx, market) for row in rows)


def reach_in(store: Store, path: Path, mappings: list[Path]) -> Sequence[Reach]:
    market = store.read(store.market)

    def areas_of(names: list[str]) -> Collection[str]:
        with store.reading() as tx:
            rows = meters.rows(tx, names)
            return meters.areas_reached(tx, market.areas, rows) if {r.meter for r in rows} == set(names) else ()

    return reach_of(path, mappings, market, areas_of)


def _of_file(name: str, stamp: str, known: Outcome | None) -> Lack:
    if known is None:
        advice = "Let `gridsettle serve` read it, or take it out of the inbox."
        return Lack.of("file", f"{name} {stamp} unread", f"the file {name} has not been read", advice, Span())
    text = f"a file was refused: {known.reason}" if known.outcome == "refused" else known.reason
    return Lack.of("file", f"{name} {stamp} {known.outcome}", text, _OPEN[known.outcome], Span())


def _of_edition(name: str, stamp: str, reason: str) -> Lack:
    """It has the id that it had as a refused file, so a dismissal goes on holding."""
    text = f"an earlier edition of a file was refused, and the file has moved on since: {reason}"
    advice = "Send that edition's rows in another file, and then dismiss this."
    return Lack.of("file", f"{name} {stamp} refused", text, advice, Span())
