import asyncio
import json
import os
import sys
import tomllib
import uuid
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.cli import kafka_options, options
from gridsettle.cli.event_loop import run_async
from gridsettle.cli.summary import print_summary
from gridsettle.live.engine import Engine
from gridsettle.live.settling import Settled
from gridsettle.model.periods import HOUR, Span, midnight, moment_of
from gridsettle.model.records import ACCOUNT, PRICES
from gridsettle.rules.market import market_from
from gridsettle.service.demo import Playback, SkippingClock
from gridsettle.service.exporting import export
from gridsettle.service.serving import Options, Service
from gridsettle.simulate.market import Simulation
from gridsettle.store.store import Store
from gridsettle.web.access import OPERATOR_VARIABLE, Tokens
from gridsettle.web.server import DEFAULT_ADDRESS, Address
from gridsettle.writers.results.folder import ResultFiles

_PERIODS_A_DAY = 96
# The store is on a temporary disk, so even a demo that is watched must stop growing.
_MOST_PERIODS = 3000
_HEADINGS = ("Period", "System", "Up MWh", "Down MWh", "Short pays", "Long gets", "Account")
_LINE = "{:<20}  {:<9}{:>11}{:>11}{:>12}{:>12}{:>12}"


@click.command(epilog=options.example("demo --watch"))
@click.option(
    "--periods",
    metavar="N",
    type=click.IntRange(1, _MOST_PERIODS),
    help=f"Stop after N periods. By default {_PERIODS_A_DAY}, and {_MOST_PERIODS} with --watch.",
)
@options.flag("--watch", help="Serve the live page, go on slowly, and stay up until Ctrl-C.")
@click.option(
    "--http", metavar="HOST:PORT", help=f"Where to serve the page and the API. With --watch, {DEFAULT_ADDRESS}."
)
@options.folder("--out", default="demo-results", help="The folder for the result files.")
# Topics of its own keep simulated facts away from a real service on the same broker.
@kafka_options.cluster(prefix=f"gridsettle-demo-{uuid.uuid4().hex[:6]}")
def command(periods: int | None, watch: bool, http: str | None, out: Path, cluster: Cluster | None) -> None:
    """Settle a simulated market live, with no set-up. With --broker, the facts go through Kafka."""
    address = Address.parse(http or DEFAULT_ADDRESS) if http or watch else None
    tokens = Tokens.read(None, os.environ.get(OPERATOR_VARIABLE))
    simulation, periods = Simulation(), periods or (_MOST_PERIODS if watch else _PERIODS_A_DAY)
    with TemporaryDirectory() as scratch, ResultFiles(out) as files:
        market = market_from(tomllib.loads(simulation.market_toml()), "the demo", Path())
        (area,) = market.areas.values()
        first = midnight(simulation.first_day, area.clock.zone)
        span, clock = Span(first, first + periods * area.calendar.seconds_at(first)), SkippingClock(first)
        with Store(f"sqlite:///{scratch}/demo.db", create=True) as store:
            service = Service(Engine(store, clock.now_ms), Options(market, cluster, http=address, tokens=tokens))
            service.worker.on_settled.append(partial(_show, service if watch else None))

            async def play() -> None:
                through = f", through the topics {cluster.prefix}.* at {cluster.address}" if cluster else ""
                size = f"{simulation.meters} simulated meters of {simulation.brps} BRPs"
                click.echo(f"Settling {size} in {area.name}{through}")
                if service.url:
                    click.echo(f"The page is at {service.url}" + " (Ctrl-C stops the demo)" * watch)
                click.echo(_LINE.format(*_HEADINGS))
                await Playback(simulation, Path(scratch) / "market", area, span, watch).play(
                    service, cluster, clock
                )
                if watch:
                    click.echo(f"That was the last period. The page stays at {service.url}")
                    await asyncio.Event().wait()

            run_async(service.run(play))
            store.read(partial(export, store, files=files))
    click.echo()
    sys.exit(print_summary(files, {area.name: area.currency}))


def _show(watched: Service | None, settled: Settled) -> None:
    prices, accounts = (
        {message.id: json.loads(message.payload) for message in settled.published if message.topic == kind.name}
        for kind in (PRICES, ACCOUNT)
    )
    for identity, price in prices.items():
        figures = (
            price[name] or "" for name in ("start", "direction", "up_mwh", "down_mwh", "price_short", "price_long")
        )
        click.echo(_LINE.format(*figures, accounts.get(identity, {}).get("balance", "")))
        # The address must not scroll out of sight.
        if watched and moment_of(price["start"]) % (4 * HOUR) == 0:
            click.echo(f"The page is at {watched.url}")
