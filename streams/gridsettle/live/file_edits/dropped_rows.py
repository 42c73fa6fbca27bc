"""After a file is read: what becomes of the rows that it gave before, and no longer has."""

from collections.abc import Mapping
from typing import NamedTuple

from gridsettle.live.broken_messages import gist_of
from gridsettle.live.file_edits.changed_rows import FileReading, parts_of
from gridsettle.live.file_edits.vanished import take_out
from gridsettle.live.intake import Delivery, Intake
from gridsettle.live.replacements import has_version, stored_rivals
from gridsettle.model.fields import HALF_PUBLISHED
from gridsettle.model.periods import EARLIEST, LATEST, Span, hull, without
from gridsettle.store import file_rows
from gridsettle.store.file_rows import LEFT, OUTRANKED, SAID, VANISHED, FileRow
from gridsettle.store.sql import Transaction

_NO_TIME = Span(LATEST, LATEST)


class Swept(NamedTuple):
    """`dropped` is the time of rows outside what the file covers, though it has not moved on from them."""

    any_gone: bool
    vanished: int
    dropped: list[Span]


def sweep(reading: FileReading, covers: Mapping[str, Span], tx: Transaction, *, is_unchanged: bool) -> Swept:
    """`covers` has the time of the file's rows, by table.

    A file that `is_unchanged` is read otherwise now, by another mapping or clock, so it never had the old rows.
    """
    engine, file, number = reading.engine, reading.file, reading.number
    intake = engine.intake(tx, Delivery("meters", [], str))
    for page in file_rows.of_file(tx, file, SAID, Span(), before=number) if is_unchanged else ():
        take_out(tx, engine, page, reading.present)
    timed = hull([span for table, span in covers.items() if table != "meters"] or [_NO_TIME])
    listed = covers.get("meters", _NO_TIME)
    today = intake.days.at(timed.start).start if timed != _NO_TIME else EARLIEST
    doubtful = [(span, False) for span in without(Span(start=today), [timed])] + [
        (span, True) for span in without(Span(), [listed])
    ]
    dropped = [file_rows.not_found(tx, file, number, span, of_meters=of_meters) for span, of_meters in doubtful]
    any_gone = any(file_rows.not_found(tx, file, number, Span(), of_meters=each) for each in (False, True))
    file_rows.leave(tx, file, number)

    vanished = 0
    for page in file_rows.of_file(tx, file, LEFT, Span() if "meters" in covers else timed):
        rows = [row for row in page if ("meters" in covers if row.table == "meters" else row.span.overlaps(timed))]
        judged = [
            part
            for row in rows
            for part in _judged(reading, intake, row, listed if row.table == "meters" else timed)
        ]
        file_rows.remove(tx, rows)
        file_rows.add(tx, judged)
        vanished += sum(part.state == VANISHED for part in judged)
    return Swept(any_gone, vanished, list(filter(None, dropped)))


def _judged(reading: FileReading, intake: Intake, row: FileRow, cover: Span) -> list[FileRow]:
    """The row whole, or value by value where they fare differently."""
    tx, gist = intake.tx, gist_of(intake.tx, intake.market, row.table, row.payload)
    stored, version = stored_rivals(tx, intake.days, gist), gist.version or 0
    others = file_rows.near(tx, [row.subject], Span() if row.table == "meters" else row.span)
    others = [other for other in others if other.state == SAID and other.file in reading.present]
    said = [(other.span, gist_of(tx, intake.market, row.table, other.payload).version or 0) for other in others]
    # A meter that is still in the file has had its start changed.
    is_listed = row.table == "meters" and any(other.file == reading.file for other in others)

    def state_of(span: Span) -> str:
        # That a row is half published ends when the rest of it comes.
        is_covered = (is_listed or span.start in cover) and gist.subject[1:] != (HALF_PUBLISHED,)
        if not is_covered or not has_version(stored, [span], version):
            return LEFT
        if has_version(stored, [span], version + 1):
            return OUTRANKED
        return LEFT if has_version(said, [span], version) else VANISHED

    parts = [part._replace(state=state_of(part.span)) for part in parts_of(row)]
    return parts if len({part.state for part in parts}) > 1 else [row._replace(state=parts[0].state)]
