"""Delete the readings of old days that are closed and lack nothing. Their sums, records and invoices stay."""

from gridsettle.billing.lacks import lacking
from gridsettle.model.journal import Closed
from gridsettle.model.lacks import NOTHING_UNSEEN, Unseen
from gridsettle.model.periods import Span, without
from gridsettle.store import file_rows, journal, periods, readings
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def mark_purged(store: Store, before: int, tx: Transaction, unseen: Unseen = NOTHING_UNSEEN) -> dict[Span, str]:
    """Of the days that ended before a moment, each that every area has closed. Returns why any of them is kept.

    From here on no fact is taken for them, since it could not be set against the readings that stood.
    """
    areas, purged = store.market(tx).areas.values(), readings.purged(tx)
    closed = [[run.span for run in journal.entries(tx, Closed, area.name)] for area in areas]
    days = [
        day
        for day in readings.stored_days(tx, store.days(tx), Span(end=before))
        if day.end <= before and without(day, purged) and not any(without(day, spans) for spans in closed)
    ]
    if not days:
        return {}
    tx.lock("settling")
    tx.lock("register")
    unsettled, kept = [span for area in areas for span in periods.unsettled(tx, area)], {}
    for day in (day for day in days if not any(map(day.overlaps, unsettled))):
        lacks = (
            f"{area.name}: {lack.text}" for area in areas for lack in lacking(tx, store, area, day, before, unseen)
        )
        if first := next(lacks, None):
            kept[day] = first
        else:
            readings.add_purged(tx, day)
            file_rows.purge(tx, day)
    return kept
