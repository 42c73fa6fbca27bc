import sys
import time
from pathlib import Path

import click

from gridsettle.cli import options
from gridsettle.cli.summary import print_summary
from gridsettle.service.exporting import export
from gridsettle.store import periods
from gridsettle.store.store import Store
from gridsettle.writers.results.folder import ResultFiles


@click.command(epilog=options.example("export --store sqlite:///store.db --out results"))
@options.store()
@options.out
@options.formats
@options.span
@click.option("--shadow", default="", metavar="NAME", help="Write the figures of this shadow rule set.")
def command(
    store: str, out: Path, formats: tuple[str, ...], since: str | None, until: str | None, shadow: str
) -> None:
    """Write the latest figures of a store as result files. A running service is not disturbed."""
    with Store(store) as opened, opened.reading() as tx:
        areas = opened.market(tx).areas
        behind = periods.is_behind(tx, areas.values(), int(time.time()))
        with ResultFiles(out, (), formats, areas) as files:
            export(opened, tx, files, since, until, shadow)
    status = print_summary(files, {name: area.currency for name, area in areas.items()})
    if behind:
        click.echo("The store has facts that are not settled yet; a running service does that.", err=True)
    sys.exit(status)
