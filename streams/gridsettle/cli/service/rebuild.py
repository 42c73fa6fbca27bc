import click

from gridsettle.agents.cluster import PATIENCE_SECONDS, Cluster
from gridsettle.agents.lag_watch import Watch
from gridsettle.agents.outbox import Outbox
from gridsettle.cli import kafka_options, options
from gridsettle.cli.event_loop import run_async
from gridsettle.live.engine import Engine
from gridsettle.live.worker import Worker
from gridsettle.model.refusal import counted
from gridsettle.service.rebuild import Rebuild
from gridsettle.store import sources
from gridsettle.store.store import Store


@click.command(epilog=options.example("rebuild --store sqlite:///store.db --broker 127.0.0.1:9092"))
@options.store()
@kafka_options.cluster(required=True)
def command(store: str, cluster: Cluster) -> None:
    """Fill an empty store, or one restored from a backup, from the topics. Stop all workers first."""
    with Store(store, create=True) as opened:
        opened.database.claim()
        revised = run_async(_rebuild(cluster, Worker(Engine(opened), 0)))
        applied = sum(opened.read(sources.offsets).values())
    click.echo(f"Rebuilt from {counted(applied, 'input message')}; {counted(revised, 'new revision')} published.")


async def _rebuild(cluster: Cluster, worker: Worker) -> int:
    revised: list[int] = []
    worker.on_settled.append(lambda settled: revised.append(len(settled.published)))
    partitions = await cluster.prepare(PATIENCE_SECONDS)
    async with Watch(cluster, partitions, worker) as watch, Outbox(cluster, partitions, worker) as outbox:
        await Rebuild(cluster, outbox.topics, worker, watch).run(None)
        await worker.settle()
        await outbox.send()
    return sum(revised)
