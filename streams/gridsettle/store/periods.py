"""Which periods have to be settled, and which wait."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from gridsettle.model.periods import DAY, EARLIEST, LATEST, Span, united
from gridsettle.model.records import Waiting
from gridsettle.rules.area import Area
from gridsettle.store.sql import WITHIN, Transaction, value

_PERIODS_IN_A_PART = 500
# Periods times parties. Each takes some kilobytes, as a row, its postings and its message.
_RECORDS_AT_ONCE = 30_000
_KEY = ["area", "start"]


def note_changes(tx: Transaction, area: str, spans: Iterable[Span], at_ms: int, *, touches: bool = True) -> None:
    """A change that `touches` makes periods exist. Any other, like a meter row's, bears on those that do."""
    rows = [(area, span.start, span.end, int(touches), at_ms) for span in united(spans)]
    tx.insert("changes", ["area", "since", "until", "touches", "at_ms"], rows)


def oldest_change_ms(tx: Transaction) -> int | None:
    found: int | None = value(tx, "SELECT min(at_ms) FROM changes")
    return found


def collect_changes(tx: Transaction, areas: Mapping[str, Area]) -> None:
    """Marks the periods of all changes so far as due. Only the holder of the settling lock may call this."""
    spans: defaultdict[tuple[str, int], list[Span]] = defaultdict(list)
    oldest: dict[str, int] = {}
    for area, since, until, touches, at_ms in tx.rows(
        "DELETE FROM changes RETURNING area, since, until, touches, at_ms"
    ):
        spans[area, touches].append(Span(since, until))
        oldest[area] = min(at_ms, oldest.setdefault(area, at_ms))
    keep_older = "ON CONFLICT (area, start) DO UPDATE SET due_ms = coalesce(periods.due_ms, excluded.due_ms)"
    for (area, touches), changed in spans.items():
        calendar = areas[area].calendar
        for span in united(Span(calendar.start_of(each.start), each.end) for each in changed):
            if touches:
                rows = [(area, start, oldest[area]) for start in calendar.starts(span).tolist()]
                tx.insert("periods", [*_KEY, "due_ms"], rows, keep_older)
            else:
                statement = f"UPDATE periods SET due_ms = ? WHERE {WITHIN} AND due_ms IS NULL"
                tx.rows(statement, oldest[area], area, span.start, span.end)


def due(tx: Transaction, area: Area, now: int, most: int) -> list[tuple[int, int]]:
    """The earliest periods that have ended and have changed, each with the time of its oldest change."""
    return tx.rows(
        "SELECT start, due_ms FROM periods WHERE area = ? AND start < ? AND due_ms IS NOT NULL "
        "ORDER BY start LIMIT ?",
        *(area.name, area.calendar.start_of(now), most),
    )


