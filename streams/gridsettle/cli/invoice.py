"""gridsettle invoice"""

from functools import partial
from pathlib import Path

import click

from gridsettle.billing.invoicing import issue
from gridsettle.cli import options, report
from gridsettle.formats.invoices import write_invoices
from gridsettle.live.engine import Engine
from gridsettle.model.journal import Closed, Invoice
from gridsettle.model.refusal import Refusal, counted
from gridsettle.store import journal
from gridsettle.store.store import Store


@click.command()
@options.store()
@options.out
@options.areas
def command(store: str, out: Path, area: str | None) -> None:
    """Issue the invoices and credit notes of all closed runs that have none, and write all as CSV and HTML."""
    with Store(store) as opened:
        engine, areas = Engine(opened), opened.read(opened.market).chosen_or_all(area)
        if not opened.read(lambda tx: any(next(journal.entries(tx, Closed, each.name), None) for each in areas)):
            raise Refusal("no span has been closed; run `gridsettle close` first")
        out.mkdir(parents=True, exist_ok=True)
        now = engine.now_ms() // 1000
        new = [invoice for each in areas for invoice in engine.when_settled(partial(issue, area=each, now=now))]
        with opened.reading() as tx:
            write_invoices((invoice for each in areas for invoice in journal.entries(tx, Invoice, each.name)), out)
    if new:
        rows = [(i.reference, i.title, i.role.upper(), i.party, i.run, f"{i.total} {i.currency}") for i in new]
        report.print_table(["Number", "Document", "Role", "Party", "Run", "Owed by party"], rows, labels=4)
    click.echo(f"Issued {counted(len(new), 'new document')}. All that were ever issued are in {out}.")
