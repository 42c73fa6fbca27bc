"""Take an inbox file's rows, and set them against those that files gave before.

A row without a version replaces its rival from the same file, from one that is gone, or from one that no longer
has it. Its rival in another file that is still there is a conflict, as it would be in a replay.
"""

import hashlib
import json
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import msgspec

from gridsettle.live.broken_messages import Gist, gist_of
from gridsettle.live.engine import Engine, Taken, take
from gridsettle.live.file_edits.retracting import retract
from gridsettle.live.handlers.plain_meters import meter_gists
from gridsettle.live.intake import Delivery, Intake
from gridsettle.model.outputs import rejection_id
from gridsettle.model.periods import MINUTE, Clock, Span, hull, united, utc_text, without
from gridsettle.store import file_rows, meters, rejections, sources
from gridsettle.store.file_rows import LEFT, SAID, FileRow
from gridsettle.store.sql import Transaction


class Progress(NamedTuple):
    """`waiting` readings lack a clock. `outranked` rows do not count, for a higher version that no file has."""

    taken: Taken
    waiting: int
    outranked: int


@dataclass(frozen=True)
class FileReading:
    """One reading of a file. `present` has the names of all files in the inbox."""

    engine: Engine
    file: str
    number: int
    present: Collection[str]

    def take(self, delivery: Delivery, tx: Transaction, *, versioned: bool, only_list: bool) -> Progress:
        intake, table = self.engine.intake(tx, delivery), delivery.table
        if table == "meters":
            gists = meter_gists(intake)
        else:
            gists = [gist_of(tx, intake.market, table, payload) for payload in delivery.payloads]
        rows = {
            self._row(gist, delivery.place(index), delivery.payloads[index]): gist.version
            for index, gist in enumerate(gists)
            if gist.cover
        }
        names = list({gist.subject[0] for gist in gists if gist.subject}) if table == "meters" else []
        clocks = _clocks_of(intake, names)
        outranked = self._replace_rivals(intake, rows, versioned or only_list) if rows else 0
        file_rows.add(tx, list(rows))
        if only_list:
            return Progress(Taken(0, intake.rejected), 0, 0)
        take(
            intake.of(delivery.only(ready := [index for index, gist in enumerate(gists) if not gist.lacks_clock]))
        )
        moved = [
            name for name, now in _clocks_of(intake, list(clocks)).items() if len(now) == 1 and now != clocks[name]
        ]
        subjects = [_subject(Gist("readings", subject=(name,))) for name in moved]
        for file in (
            {row.file for row in file_rows.near(tx, subjects, Span()) if row.state == SAID} if moved else ()
        ):
            sources.await_again(tx, file, f"{file}: must be read again, since one of its meters has another clock")
        return Progress(Taken(len(ready), intake.rejected), len(gists) - len(ready), outranked)

    def _row(self, gist: Gist, place: str, payload: bytes) -> FileRow:
        return FileRow(
            0, self.file, self.number, SAID, gist.table, _subject(gist), hull(gist.cover), place, _as_said(payload)
        )

    def _replace_rivals(self, intake: Intake, rows: Mapping[FileRow, int | None], versioned: bool) -> int:
        """`rows` have their versions. Returns how many rows that no file has any more outrank a new one."""
        tx, table, payloads = intake.tx, intake.delivery.table, {row.payload for row in rows}
        near = file_rows.near(
            tx, list({row.subject for row in rows}), hull([r.span for r in rows]), (self.file, self.number)
        )
        rivals = [
            each for each in near if each.file == self.file or each.state != SAID or each.file not in self.present
        ]
        file_rows.remove(tx, same := [rival for rival in rivals if rival.payload in payloads])
        if not (rivals := [rival for rival in rivals if rival.payload not in payloads]):
            return 0

        given, known = defaultdict(list), {rival.payload for rival in same}
        news: defaultdict[str, list[tuple[Span, int]]] = defaultdict(list)
        for row, version in rows.items():
            given[row.subject, version].append(row.span)
            news[row.subject] += [(row.span, version or 0)] * (row.payload not in known)
        claimed, subjects = (
            {key: united(spans) for key, spans in given.items()},
            {rival.subject for rival in rivals},
        )
        unchanged = {part.payload for row in rows if row.subject in subjects for part in parts_of(row)}
        replaced, kept, retracted, outranking = list[FileRow](), list[FileRow](), list[FileRow](), 0
        for rival in rivals:
            version = gist_of(tx, intake.market, table, rival.payload).version or 0
            if rival.file != self.file:
                outranking += any(own < version and span.overlaps(rival.span) for span, own in news[rival.subject])
            if _meets(rival.span, spans := claimed.get((rival.subject, version), [])):
                replaced.append(rival)
                for part in parts_of(rival):
                    # Another file's row is not taken back where nothing takes its place.
                    if not _meets(part.span, spans) or (rival.file != self.file and without(part.span, spans)):
                        kept.append(part)
                    elif part.payload not in unchanged:
                        (kept if versioned else retracted).append(part._replace(state=LEFT))
        file_rows.remove(tx, replaced)
        file_rows.add(tx, kept)
        retract(intake, table, [part.payload for part in retracted], intake.delivery.payloads)
        take_again(intake, retracted, self.present, but_for=self.file)
        return outranking