def that_fit(tx: Transaction, area: Area, span: Span, shared_by: int = 1) -> int:
    """How many of the span's periods may be held in memory at once, by their parties and suppliers."""
    days, first = (area.name, span.start // DAY * DAY, span.end), (area.name, span.start, span.start + 1)
    parties = value(
        tx,
        "SELECT count(*) FROM (SELECT brp || grid_area || supplier FROM meter_steps WHERE area = ? "
        "UNION SELECT brp FROM schedules WHERE area = ? AND day >= ? AND day < ? "
        "UNION SELECT counterparty FROM schedules WHERE area = ? AND day >= ? AND day < ? "
        f"UNION SELECT brp FROM activations WHERE {WITHIN} "
        f"UNION SELECT bsp FROM activations WHERE {WITHIN} "
        f"UNION SELECT brp FROM settlements WHERE shadow = '' AND {WITHIN}) AS parties",
        *(area.name, *days, *days, *days, *first, *first),
    )
    return max(_RECORDS_AT_ONCE // shared_by // max(int(parties), 1), 1)


def mark_settled(tx: Transaction, area: str, span: Span, touched: Iterable[int]) -> None:
    """The span's other periods are no longer touched by any fact."""
    tx.rows(f"DELETE FROM periods WHERE {WITHIN}", area, span.start, span.end)
    tx.insert("periods", _KEY, [(area, start) for start in touched])


def forget(tx: Transaction, area: str, span: Span) -> None:
    """For periods that are cut anew."""
    for table in ("periods", "waiting"):
        tx.rows(f"DELETE FROM {table} WHERE {WITHIN}", area, span.start, span.end)


def put_waiting(tx: Transaction, area: str, span: Span, waits: Sequence[Waiting], shadow: str) -> None:
    tx.rows(f"DELETE FROM waiting WHERE shadow = ? AND {WITHIN}", shadow, area, span.start, span.end)
    tx.insert("waiting", ["shadow", *Waiting._fields], [(shadow, *each) for each in waits])


def waiting(tx: Transaction, area: str, span: Span, shadow: str = "") -> list[Waiting]:
    statement = f"SELECT area, start, lacks, detail FROM waiting WHERE shadow = ? AND {WITHIN} ORDER BY start"
    return [Waiting(*row) for row in tx.rows(statement, shadow, area, span.start, span.end)]


def known(tx: Transaction, area: str, span: Span) -> list[int]:
    """The periods that facts touch, as far as settling has seen them."""
    statement = f"SELECT start FROM periods WHERE {WITHIN} ORDER BY start"
    return [start for (start,) in tx.rows(statement, area, span.start, span.end)]


def count_known(tx: Transaction, area: str, span: Span) -> int:
    return int(value(tx, f"SELECT count(*) FROM periods WHERE {WITHIN}", area, span.start, span.end))


def extent(tx: Transaction, area: str) -> tuple[int | None, int | None]:
    """The starts of the first and the last period that is priced or waits."""
    ends = [
        value(tx, f"SELECT {which}(start) FROM {table} WHERE shadow = '' AND area = ?", area)
        for which in ("min", "max")
        for table in ("prices", "waiting")
    ]
    return min(filter(None, ends), default=None), max(filter(None, ends), default=None)


def ended(tx: Transaction, area: Area, span: Span, now: int) -> Span:
    """The span's periods that have ended. An open end is taken from the first or last period with a fact."""
    (first, last), calendar = extent(tx, area.name), area.calendar
    start = span.start if span.start > EARLIEST else first or LATEST
    end = span.end if span.end < LATEST else (calendar.end_of(last) if last else EARLIEST)
    return Span(start, max(min(end, calendar.start_of(now)), start))


def parts(tx: Transaction, area: Area, span: Span) -> list[Span]:
    """Spans, in order, that hold all the known periods of this one, each short enough to settle at once."""
    return _parts(tx, area, span, ["periods WHERE"])


def with_records(tx: Transaction, area: Area, span: Span) -> list[Span]:
    """The same for the periods that have records, even withdrawn ones."""
    return _parts(tx, area, span, ["prices WHERE shadow = '' AND"])


def with_anything(tx: Transaction, area: Area, span: Span) -> list[Span]:
    """The same for the periods that are known, or have records, sums or postings."""
    return _parts(
        tx, area, span, ["periods WHERE", "prices WHERE shadow = '' AND", "metered WHERE", "postings WHERE"]
    )


def _parts(tx: Transaction, area: Area, span: Span, tables: list[str]) -> list[Span]:
    def extremes(which: str, within: Span) -> list[int]:
        bounds = (area.name, within.start, within.end)
        starts = (value(tx, f"SELECT {which}(start) FROM {table} {WITHIN}", *bounds) for table in tables)
        return [start for start in starts if start is not None]

    found, calendar = [], area.calendar
    while firsts := extremes("min", span):
        first = calendar.number(min(firsts))
        reach = Span(calendar.start(first), min(calendar.start(first + _PERIODS_IN_A_PART), span.end))
        end = calendar.end_of(max(extremes("max", reach)))
        found += calendar.cut(Span(reach.start, end), that_fit(tx, area, reach))
        span = Span(end, span.end)
    return found


def unsettled(tx: Transaction, area: Area, *, touched: bool = False) -> list[Span]:
    """Where facts have been taken that the figures do not show yet; if `touched`, but for meter rows."""
    changed = tx.rows("SELECT since, until FROM changes WHERE area = ? AND touches >= ?", area.name, int(touched))
    due = tx.rows("SELECT start, start + 1 FROM periods WHERE area = ? AND due_ms IS NOT NULL", area.name)
    return united(area.calendar.touched(Span(*ends)) for ends in changed + due)


def is_behind(tx: Transaction, areas: Iterable[Area], now: int) -> bool:
    """Whether facts have been taken that the figures do not show yet."""
    return oldest_change_ms(tx) is not None or any(due(tx, area, now, 1) for area in areas)
