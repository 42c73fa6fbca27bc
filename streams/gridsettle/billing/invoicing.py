"""Issue an invoice or a credit note to each party of a run. Once issued, it never changes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cache
from typing import Any

from gridsettle.model.journal import Closed, Invoice, InvoiceLine
from gridsettle.model.periods import DAY, Span, local_time, utc_text
from gridsettle.model.units import money_text, mwh_text, units_of
from gridsettle.rules.area import Area
from gridsettle.settle.ledger import BALANCING, BRP, CAPACITY
from gridsettle.store import journal, ledger
from gridsettle.store.sql import Transaction


def issue(tx: Transaction, area: Area, now: int) -> list[Invoice]:
    """For every run that has none yet, numbered on from the area's last."""
    tx.lock("settling")
    number, issued = 0, set()
    for invoice in journal.entries(tx, Invoice, area.name):
        number = invoice.number
        issued.add(invoice.run)
    runs, new = list(journal.entries(tx, Closed, area.name)), []
    for run in runs:
        for account, lines in ({} if run.run in issued else lines_of(tx, area, run, runs)).items():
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
    journal.add(tx, *new)
    for invoice in new:
        note_invoiced(tx, invoice)
    return new


def note_invoiced(tx: Transaction, invoice: Invoice) -> None:
    """Monthly fees are on the invoice alone, not in the ledger."""
    owed = sum(units_of(line.amount, 2) for line in invoice.lines if line.item != "monthly_fee")
    ledger.add_invoiced(tx, invoice.area, f"{invoice.role}:{invoice.party}", -owed)


def lines_of(tx: Transaction, area: Area, run: Closed, runs: Sequence[Closed]) -> dict[str, list[InvoiceLine]]:
    """By account: the run's postings, summed by local day and cause, and then its monthly fees."""
    earlier = [each.span for each in runs if each.run < run.run]

    @cache
    def place_of(start: int) -> tuple[str, bool]:
        return f"{local_time(start, area.clock.zone):%Y-%m-%d}", any(start in span for span in earlier)

    cents: Counter[tuple[str, str, Any, bool]] = Counter()
    wh: Counter[tuple[str, str, Any, bool]] = Counter()
    for since in range(run.span.start, run.span.end, DAY):
        for posting in ledger.postings_in(tx, area.name, Span(since, since + DAY), run.run):
            day, is_correction = place_of(posting.start)
            account = posting.payer if posting.payee == BALANCING else posting.payee
            key = account, day, posting.cause, is_correction and posting.cause != "clearing"
            cents[key] += posting.gain_cents
            wh[key] += posting.wh

    lines = defaultdict(list)
    for key in sorted(cents):
        account, day, cause, is_correction = key
        if account != CAPACITY and (cents[key] or wh[key]):
            figures = {"mwh": mwh_text(wh[key]), "amount": money_text(cents[key])}
            lines[account].append(InvoiceLine(date=day, item=cause, correction=is_correction, **figures))
    for fee in run.monthly_fees:
        line = InvoiceLine(
            date=fee.month, item="monthly_fee", correction=False, mwh=mwh_text(0), amount=fee.amount
        )
        lines[BRP + fee.brp].append(line)
    return dict(sorted(lines.items()))
