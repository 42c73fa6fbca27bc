"""gridsettle close"""

import asyncio
import time

import click

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.billing.closing import close
from gridsettle.cli import kafka_options, options
from gridsettle.cli.running import run_async
from gridsettle.live.engine import Engine
from gridsettle.model.facts import TABLES
from gridsettle.model.journal import Closed
from gridsettle.model.refusal import Refusal, counted
from gridsettle.store import sources
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store

_CATCHING_UP_SECONDS = 5


@click.command()
@options.store()
@options.since
@options.until
@options.areas
@kafka_options.cluster()
@click.option("--force", is_flag=True, help="Close the span whatever it lacks. The run records what that was.")
def command(
    store: str, since: str | None, until: str | None, area: str | None, cluster: Cluster | None, force: bool
) -> None:
    """Make a span final, as a run to invoice. Closing it again after corrections makes a correction run."""
    if since is None or until is None:
        raise Refusal("give the span to close with --from and --to")
    with Store(store) as opened:
        engine, market = Engine(opened), opened.read(opened.market)
        areas, spans = market.chosen_or_all(area), market.spans(since, until)
        behind = run_async(_behind(opened, cluster))

        def close_all(tx: Transaction) -> list[Closed | None]:
            days, now = opened.days(tx), engine.now_ms() // 1000
            return [close(tx, days, each, spans[each.name], now, behind=behind, force=force) for each in areas]

        runs = engine.when_settled(close_all)
    for each, run in zip(areas, runs, strict=True):
        outcome = f"is final as run {run.run}" if run else "has nothing new to make final"
        click.echo(f"{each.name}: {spans[each.name]} {outcome}.")
        for lack in run.forced_despite if run else ():
            click.echo(f"  despite: {lack}")


async def _behind(store: Store, cluster: Cluster | None) -> list[str]:
    """What the topics held when the close was asked for, and the workers have still not applied."""
    if cluster is None:
        uses_kafka = bool(store.read(sources.offsets))
        return ["no --broker, so no telling whether the workers have caught up with the topics"] * uses_kafka
    partitions = await cluster.prepare(PATIENCE_SECONDS)
    async with cluster.consumer() as consumer:
        ends = await consumer.end_offsets([partition for table in TABLES for partition in partitions[table]])
    if foreign := sorted(store.read(sources.offsets).keys() - ends.keys()):
        raise Refusal(f"--prefix: this store takes its facts from {foreign[0][0]}, not from {cluster.prefix}.*")
    deadline = time.monotonic() + _CATCHING_UP_SECONDS
    while True:
        applied = store.read(sources.offsets)
        if not (left := sum(max(end - applied.get(partition, 0), 0) for partition, end in ends.items())):
            return []
        if time.monotonic() > deadline:
            return [f"the workers are {counted(left, 'message')} behind the topics"]
        await asyncio.sleep(0.1)
