import json
from functools import partial
from pathlib import Path

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.billing.invoicing import issue, recover
from gridsettle.cli import kafka_options, options, printing
from gridsettle.cli.event_loop import run_async
from gridsettle.live.engine import Engine
from gridsettle.live.fact_source import origin_of
from gridsettle.model.journal import Closed, Invoice
from gridsettle.model.refusal import Refusal, counted
from gridsettle.rules.area import Area
from gridsettle.service.outside_inputs import check_published, publish_decisions
from gridsettle.store import journal, settings
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store
from gridsettle.writers.invoices.folder import check_unused, numbered_after, read_invoice, write_invoices

_LAST_FOLDER = "invoice folder"


@click.command(epilog=options.example("invoice --store sqlite:///store.db --out invoices"))
@options.store()
@options.out
@options.areas
@kafka_options.cluster()
@options.flag(
    "--recover", "recovering", help="After a restore: first take in the documents in --out that the store lacks."
)
def command(store: str, out: Path, area: str | None, cluster: Cluster | None, recovering: bool) -> None:
    """Issue the invoices and credit notes of all closed runs that have none, and write all as CSV and HTML."""
    with Store(store) as opened:
        engine, areas = Engine(opened), opened.read(opened.market).chosen_or_all(area)
        has_run = opened.read(lambda tx: any(next(journal.entries(tx, Closed, each.name), None) for each in areas))
        if not has_run and not recovering:
            raise Refusal("no span has been closed; run `gridsettle close` first")
        uses_kafka = bool(cluster or opened.read(origin_of).prefix)
        if uses_kafka:
            run_async(check_published(engine, cluster))
        out.mkdir(parents=True, exist_ok=True)
        new, recovered = engine.when_settled(partial(_issue_all, engine, areas, out, recovering))
        is_published = not uses_kafka or run_async(publish_decisions(engine, cluster))
        with opened.reading() as tx:
            write_invoices((invoice for each in areas for invoice in journal.entries(tx, Invoice, each.name)), out)
            unknown = [path for each in areas for path in _unknown(tx, each, out)]
    if new:
        rows = [(i.reference, i.title, i.role.upper(), i.party, i.run, f"{i.total} {i.currency}") for i in new]
        printing.print_table(["Number", "Document", "Role", "Party", "Run", "Owed by party"], rows, labels=4)
    if recovered:
        click.echo(f"Recovered {counted(recovered, 'document')}.")
    click.echo(f"Issued {counted(len(new), 'new document')}. All that were ever issued are in {out}.")
    if unknown:
        lacks = f"{counted(len(unknown), 'document')} in {out}, from {unknown[0].name} on"
        click.echo(f"Warning: this store does not know {lacks}. If it was restored, use --recover.", err=True)
    if not is_published:
        click.echo(
            "Warning: the documents are not on the Kafka topics yet, so a rebuild would lack them. "
            "Start a worker, or run this again with --broker, before you send them out.",
            err=True,
        )


def _issue_all(
    engine: Engine, areas: list[Area], out: Path, recovering: bool, tx: Transaction
) -> tuple[list[Invoice], int]:
    """No number is used if a folder already has it for another document."""
    last, new, recovered = Path(json.loads(settings.get(tx, _LAST_FOLDER) or json.dumps(str(out)))), [], 0
    for area in areas:
        if recovering:
            lost = [read_invoice(path, area) for path in _unknown(tx, area, out)]
            recover(tx, area, lost)
            recovered += len(lost)
        new += issue(tx, area, engine.now_ms() // 1000)
        check_unused(journal.entries(tx, Invoice, area.name), out)
    check_unused(new, last)
    settings.put(tx, _LAST_FOLDER, json.dumps(str(out.resolve())))
    return new, recovered


def _unknown(tx: Transaction, area: Area, out: Path) -> list[Path]:
    return numbered_after(sum(1 for _ in journal.entries(tx, Invoice, area.name)), area, out)
