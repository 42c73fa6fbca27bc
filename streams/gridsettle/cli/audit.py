"""gridsettle audit"""

import sys

import click

from gridsettle.analysis.audit import Audit
from gridsettle.cli import options
from gridsettle.cli.summary import DONE, INCOMPLETE
from gridsettle.model.refusal import counted
from gridsettle.store import periods
from gridsettle.store.store import Store


@click.command()
@options.store()
@options.since
@options.until
@options.areas
def command(store: str, since: str | None, until: str | None, area: str | None) -> None:
    """Recompute a span from the stored facts, and check sums, records, postings and invoices. Changes nothing."""
    status = DONE
    with Store(store) as opened, opened.reading() as tx:
        market = opened.market(tx)
        for each in market.chosen_or_all(area):
            audit, count = Audit(opened, tx, each), 0
            for finding in audit.findings(market.spans(since, until)[each.name]):
                click.echo(f"{each.name}: {finding}")
                status, count = INCOMPLETE, count + 1
            checked = ", ".join(counted(number, noun) for noun, number in audit.checked.items()) or "nothing"
            click.echo(f"{each.name}: checked {checked}; {counted(count, 'difference')}.")
            if unsettled := periods.unsettled(tx, each):
                first = f"{counted(len(unsettled), 'span')}, the first {unsettled[0]}"
                click.echo(
                    f"{each.name}: records were not recomputed where facts are still to be settled: {first}."
                )
    sys.exit(status)
