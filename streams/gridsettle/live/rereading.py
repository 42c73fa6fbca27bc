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

import msgspec

from gridsettle.live.answers import has_version, stored_rivals
from gridsettle.live.engine import Engine, Taken, take
from gridsettle.live.gist import Gist, gist_of
from gridsettle.live.intake import Delivery, Intake
from gridsettle.live.retracting import retract
from gridsettle.model.fields import HALF_PUBLISHED
from gridsettle.model.outputs import rejection_id
from gridsettle.model.periods import MINUTE, Span, hull, united, utc_text
from gridsettle.store import file_rows, rejections
from gridsettle.store.file_rows import LEFT, SAID, VANISHED, FileRow
from gridsettle.store.sql import Transaction


@dataclass(frozen=True)
class FileReading:
    """One reading of a file. `present` has the names of all files in the inbox."""

    engine: Engine
    file: str
    number: int
    present: Collection[str]

    def take(self, delivery: Delivery, tx: Transaction, *, versioned: bool, only_list: bool) -> tuple[Taken, int]:
        """Also returns how many readings were left, since nothing says yet by which clock to read them."""
        intake = self.engine.intake(tx, delivery)
        gists = [gist_of(tx, intake.market, delivery.table, payload) for payload in delivery.payloads]
        rows = [
            FileRow(
                0,
                self.file,
                self.number,
                SAID,
                gist.table,
                _subject(gist),
                hull(gist.cover),
                delivery.place(index),
                _as_said(payload),
            )
            for index, (gist, payload) in enumerate(zip(gists, delivery.payloads, strict=True))
            if gist.cover
        ]
        ready = [index for index, gist in enumerate(gists) if not gist.lacks_clock]
        if rows:
            self._replace_rivals(intake, rows, [gist for gist in gists if gist.cover], versioned or only_list)
            file_rows.add(tx, rows)
        if only_list:
            return Taken(0, intake.rejected), 0
        take(intake.of(delivery.only(ready)))
        return Taken(len(ready), intake.rejected), len(gists) - len(ready)

    def end(self, covers: Mapping[str, Span], tx: Transaction) -> tuple[int, list[tuple[int, Span]]]:
        """`covers` has the time that the file now covers, by table.

        Returns how many rows have vanished from that time, and the number and span of those that lie outside it.
        """
        intake, vanished = self.engine.intake(tx, Delivery("meters", [], str)), 0
        gone = file_rows.leave(tx, self.file, self.number)
        for table, cover in covers.items():
            for page in file_rows.of_file(tx, self.file, LEFT, Span() if table == "meters" else cover):
                rows = [row for row in page if row.table == table]
                judged = [part for row in rows for part in self._judged(intake, row, cover)]
                file_rows.remove(tx, rows)
                file_rows.add(tx, judged)
                vanished += sum(part.state == VANISHED for part in judged)
        outside = [
            (count, span)
            for table, count, span in gone
            if table not in covers or span.within(covers[table]) != span
        ]
        return vanished, outside

    def _replace_rivals(self, intake: Intake, rows: list[FileRow], gists: list[Gist], versioned: bool) -> None:
        tx, table, payloads = intake.tx, intake.delivery.table, {row.payload for row in rows}
        rivals = file_rows.near(
            tx, list({row.subject for row in rows}), hull([r.span for r in rows]), (self.file, self.number)
        )
        same = [rival for rival in rivals if rival.payload in payloads and self._gives_way(rival)]
        file_rows.remove(tx, same)
        if not (
            rivals := [rival for rival in rivals if rival.payload not in payloads or not self._gives_way(rival)]
        ):
            return

        given, subjects = defaultdict(list), {rival.subject for rival in rivals}
        for row, gist in zip(rows, gists, strict=True):
            given[row.subject, gist.version].append(row.span)
        claimed = {key: united(spans) for key, spans in given.items()}
        unchanged = {part.payload for row in rows if row.subject in subjects for part in _parts(row)}
        replaced, kept, retracted = list[FileRow](), list[FileRow](), list[FileRow]()
        for rival in filter(self._gives_way, rivals):
            spans = claimed.get((rival.subject, gist_of(tx, intake.market, table, rival.payload).version), [])
            if _meets(rival.span, spans):
                replaced.append(rival)
                for part in _parts(rival):
                    if not _meets(part.span, spans):
                        kept.append(part)
                    elif part.payload not in unchanged:
                        (kept if versioned else retracted).append(part._replace(state=LEFT))
        file_rows.remove(tx, replaced)
        file_rows.add(tx, kept)
        retract(intake, table, [part.payload for part in retracted])
        take_again(intake, retracted, self.present, but_for=self.file)

    def _gives_way(self, rival: FileRow) -> bool:
        return rival.file == self.file or rival.state != SAID or rival.file not in self.present

    def _judged(self, intake: Intake, row: FileRow, cover: Span) -> list[FileRow]:
        """A row that the file no longer has: whole, or value by value where they fare differently."""
        tx, gist = intake.tx, gist_of(intake.tx, intake.market, row.table, row.payload)
        stored, version = stored_rivals(tx, intake.days, gist), gist.version or 0
        others = file_rows.near(tx, [row.subject], Span() if row.table == "meters" else row.span)
        others = [other for other in others if other.state == SAID and other.file in self.present]
        said = [
            (other.span, gist_of(tx, intake.market, row.table, other.payload).version or 0) for other in others
        ]
        # A meter that is still in the file has had its start changed.
        is_listed = row.table == "meters" and any(other.file == self.file for other in others)

        def state_of(span: Span) -> str:
            stands = has_version(stored, [span], version) and not has_version(stored, [span], version + 1)
            # That a row is half published ends when the rest of it comes.
            is_covered = (is_listed or span.start in cover) and gist.subject[1:] != (HALF_PUBLISHED,)
            return VANISHED if stands and is_covered and not has_version(said, [span], version) else LEFT

        parts = [part._replace(state=state_of(part.span)) for part in _parts(row)]
        return parts if len({part.state for part in parts}) > 1 else [row._replace(state=parts[0].state)]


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


def _parts(row: FileRow) -> Iterator[FileRow]:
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
