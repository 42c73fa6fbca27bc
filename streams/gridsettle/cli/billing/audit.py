import sys
from collections.abc import Mapping

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.analysis.audit import Audit
from gridsettle.cli import kafka_options, options
from gridsettle.cli.event_loop import run_async
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.live.upgrading import awaiting, upgrade
from gridsettle.model.refusal import counted
from gridsettle.service.topic_audit import TopicAudit
from gridsettle.store import periods
from gridsettle.store.store import Store


@click.command(epilog=options.example("audit --store sqlite:///store.db"))
@options.store()
@options.span
@options.areas
@kafka_options.cluster()
def command(store: str, since: str | None, until: str | None, area: str | None, cluster: Cluster | None) -> None:
    """Recompute a span from the stored facts, and check sums, records, postings and invoices. Changes nothing.

    With --broker, also check the whole store against the topics.
    """
    status = DONE
    with Store(store) as opened:
        upgrade(opened)
        with opened.reading() as tx:
            market = opened.market(tx)
            for each in market.chosen_or_all(area):
                audit, count, span = Audit(opened, tx, each), 0, market.spans(since, until)[each.name]
                for finding in audit.findings(span):
                    click.echo(f"{each.name}: {finding}")
                    status, count = INCOMPLETE, count + 1
                click.echo(f"{each.name}: {_tally(audit.checked, count)}")
                for line in awaiting(tx, each, span):
                    click.echo(f"{each.name}: {line}.")
                if unsettled := periods.unsettled(tx, each):
                    first = f"{counted(len(unsettled), 'span')}, the first {unsettled[0]}"
                    click.echo(
                        f"{each.name}: records were not recomputed where facts are still to be settled: {first}."
                    )
        if cluster and run_async(_audit_topics(opened, cluster)):
            status = INCOMPLETE
    sys.exit(status)


async def _audit_topics(store: Store, cluster: Cluster) -> int:
    audit, count = TopicAudit(store, cluster), 0
    async for finding in audit.findings():
        click.echo(f"{cluster.prefix}.*: {finding}")
        count += 1
    click.echo(f"{cluster.prefix}.*: {_tally(audit.checked, count)}")
    if audit.unsent:
        click.echo(f"{cluster.prefix}.*: {counted(audit.unsent, 'message')} still to be sent by a worker.")
    return count


def _tally(checked: Mapping[str, int], differences: int) -> str:
    what = ", ".join(counted(number, noun) for noun, number in checked.items()) or "nothing"
    return f"checked {what}; {counted(differences, 'difference')}."
