import asyncio
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import attrgetter
from pathlib import Path

import click
from aiokafka.errors import KafkaError

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.agents.sending import send_facts
from gridsettle.cli import inputs, kafka_options, options
from gridsettle.cli.event_loop import quieten_libraries
from gridsettle.model.refusal import counted
from gridsettle.readers.as_messages import Outgoing, feed
from gridsettle.readers.checked_facts import checked
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.tables.marks import marks_in
from gridsettle.rules.market import load_market


@click.command(epilog=options.example("publish market --broker 127.0.0.1:9092"))
@inputs.paths
@kafka_options.cluster(required=True)
@click.option(
    "--speed",
    metavar="X",
    type=click.FloatRange(0, min_open=True),
    help="Send each fact when it would have been known, X times as fast as it happened.",
)
def command(paths: tuple[Path, ...], cluster: Cluster, speed: float | None) -> None:
    """Send files to the input topics. Nothing is sent unless every file is good."""
    sources = inputs.subject_of(paths).sources("publish")
    market = load_market(sources.market_files) if sources.market_files else None
    tables = {sheet.table for sheet, _ in checked(sources, MarketClocks(market, strict=False)) if sheet.cells}
    tables.update(table for grid in sources.marks for table, _, _ in marks_in(grid, market))
    quieten_libraries()
    try:
        sent = asyncio.run(_publish(cluster, tables, feed(sources, market, runs=speed is None), speed))
    except KafkaError as error:
        raise click.ClickException(f"not all was sent: {error}. It is safe to publish the files again") from None
    for table, count in sent.items():
        click.echo(f"{cluster.topic(table)}: {counted(count, 'message')}")


async def _publish(
    cluster: Cluster, tables: set[str], facts: Iterable[Outgoing], speed: float | None
) -> Counter[str]:
    sent: Counter[str] = Counter()

    def counting(some: Iterable[Outgoing]) -> Iterator[tuple[str, str, bytes]]:
        for fact in some:
            sent[fact.table] += 1
            yield fact.table, fact.key, fact.sent

    await cluster.prepare(PATIENCE_SECONDS, tables, write=tables)
    async with cluster.producer() as producer:
        if speed is None:
            await send_facts(cluster, producer, counting(facts))
            return sent
        in_order = sorted(facts, key=attrgetter("due"))
        first, began = next((fact.due for fact in in_order if fact.due), 0), time.monotonic()
        for due, group in groupby(in_order, attrgetter("due")):
            await asyncio.sleep((due - first) / speed - (time.monotonic() - began))
            await send_facts(cluster, producer, counting(group))
    return sent
