import click

from gridsettle.agents.cluster import Cluster
from gridsettle.billing.closing import close
from gridsettle.cli import kafka_options, options
from gridsettle.cli.event_loop import run_async
from gridsettle.live.engine import Engine
from gridsettle.model.journal import Closed
from gridsettle.model.refusal import Refusal
from gridsettle.service.outside_inputs import look
from gridsettle.settle.unplaced_meters import unplaced_warnings
from gridsettle.store import sums
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


@click.command(epilog=options.example("close --store sqlite:///store.db --from 2025-06-02 --to 2025-06-03"))
@options.store()
@options.span
@options.areas
@kafka_options.cluster()
@options.flag("--force", help="Close the span whatever it lacks. The run records what that was.")
def command(
    store: str, since: str | None, until: str | None, area: str | None, cluster: Cluster | None, force: bool
) -> None:
    """Make a span final, as a run to invoice. Closing it again after corrections makes a correction run."""
    if since is None or until is None:
        raise Refusal("give the span to close with --from and --to")
    with Store(store) as opened:
        engine, market = Engine(opened), opened.read(opened.market)
        areas, spans = market.chosen_or_all(area), market.spans(since, until)
        unseen = run_async(look(engine, cluster, recall_broker=False))

        def close_all(tx: Transaction) -> list[Closed | None]:
            now = engine.now_ms() // 1000
            return [close(tx, opened, each, spans[each.name], now, unseen=unseen, force=force) for each in areas]

        runs = engine.when_settled(close_all)
        with opened.reading() as tx:
            for each, run in zip(areas, runs, strict=True):
                if run:
                    for warning in unplaced_warnings(each, run.span, *sums.steps_of(tx, each.name, run.span)):
                        click.echo(f"Warning: {warning}", err=True)
    for each, run in zip(areas, runs, strict=True):
        outcome = f"is final as run {run.run}" if run else "has nothing new to make final"
        click.echo(f"{each.name}: {spans[each.name]} {outcome}.")
        for lack in run.forced_despite if run else ():
            click.echo(f"  despite: {lack}")
