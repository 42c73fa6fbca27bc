import asyncio
import os
from pathlib import Path

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.cli import kafka_options, logs, options
from gridsettle.cli.event_loop import run_async
from gridsettle.live.engine import Engine
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import MARKET_FILE, load_market
from gridsettle.service.serving import Options, Service
from gridsettle.store.store import Store
from gridsettle.web.access import OPERATOR_VARIABLE, Tokens
from gridsettle.web.server import DEFAULT_ADDRESS, Address


@click.command(
    epilog=options.example("serve --market market/market.toml --store sqlite:///store.db --inbox market")
)
@click.option("--market", required=True, metavar="FILE", type=click.Path(path_type=Path), help="The market.toml.")
@options.store()
@kafka_options.cluster()
@options.folder("--inbox", help="Without --broker: the folder to take files from.")
@click.option(
    "--http", default=DEFAULT_ADDRESS, metavar="HOST:PORT", help="Where to serve; port 0 picks a free one."
)
@click.option(
    "--coalesce",
    default=Options.coalesce_seconds,
    metavar="SECONDS",
    type=click.FloatRange(0, 3600),
    help="How long changes gather before their periods are settled.",
)
@click.option(
    "--keep-readings",
    metavar="DAYS",
    type=click.IntRange(0),
    help="Purge the readings of closed days once they are this old. By default they are kept.",
)
@options.file("--tokens", help=f"Who may use HTTP. Off loopback, this or {OPERATOR_VARIABLE} is needed.")
@options.flag("--restate", help="Let changed rules revise periods that are already settled.")
@logs.level_option
def command(
    market: Path,
    store: str,
    cluster: Cluster | None,
    inbox: Path | None,
    http: str,
    coalesce: float,
    keep_readings: int | None,
    tokens: Path | None,
    restate: bool,
) -> None:
    """Run the live service, on Kafka or on an inbox folder. SIGTERM or Ctrl-C stops it cleanly."""
    if cluster and inbox:
        raise Refusal("--inbox is for a service without --broker; send files to Kafka with `gridsettle publish`")
    areas = load_market([market / MARKET_FILE if market.is_dir() else market])
    address, holders = Address.parse(http), Tokens.read(tokens, os.environ.get(OPERATOR_VARIABLE))
    address.check(holders)
    settings = Options(areas, cluster, inbox, address, coalesce, restate, keep_readings, holders)
    with Store(store, create=True) as opened:
        opened.database.claim()
        service = Service(Engine(opened), settings)

        async def announce_and_stay() -> None:
            source = f"Kafka at {cluster.address}" if cluster else inbox or "no inbox"
            click.echo(f"Settling {', '.join(areas.areas)} from {source}; serving {service.url}")
            await asyncio.Event().wait()

        run_async(service.run(announce_and_stay))
