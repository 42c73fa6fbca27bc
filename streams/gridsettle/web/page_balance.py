"""The course of the balancing account over a span, as the ledger has it: with clearings."""

from collections import Counter

from gridsettle.billing.clearing import postings_of
from gridsettle.model.periods import DAY, Span
from gridsettle.rules.area import Area
from gridsettle.settle.ledger import BALANCING
from gridsettle.store import ledger, overview
from gridsettle.store.sql import Transaction


def balances_after(tx: Transaction, area: Area, span: Span) -> dict[int, int]:
    """In cents, by the start of each period."""
    gains = Counter(overview.gains(tx, area.name, span))
    gains.update(_cleared(tx, area, span))
    balance = _balance_before(tx, area, span.start) if gains else 0
    return {start: (balance := balance + gains[start]) for start in sorted(gains)}


def _balance_before(tx: Transaction, area: Area, moment: int) -> int:
    """Counted from the nearer end of history, so that a recent day does not read the years before it."""

    def gained(span: Span) -> int:
        return overview.gained(tx, area.name, span) + _cleared(tx, area, span).total()

    if not (posted := overview.posted_span(tx, area.name)) or moment <= posted.start:
        return 0
    if moment - posted.start < posted.end - moment:
        return gained(Span(posted.start, moment))
    # Periods may have been cut anew since a clearing was posted, and its own then starts later in that day.
    later = Span(moment, max(posted.end, moment) + DAY)
    return ledger.balances(tx, area.name).get(BALANCING, 0) - gained(later)


def _cleared(tx: Transaction, area: Area, span: Span) -> Counter[int]:
    gains = Counter[int]()
    for entry in overview.clearings_near(tx, area.name, span):
        for posting in postings_of(entry, area):
            if posting.start in span:
                gains[posting.start] += posting.gain_cents
    return gains
