"""Issue an invoice or a credit note to each party of a run. Once issued, it never changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from gridsettle.model.journal import Cleared, Closed, Invoice, InvoiceLine
from gridsettle.model.periods import Span, local_time, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, mwh_text, units_of
from gridsettle.rules.area import Area
from gridsettle.settle.ledger import BALANCING, BRP, CAPACITY
from gridsettle.store import journal, ledger, periods
from gridsettle.store.sql import Transaction

# An account, a date, an item, and whether it is a correction.
_Line = tuple[str, str, Any, bool]


def issue(tx: Transaction, area: Area, now: int) -> list[Invoice]:
    """To each party of each run that has none yet, numbered on from the area's last."""
    tx.lock("settling")
    number, issued = 0, defaultdict(set)
    for invoice in journal.entries(tx, Invoice, area.name):
        number = invoice.number
        if invoice.recovered_after is None:
            issued[invoice.run].add(invoice.account)
    runs, new = list(journal.entries(tx, Closed, area.name)), []
    # The topics may have lost the last documents of the last run that has any.
    for run in (run for run in runs if run.run >= max(issued, default=0)):
        for account, lines in lines_of(tx, area, run, runs).items():
            if account in issued.get(run.run, ()):
                continue
            number += 1
            role, _, party = account.partition(":")
            header: dict[str, Any] = run.model_dump(include={"area", "run", "start", "end"}) | {"role": role}
            new.append(
                Invoice(
                    id=f"invoice/{area.name}/{number:09}",
                    at=utc_text(now),
                    number=number,
                    timezone=area.clock.zone.key,
                    currency=area.currency,
                    party=party,
                    lines=lines,
                    total=money_text(sum(units_of(line.amount, 2) for line in lines)),
                    **header,
                )
            )
    record(tx, new)
    return new


def recover(tx: Transaction, area: Area, lost: Sequence[Invoice]) -> None:
    """Takes in documents that were issued after the backup from which the store was restored."""
    tx.lock("settling")
    if not lost:
        return
    known = list(journal.entries(tx, Invoice, area.name))
    for number, invoice in enumerate(lost, len(known) + 1):
        if invoice.number != number:
            raise Refusal(f"--recover: {area.name}-{number:06}.csv is not in the folder, though later ones are")
    after = max((invoice.run for invoice in known if invoice.recovered_after is None), default=0)
    runs = list(journal.entries(tx, Closed, area.name))
    # A run with nothing to bill has no document, yet is done with. Set against it, these would be reversed.
    for run in (run for run in runs if run.run > after):
        if lines_of(tx, area, run, runs):
            break
        after = run.run
    record(tx, [invoice.model_copy(update={"recovered_after": after}) for invoice in lost])


def record(tx: Transaction, new: Sequence[Invoice]) -> None:
    journal.add(tx, *new)
    for invoice in new:
        note_invoiced(tx, invoice)


def note_invoiced(tx: Transaction, invoice: Invoice) -> None:
    """Monthly fees are on the invoice alone, not in the ledger."""
    owed = sum(units_of(line.amount, 2) for line in invoice.lines if line.item != "monthly_fee")
    ledger.add_invoiced(tx, invoice.area, invoice.account, -owed)


def lines_of(tx: Transaction, area: Area, run: Closed, runs: Sequence[Closed]) -> dict[str, list[InvoiceLine]]:
    """By account: the run's postings, summed by local day and cause, and then its monthly fees."""
    earlier = [each.span for each in runs if each.run < run.run]

    @cache
    def place_of(start: int) -> tuple[str, bool]:
        return f"{local_time(start, area.clock.zone):%Y-%m-%d}", any(start in span for span in earlier)

    cents: Counter[_Line] = Counter()
    wh: Counter[_Line] = Counter()
    cleared = (entry for entry in journal.entries(tx, Cleared, area.name) if entry.id in run.clearings)
    outside = {area.calendar.period(e.span.end - 1) for e in cleared if e.span.end - 1 not in run.span}
    for part in (*periods.with_anything(tx, area, run.span), *outside):
        for posting in ledger.postings_in(tx, area.name, part, run.run):
            day, is_correction = place_of(posting.start)
            account = posting.payer if posting.payee == BALANCING else posting.payee
            key = account, day, posting.cause, is_correction and posting.cause != "clearing"
            cents[key] += posting.gain_cents
            wh[key] += posting.wh
    for fee in run.monthly_fees:
        cents[BRP + fee.brp, fee.month, "monthly_fee", fee.correction] += units_of(fee.amount, 2)
    for account, line in recovered_lines(tx, area, run.run, run.span, runs):
        plain, key = ((account, line.date, line.item, flag) for flag in (False, True))
        cents[key] += cents.pop(plain, 0) - units_of(line.amount, 2)
        wh[key] += wh.pop(plain, 0) - units_of(line.mwh, 6)

    lines = defaultdict(list)
    for key in sorted(cents, key=lambda key: (key[0], key[2] == "monthly_fee", key)):
        account, day, cause, is_correction = key
        if account != CAPACITY and (cents[key] or wh[key]):
            figures = {"mwh": mwh_text(wh[key]), "amount": money_text(cents[key])}
            lines[account].append(InvoiceLine(date=day, item=cause, correction=is_correction, **figures))
    return dict(lines)


def recovered_lines(
    tx: Transaction, area: Area, run: int, span: Span, runs: Sequence[Closed]
) -> Iterator[tuple[str, InvoiceLine]]:
    """Those to set against a run, each with its account: a line goes to the first later run that has its date."""

    def has_date(within: Span, date: str) -> bool:
        first, last = (local_time(at, area.clock.zone).date().isoformat() for at in (within.start, within.end - 1))
        return first[: len(date)] <= date <= last[: len(date)]

    for invoice in journal.recovered_invoices(tx, area.name):
        between = [other.span for other in runs if (invoice.recovered_after or 0) < other.run < run]
        for line in invoice.lines if (invoice.recovered_after or 0) < run else ():
            # A clearing is billed by the next run, whatever its span.
            date = "" if line.item == "clearing" else line.date
            if has_date(span, date) and not any(has_date(other, date) for other in between):
                yield invoice.account, line
