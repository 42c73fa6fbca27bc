"""Post a clearing of the balancing account, once."""

from gridsettle.model.journal import Cleared
from gridsettle.model.periods import Span, moment_of, utc_text
from gridsettle.model.refusal import Refusal, counted
from gridsettle.model.units import money_text, units_of
from gridsettle.rules.area import Area
from gridsettle.settle.clearing import shares
from gridsettle.settle.ledger import BALANCING, BRP, Posting
from gridsettle.store import journal, ledger, periods, records
from gridsettle.store.sql import Transaction


def clear(tx: Transaction, area: Area, span: Span, target_cents: int, now: int) -> tuple[Cleared, bool]:
    """The span's clearing, and whether it is new. The caller has settled all that was due, and holds the lock."""
    start, end, target = utc_text(span.start), utc_text(span.end), money_text(target_cents)
    for earlier in journal.entries(tx, Cleared, area.name):
        if (earlier.start, earlier.end, earlier.target) == (start, end, target):
            return earlier, False
        if earlier.end > start:
            raise Refusal(
                f"{area.name}: {earlier.start} to {earlier.end} was cleared to {earlier.target}; "
                "the next clearing starts where that one ends, or later"
            )
    if span.end > now:
        raise Refusal(f"{area.name}: the span has not ended; it runs to {end}")
    if waits := periods.waiting(tx, area.name, span):
        first = f"{utc_text(waits[0].start)}: {waits[0].detail}"
        raise Refusal(f"{area.name}: {counted(len(waits), 'period')} not priced yet, the first at {first}")

    balance = sum(cents for _, _, cents in ledger.flows(tx, area.name, span.end))
    handed = shares(balance, target_cents, records.metered_by_brp(tx, area.name, span))
    entry = Cleared(
        id=f"clearing/{area.name}/{end}",
        at=utc_text(now),
        area=area.name,
        start=start,
        end=end,
        balance=money_text(balance),
        target=target,
        shares={brp: money_text(cents) for brp, cents in handed.items()},
    )
    journal.add(tx, entry)
    ledger.post(tx, area.name, postings_of(entry, area))
    return entry, True


def postings_of(entry: Cleared, area: Area) -> list[Posting]:
    """They belong to the span's last period."""
    start = moment_of(entry.end) - area.period_seconds
    paid = ((brp, units_of(amount, 2)) for brp, amount in entry.shares.items())
    return [Posting(start, "clearing", BALANCING, BRP + brp, cents) for brp, cents in paid if cents]
