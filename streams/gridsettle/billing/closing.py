"""Close a span: a run makes its records final, and takes its postings for the invoices."""

from collections.abc import Iterator, Sequence

from gridsettle.billing.readiness import lacking
from gridsettle.live.revising import publish
from gridsettle.model.journal import Cleared, Closed, MonthlyFee
from gridsettle.model.outputs import FINAL, PRELIMINARY
from gridsettle.model.periods import Span, local_time, midnight, moment_of, utc_text
from gridsettle.model.records import KINDS
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, to_cents
from gridsettle.rules.area import Area
from gridsettle.store import journal, ledger, periods, records, settings
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction


def close(
    tx: Transaction,
    days: Days,
    area: Area,
    span: Span,
    now: int,
    *,
    behind: Sequence[str] = (),
    force: bool = False,
) -> Closed | None:
    """The new run, or None when all of the span is final already. `behind` is what the caller found lacking.

    The caller has settled all that was due, and holds the settling lock.
    """
    if span.end > now:
        raise Refusal(f"{area.name}: the span has not ended; it runs to {utc_text(span.end)}")
    if (lacks := [*behind, *lacking(tx, days, area, span)]) and not force:
        advice = "`gridsettle estimate` fills in missing readings. --force closes the span as it is."
        raise Refusal("\n  ".join([f"{area.name} is not ready to be closed:", *lacks]) + f"\n{advice}")

    earlier = list(journal.entries(tx, Closed, area.name))
    run = max(earlier[-1].run if earlier else 0, _highest_run(tx, area)) + 1
    parts = periods.with_records(tx, area, span)
    revised = sum(revise_status(tx, area, part, now, PRELIMINARY, FINAL, run=run) for part in parts)
    billed = {identity for closed in earlier for identity in closed.clearings}
    clearings = [
        entry.id
        for entry in journal.entries(tx, Cleared, area.name)
        if entry.id not in billed and moment_of(entry.end) - area.period_seconds in span
    ]
    if not revised and not clearings:
        return None
    ledger.assign_run(tx, area.name, span, run)
    charged = {(fee.brp, fee.month) for closed in earlier for fee in closed.monthly_fees}
    entry = Closed(
        id=f"close/{area.name}/{run:06}",
        at=utc_text(now),
        area=area.name,
        run=run,
        start=utc_text(span.start),
        end=utc_text(span.end),
        forced_despite=lacks,
        clearings=clearings,
        monthly_fees=[fee for fee in _monthly_fees(tx, area, span) if (fee.brp, fee.month) not in charged],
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


def _monthly_fees(tx: Transaction, area: Area, span: Span) -> Iterator[MonthlyFee]:
    """For each local month in which a BRP has a record, at the rate of the month's first day."""
    zone = area.clock.zone
    month = local_time(span.start, zone).date().replace(day=1)
    while (since := midnight(month, zone)) < span.end:
        following = month.replace(year=month.year + month.month // 12, month=month.month % 12 + 1)
        if cents := to_cents(area.terms_at(since).parameters["monthly_fee"]):
            within = Span(max(since, span.start), min(midnight(following, zone), span.end))
            for brp in sorted(records.metered_by_brp(tx, area.name, within)):
                yield MonthlyFee(brp=brp, month=f"{month:%Y-%m}", amount=money_text(cents))
        month = following