def _clocks_of(intake: Intake, names: list[str]) -> dict[str, set[Clock]]:
    """Of those meters that have a row. Where all areas keep one clock, of none."""
    clocks = defaultdict(set)
    for row in meters.rows(intake.tx, names) if names and not intake.market.shared_clock(True, True) else ():
        clocks[row.meter].add(intake.market.areas[row.area].clock)
    return clocks


def take_again(intake: Intake, retracted: Sequence[FileRow], present: Collection[str], but_for: str = "") -> None:
    """What the files in the inbox still say of the time of some rows that were taken back."""
    if not retracted:
        return
    spans = defaultdict(list)
    for row in retracted:
        spans[row.subject].append(row.span)
    freed = {subject: united(own) for subject, own in spans.items()}
    rows = file_rows.near(intake.tx, list(freed), hull([row.span for row in retracted]))
    rows = [
        r
        for r in rows
        if r.state == SAID and r.file in present and r.file != but_for and _meets(r.span, freed[r.subject])
    ]
    rejections.forget(intake.tx, [rejection_id(row.place, row.payload) for row in rows])
    for (file, table), group in groupby(rows, lambda row: (row.file, row.table)):
        places, payloads = zip(*((row.place, row.payload) for row in group), strict=True)
        take(intake.of(Delivery(table, payloads, places.__getitem__, file)))


def _subject(gist: Gist) -> str:
    return hashlib.sha256(json.dumps([gist.table, *gist.subject]).encode()).hexdigest()[:24]


def _as_said(payload: bytes) -> bytes:
    """Without a download's edition, which changes though the row does not."""
    if b'"edition":' not in payload:
        return payload
    fields = msgspec.json.decode(payload)
    return msgspec.json.encode(
        {name: value for name, value in fields.items() if name not in ("source", "edition")}
    )


def parts_of(row: FileRow) -> Iterator[FileRow]:
    """A run of readings, value by value. Any other row is whole."""
    fields = msgspec.json.decode(row.payload) if row.table == "readings" else {}
    if not isinstance(fields.get("wh"), list):
        yield row
        return
    seconds = fields["minutes"] * MINUTE
    for start, wh in zip(range(row.span.start, row.span.end, seconds), fields["wh"], strict=True):
        payload = msgspec.json.encode(fields | {"start": utc_text(start), "wh": [wh]})
        yield row._replace(span=Span(start, start + seconds), payload=payload)


def _meets(span: Span, spans: Sequence[Span]) -> bool:
    """`spans` are in order, and apart."""
    index = bisect_right(spans, span.start, key=lambda each: each.end)
    return index < len(spans) and spans[index].start < span.end
