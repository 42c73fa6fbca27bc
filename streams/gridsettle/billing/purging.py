"""Delete the readings of old days that are closed. Their sums, records and invoices stay."""

from gridsettle.model.journal import Closed
from gridsettle.model.periods import Span, united
from gridsettle.store import journal, readings
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def mark_purged(store: Store, before: int, tx: Transaction) -> None:
    """Of the days that ended before a moment, each that every area has closed and that has no stray reading.

    From here on no fact is taken for them, since it could not be set against the readings that stood.
    """
    closed = [united(run.span for run in journal.entries(tx, Closed, area)) for area in store.market(tx).areas]

    def is_ready(day: Span) -> bool:
        is_closed = all(any(span.start <= day.start and day.end <= span.end for span in spans) for spans in closed)
        return day.end <= before and is_closed and not readings.unassigned(tx, day)

    if days := list(filter(is_ready, readings.stored_days(tx, store.days(tx), Span(end=before)))):
        tx.lock("register")
        readings.add_purged(tx, list(filter(is_ready, days)))
