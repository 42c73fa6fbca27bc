"""Close a span: a run makes its records final, and takes its postings for the invoices."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import Any

from gridsettle.billing.clearing import correct_shares
from gridsettle.billing.lacks import lacking, refusal_for, shortened
from gridsettle.billing.net_lines import recovered_lines
from gridsettle.live.settling import shared_series, stored_neighbours
from gridsettle.model.journal import Cleared, Closed, MonthlyFee, WeeklyFee
from gridsettle.model.lacks import NOTHING_UNSEEN, Unseen
from gridsettle.model.outputs import PRELIMINARY, record_fields, record_id
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.records import ACCOUNT, KINDS, REMUNERATIONS, Row
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text
from gridsettle.rules.area import Area
from gridsettle.rules.fixed_fees import fixed_fees
from gridsettle.rules.period import Lacking
from gridsettle.settle.coupling import Regulation
from gridsettle.settle.ledger import BALANCING
from gridsettle.settle.prices import Owed, remunerate
from gridsettle.store import facts, journal, ledger, messages, records, settings
from gridsettle.store.bundles import Closing
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

_PERIODS_AT_ONCE = 100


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
    revised = _make_final(tx, area, span, run, now)
    correct_shares(tx, area, span, now)
    billed = {identity for closed in earlier for identity in closed.clearings}
    clearings = [entry.id for entry in journal.entries(tx, Cleared, area.name) if entry.id not in billed]
    fees = _fees_due(tx, area, span, earlier)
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
        monthly_fees=[fee for fee in fees if isinstance(fee, MonthlyFee)],
        weekly_fees=[fee for fee in fees if isinstance(fee, WeeklyFee)],
        market_revision=journal.market_revision(tx),
    )
    journal.add(tx, entry)
    return entry


def _make_final(tx: Transaction, area: Area, span: Span, run: int, now: int) -> bool:
    """Gives each preliminary record a final revision, by writing a few rows for each period. False if none is."""
    fields, closed = {"run": run, "currency": area.currency, "revised_at": utc_text(now)}, set[int]()
    balance = {"balance": money_text(ledger.balances(tx, area.name).get(BALANCING, 0))}
    for kind in KINDS:
        counts = records.preliminary_counts(tx, kind, area.name, span)
        by_id = _down_amounts(tx, area, counts) if kind is REMUNERATIONS else {}
        own = fields | balance if kind is ACCOUNT else fields
        closings = {f"{area.name}/{utc_text(at)}": (counts[at], Closing(own, by_id.get(at, {}))) for at in counts}
        messages.add_closings(tx, kind.name, closings)
        closed.update(counts)
    records.make_final(tx, area.name, closed, run)
    return bool(closed)


def note_run(tx: Transaction, area: Area, run: int) -> None:
    """A number that a published record names is used up, even if the run itself was lost."""
    if run > _highest_run(tx, area):
        settings.put(tx, f"highest run {area.name}", str(run))


def _highest_run(tx: Transaction, area: Area) -> int:
    return int(settings.get(tx, f"highest run {area.name}") or 0)


def _fees_due(tx: Transaction, area: Area, span: Span, earlier: Sequence[Closed]) -> list[MonthlyFee | WeeklyFee]:
    """What is due for each local month and week in which a BRP has a record, less what it has been charged."""
    charged: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for brp, line in (each for run in earlier for each in run.fixed_fees):
        charged[line.date][brp] += line.cents
    due: list[MonthlyFee | WeeklyFee] = []
    for fee in fixed_fees(area, span):
        cents, paid = fee.cents_in(area), charged[fee.date]
        liable = set(records.metered_by_brp(tx, area.name, fee.span.within(span)) if cents else ())
        if others := {brp for brp in paid if paid[brp]} - liable:
            liable |= others.intersection(records.metered_by_brp(tx, area.name, fee.span))
        for brp in sorted(liable | paid.keys()):
            if more := cents * (brp in liable) - paid[brp]:
                own: dict[str, Any] = {"brp": brp, "amount": money_text(more), "correction": brp in paid}
                due.append(
                    WeeklyFee(week=fee.date, **own)
                    if fee.item == "weekly_fee"
                    else MonthlyFee(month=fee.date, **own)
                )
    return due


def _down_amounts(tx: Transaction, area: Area, starts: Iterable[int]) -> dict[int, dict[str, dict[str, str]]]:
    """Of a provider's records with both directions, the part for going down, which its invoice sets apart.

    It is taken now, since the activations may have changed by the time of the invoice. By start and id.
    """
    found = defaultdict[int, dict[str, dict[str, str]]](dict)
    for part in (
        part for span in area.calendar.runs(starts) for part in area.calendar.cut(span, _PERIODS_AT_ONCE)
    ):
        rows = (
            each.row for each in records.latest(tx, REMUNERATIONS, area.name, part) if each.status == PRELIMINARY
        )
        for row, amount in _for_going_down(tx, area, part, rows).items():
            found[row[1]][record_id(REMUNERATIONS, record_fields(REMUNERATIONS, row))] = {"down_amount": amount}
    return found


def _for_going_down(tx: Transaction, area: Area, part: Span, rows: Iterable[Row]) -> dict[Row, str]:
    up, down, amount = (REMUNERATIONS.index[name] for name in Owed._fields)
    if not (two_way := [row for row in rows if row[up] and row[down]]):
        return {}
    activations, neighbours = facts.standing_activations(tx, area.name, part), stored_neighbours(tx, area, part)
    regulation, found = Regulation(area, part, activations, shared_series(tx, area.name, part), neighbours), {}
    for start, own in groupby(two_way, itemgetter(1)):
        # The facts of a period that awaits restatement may give other figures than its records have, or none.
        with suppress(Lacking):
            bids, how = regulation.bids(start), area.terms_at(start).parameters["remuneration"]
            whole, downward = remunerate(bids, how), remunerate([b for b in bids if b.direction == "down"], how)
            for row in own:
                if whole.get(row[2]) == (row[up], row[down], row[amount]):
                    found[row] = money_text(downward[row[2]].amount_cents)
    return found
