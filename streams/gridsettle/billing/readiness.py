"""What a span lacks before it can be made final."""

from gridsettle.model.periods import Span, utc_text
from gridsettle.model.refusal import counted, quoted
from gridsettle.rules.area import Area
from gridsettle.store import periods, readings
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction


def lacking(tx: Transaction, days: Days, area: Area, span: Span) -> list[str]:
    """A line for each kind of lack. Nothing may be left to settle."""
    lines = []
    known = set(periods.known(tx, area.name, span))
    starts = range(span.start, span.end, area.period_seconds)
    if len(known) < len(starts):
        first = utc_text(next(start for start in starts if start not in known))
        lines.append(f"{counted(len(starts) - len(known), 'period')} without any fact, the first at {first}")
    if waits := periods.waiting(tx, area.name, span):
        first = f"{utc_text(waits[0].start)}: {waits[0].detail}"
        lines.append(f"{counted(len(waits), 'period')} not priced, the first at {first}")
    for brp, missing, start in tx.rows(
        "SELECT brp, sum(missing_meters), min(start) FROM settlements WHERE shadow = '' AND area = ? "
        "AND start >= ? AND start < ? AND missing_meters > 0 GROUP BY brp ORDER BY brp",
        *(area.name, span.start, span.end),
    ):
        lines.append(f"{counted(missing, 'reading')} of {quoted(brp)} missing, the first at {utc_text(start)}")
    if strays := readings.unassigned(tx, Span(days.at(span.start).start, span.end)) + readings.parked(tx):
        lines.append(
            f"{counted(len(strays), 'meter')} with readings but no meter row, such as {quoted(strays[0][0])}"
        )
    return lines
