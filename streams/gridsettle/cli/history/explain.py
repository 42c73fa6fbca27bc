from pathlib import Path

import click

from gridsettle.analysis.explanation import Document, explain, period_at
from gridsettle.cli import inputs, options, printing
from gridsettle.cli.files_or_store import Subject, paths
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import NO_OVERRIDES, Overrides


@click.command(epilog=options.example("explain market --start 2025-06-02T08:00 --brp BRP-01"))
@paths
@inputs.reading
@options.store(required=False)
@options.area
@click.option(
    "--start", required=True, metavar="TIME", help="A time in the period; local, unless it has an offset."
)
@click.option("--brp", metavar="NAME", help="Whose record to explain. Without it, only the prices.")
@options.overrides
@printing.as_json
def command(
    paths: tuple[Path, ...],
    store: str | None,
    area: str | None,
    start: str,
    brp: str | None,
    overrides: Overrides,
    as_json: bool,
) -> None:
    """Show how a period's prices and a BRP's record came about, from a market's files or from a store."""
    if not paths and overrides != NO_OVERRIDES:
        raise Refusal("a store's records are explained by its own rules; --rules and --set are for files")
    with Subject(paths, store, None, None).opened(overrides) as basis:
        chosen = basis.market.chosen(area)
        document = explain(basis, chosen, period_at(chosen, start), brp)
    if as_json:
        printing.print_json(document)
    else:
        _print(document, brp)


def _print(document: Document, brp: str | None) -> None:
    rules, waiting = document["rules"], document["waiting"]
    system = f"the system is {direction}" if (direction := document["direction"]) else "the direction is not known"
    state = f"waits: {waiting['detail']}" if waiting else system
    click.echo(f"{document['area']}, {document['start']}, in {document['currency']}: {state}")
    click.echo(f"Rules: {rules['name']} {rules['version']}. {rules['title']}")
    if document["stale"]:
        click.echo("The facts have changed since the last revision. This is what they give now.")
    if document["bids"]:
        click.echo()
        printing.print_records(
            [bid | {"sets_price": "yes" * bid["sets_price"]} for bid in document["bids"]], labels=2
        )
    click.echo()
    for price in document["prices"]:
        _print_working(price["name"], price["formula"], price["numbers"], price["exact"], price["rounded"])
    _print_revisions(document["price_revisions"])
    for record in document["records"]:
        counts = f"{record['missing_meters']} meters missing, {record['estimated_meters']} estimated"
        click.echo(f"\n{brp}, {record['portfolio']} portfolio: {counts}")
        printing.print_records(record["schedules"], labels=3)
        for step in record["steps"]:
            _print_working(*step.values())
        _print_revisions(record["revisions"])


def _print_working(*sides: str) -> None:
    click.echo("  " + " = ".join(dict.fromkeys(sides)))


def _print_revisions(revisions: list[Document]) -> None:
    for each in revisions:
        changes = ", ".join(f"{name} {old} to {new}" for name, (old, new) in each["changes"].items())
        what = "first published" if each["revision"] == 1 else "withdrawn" if each["withdrawn"] else changes
        click.echo(f"  revision {each['revision']}, {each['revised_at']}, {each['status']}: {what or 'no change'}")
