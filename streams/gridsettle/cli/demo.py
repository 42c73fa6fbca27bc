"""gridsettle demo"""

import json
import sys
import uuid
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.cli import kafka_options
from gridsettle.cli.running import run_async
from gridsettle.cli.summary import print_summary
from gridsettle.formats.feed import feed
from gridsettle.formats.results import ResultFiles
from gridsettle.formats.sources import Sources
from gridsettle.live.engine import Engine
from gridsettle.live.settling import Settled
from gridsettle.model.periods import Span, midnight
from gridsettle.model.records import ACCOUNT, PRICES
from gridsettle.rules.market import load_market
from gridsettle.service.demo import SkippingClock, play
from gridsettle.service.exporting import export
from gridsettle.service.serving import Options, Service
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation
from gridsettle.store.store import Store

_PERIODS_A_DAY = 96
_PAUSE_SECONDS = 0.04
_LINE = "{:<20}  {:<9}{:>11}{:>11}{:>12}{:>12}{:>12}"


@click.command()
@click.option(
    "--periods", default=_PERIODS_A_DAY, metavar="N", type=click.IntRange(1, 3000), help="Stop after N periods."
)
@click.option(
    "--out",
    default="demo-results",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the result files.",
)
# Topics of its own keep simulated facts away from a real service on the same broker.
@kafka_options.cluster(prefix=f"gridsettle-demo-{uuid.uuid4().hex[:6]}")
def command(periods: int, out: Path, cluster: Cluster | None) -> None:
    """Settle a simulated market live, with no set-up. With --broker, the facts go through Kafka."""
    simulation = Simulation(days=-(-periods // _PERIODS_A_DAY))
    with TemporaryDirectory() as scratch, ResultFiles(out) as files:
        sources = Sources(write_folder(simulation, Path(scratch), "parquet"))
        market = load_market(sources.market_files)
        (area,) = market.areas.values()
        first = midnight(simulation.first_day, area.clock.zone)
        span, clock = Span(first, first + periods * area.period_seconds), SkippingClock(first)
        through = f", through the topics {cluster.prefix}.* at {cluster.address}" if cluster else ""
        click.echo(
            f"Settling {simulation.meters} simulated meters of {simulation.brps} BRPs in {area.name}{through}"
        )
        click.echo(_LINE.format("Period", "System", "Up MWh", "Down MWh", "Short pays", "Long gets", "Account"))
        with Store(f"sqlite:///{scratch}/demo.db", create=True) as store:
            service = Service(Engine(store, clock.now_ms), Options(market, cluster))
            service.worker.on_settled.append(_show)
            facts = feed(sources, market, runs=False)
            run_async(
                service.run(
                    partial(play, service, cluster, clock, facts, span, area.period_seconds, _PAUSE_SECONDS)
                )
            )
            store.read(partial(export, store, files=files))
    click.echo()
    sys.exit(print_summary(files, {area.name: area.currency}))


def _show(settled: Settled) -> None:
    prices, accounts = (
        {message.id: json.loads(message.payload) for message in settled.published if message.topic == kind.name}
        for kind in (PRICES, ACCOUNT)
    )
    for identity, price in prices.items():
        figures = (
            price[name] for name in ("start", "direction", "up_mwh", "down_mwh", "price_short", "price_long")
        )
        click.echo(_LINE.format(*figures, accounts.get(identity, {}).get("balance", "")))
