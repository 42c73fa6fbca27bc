"""Post a clearing of the balancing account once, and its corrections as differences."""

from collections import Counter
from collections.abc import Mapping, Sequence

from gridsettle.billing.lacks import lacking, refusal_for, shortened
from gridsettle.model.journal import Cleared
from gridsettle.model.lacks import NOTHING_UNSEEN, Unseen
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, units_of
from gridsettle.rules.area import Area
from gridsettle.settle.clearing import shares
from gridsettle.settle.ledger import BALANCING, BRP, Posting
from gridsettle.store import journal, ledger, records
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def clear(
    tx: Transaction,
    store: Store,
    area: Area,
    span: Span,
    target_cents: int,
    now: int,
    *,
    unseen: Unseen = NOTHING_UNSEEN,
    force: bool = False,
) -> tuple[Cleared, bool]:
    """The span's clearing, and whether it is new. The caller has settled all that was due, and holds the lock.

    Asked again after its figures have changed, it posts the differences.
    """
    earlier, target = list(journal.entries(tx, Cleared, area.name)), money_text(target_cents)
    own = [entry for entry in earlier if (entry.span, entry.target) == (span, target)]
    if not own and (other := next((entry for entry in earlier if entry.span.end > span.start), None)):
        raise Refusal(
            f"{area.name}: {other.start} to {other.end} was cleared to {other.target}; "
            "the next clearing starts where that one ends, or later"
        )
    if span.end > now:
        raise Refusal(f"{area.name}: the span has not ended; it runs to {utc_text(span.end)}")

    paid, volumes = _paid(own), records.metered_by_brp(tx, area.name, span)
    balance = sum(cents for _, _, cents in ledger.flows(tx, area.name, span.end))
    # A later clearing has taken up any change in the balance, so only the shares are left to correct.
    surplus = paid.total() + (balance - target_cents) * (not own or earlier[-1].end == own[0].end)
    if own and not _differences(paid, surplus, volumes):
        return own[0].model_copy(update={"shares": _as_text(paid)}), False
    if (lacks := lacking(tx, store, area, span, now, unseen)) and not force:
        raise refusal_for(area, lacks, "cleared")
    entry = Cleared(
        id=f"clearing/{area.name}/{utc_text(span.end)}",
        at=utc_text(now),
        area=area.name,
        start=utc_text(span.start),
        end=utc_text(span.end),
        balance=money_text(balance),
        target=target,
        shares=_as_text(_differences(paid, surplus, volumes) if own else shares(surplus, 0, volumes)),
        forced_despite=[lack.text for lack in shortened(lacks)],
    )
    return _post(tx, area, entry, own), True


def correct_shares(tx: Transaction, area: Area, span: Span, now: int) -> None:
    """Of the clearings in a span: where a BRP has no energy left, the others share what it was paid or charged."""
    entries = [entry for entry in journal.entries(tx, Cleared, area.name) if entry.span.overlaps(span)]
    for first in (entry for entry in entries if not entry.corrects):
        paid = _paid(own := [entry for entry in entries if entry.end == first.end])
        volumes = records.metered_by_brp(tx, area.name, first.span)
        if any(cents and not volumes.get(brp) for brp, cents in paid.items()):
            balance = sum(cents for _, _, cents in ledger.flows(tx, area.name, first.span.end))
            changed = {"at": utc_text(now), "balance": money_text(balance), "forced_despite": []}
            entry = first.model_copy(
                update=changed | {"shares": _as_text(_differences(paid, paid.total(), volumes))}
            )
            _post(tx, area, entry, own)


def postings_of(entry: Cleared, area: Area) -> list[Posting]:
    """They belong to the span's last period."""
    start = area.calendar.start_of(entry.span.end - 1)
    return [
        Posting(start, "clearing", BALANCING, BRP + brp, cents) for brp, cents in _paid([entry]).items() if cents
    ]


def _post(tx: Transaction, area: Area, entry: Cleared, corrected: Sequence[Cleared]) -> Cleared:
    if corrected:
        entry = entry.model_copy(
            update={"id": f"{corrected[0].id}/{len(corrected):04}", "corrects": corrected[0].id}
        )
    journal.add(tx, entry)
    ledger.post(tx, area.name, postings_of(entry, area))
    return entry


def _paid(entries: Sequence[Cleared]) -> Counter[str]:
    paid: Counter[str] = Counter()
    for entry in entries:
        paid.update({brp: units_of(amount, 2) for brp, amount in entry.shares.items()})
    return paid


def _differences(paid: Counter[str], surplus: int, volumes: Mapping[str, int]) -> dict[str, int]:
    """With no energy left in the span, all is taken back."""
    due = Counter(shares(surplus, 0, volumes) if any(volumes.values()) else {})
    due.subtract(paid)
    return {brp: cents for brp, cents in sorted(due.items()) if cents}


def _as_text(cents: Mapping[str, int]) -> dict[str, str]:
    return {brp: money_text(amount) for brp, amount in cents.items()}
