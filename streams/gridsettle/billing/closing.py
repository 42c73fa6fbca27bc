"""Close a span: a run makes its records final, and takes its postings for the invoices."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from gridsettle.billing.clearing import correct_shares
from gridsettle.billing.invoicing import recovered_lines
from gridsettle.billing.lacks import lacking, refusal_for, shortened
from gridsettle.live.revising import publish
from gridsettle.model.journal import Cleared, Closed, MonthlyFee
from gridsettle.model.lacks import NOTHING_UNSEEN, Unseen
from gridsettle.model.outputs import FINAL, PRELIMINARY
from gridsettle.model.periods import Span, local_time, utc_text
from gridsettle.model.records import KINDS
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, units_of
from gridsettle.rules.area import Area
from gridsettle.store import journal, ledger, periods, records, settings
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


def close(
    tx: Transaction,
    store: Store,
    area: Area,
    span: Span,
    now: int,
    *,
    unseen: Unseen = NOTHING_UNSEEN,
    force: bool = False,
) -> Closed | None:
    """The new run, or None when there is nothing new to make final or to bill.

    The caller has settled all that was due, and holds the settling lock.
    """
    if span.end > now:
        raise Refusal(f"{area.name}: the span has not ended; it runs to {utc_text(span.end)}")
    if (lacks := lacking(tx, store, area, span, now, unseen)) and not force:
        raise refusal_for(area, lacks, "closed")

    earlier = list(journal.entries(tx, Closed, area.name))
    run = max(earlier[-1].run if earlier else 0, _highest_run(tx, area)) + 1
    parts = periods.with_records(tx, area, span)
    revised = sum(revise_status(tx, area, part, now, PRELIMINARY, FINAL, run=run) for part in parts)
    correct_shares(tx, area, span, now)
    billed = {identity for closed in earlier for identity in closed.clearings}
    clearings = [entry.id for entry in journal.entries(tx, Cleared, area.name) if entry.id not in billed]
    fees = list(_monthly_fees(tx, area, span, earlier))
    if not (revised or clearings or fees or any(recovered_lines(tx, area, run, span, earlier))):
        return None
    ledger.assign_run(tx, area.name, span, run, with_clearings=bool(clearings))
    entry = Closed(
        id=f"close/{area.name}/{run:06}",
        at=utc_text(now),
        area=area.name,
        run=run,
        start=utc_text(span.start),
        end=utc_text(span.end),
        forced_despite=[lack.text for lack in shortened(lacks)],
        clearings=clearings,
        monthly_fees=fees,
    )
    journal.add(tx, entry)
    return entry


def revise_status(tx: Transaction, area: Area, part: Span, now: int, old: str, new: str, **more: object) -> int:
    """Gives each record of one status a revision with another. Returns how many there were."""
    changes = {
        kind: [
            (each.row, each._replace(number=each.number + 1, status=new))
            for each in records.latest(tx, kind, area.name, part)
            if each.status == old
        ]
        for kind in KINDS
    }
    return len(publish(tx, area, "", changes, now, **more))


def note_run(tx: Transaction, area: Area, run: int) -> None:
    """A number that a published record names is used up, even if the run itself was lost."""
    if run > _highest_run(tx, area):
        settings.put(tx, f"highest run {area.name}", str(run))


def _highest_run(tx: Transaction, area: Area) -> int:
    return int(settings.get(tx, f"highest run {area.name}") or 0)


def _monthly_fees(tx: Transaction, area: Area, span: Span, earlier: Sequence[Closed]) -> Iterator[MonthlyFee]:
    """What is due for each local month in which a BRP has a record, less what it has been charged."""
    charged: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for fee in (fee for run in earlier for fee in run.monthly_fees):
        charged[fee.month][fee.brp] += units_of(fee.amount, 2)
    for month in area.months(span):
        name, cents = f"{local_time(month.start, area.clock.zone):%Y-%m}", area.monthly_fee_cents(month)
        paid = charged[name]
        liable = set(records.metered_by_brp(tx, area.name, month.within(span)) if cents else ())
        if others := {brp for brp in paid if paid[brp]} - liable:
            liable |= others.intersection(records.metered_by_brp(tx, area.name, month))
        for brp in sorted(liable | paid.keys()):
            if more := cents * (brp in liable) - paid[brp]:
                yield MonthlyFee(brp=brp, month=name, amount=money_text(more), correction=brp in paid)
