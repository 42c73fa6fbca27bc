import asyncio
import os
import time
from functools import partial
from pathlib import Path

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.cli import kafka_options, logs, options
from gridsettle.cli.event_loop import run_async
from gridsettle.feeds.feed import Feed, feed_of
from gridsettle.live.engine import Engine
from gridsettle.model.periods import parse_time
from gridsettle.model.refusal import Refusal, at_place
from gridsettle.rules.market import MARKET_FILE, load_market
from gridsettle.service.following.market import check_fit, market_to_follow
from gridsettle.service.following.polling import Following, askers_to_follow
from gridsettle.service.serving import Options, Service
from gridsettle.store.store import Store
from gridsettle.web.access import OPERATOR_VARIABLE, Tokens
from gridsettle.web.server import DEFAULT_ADDRESS, Address


@click.command(
    epilog=options.example("serve --market market/market.toml --store sqlite:///store.db --inbox market")
)
@click.option(
    "--market",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="The market.toml. With --follow it may be left out, and the published prices then count.",
)
@options.store(required=False)
@kafka_options.cluster()
@options.folder("--inbox", help="Without --broker: the folder to take files from.")
@options.repeated(
    "--follow", metavar="AREA", help="Keep taking this area's prices from its operator. May be repeated."
)
@click.option(
    "--follow-from", metavar="TIME", help="The first date or time to take. By default the start of the month."
)
@click.option(
    "--poll",
    default=120.0,
    metavar="SECONDS",
    type=click.FloatRange(0.05, 86_400),
    help="The time between two polls.",
)
@options.source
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
    market: Path | None,
    store: str | None,
    cluster: Cluster | None,
    inbox: Path | None,
    follow: tuple[str, ...],
    follow_from: str | None,
    poll: float,
    source: str | None,
    http: str,
    coalesce: float,
    keep_readings: int | None,
    tokens: Path | None,
    restate: bool,
) -> None:
    """Run the live service, on Kafka or on an inbox folder. SIGTERM or Ctrl-C stops it cleanly.

    It needs --market and --store, unless it follows an area: the store is then gridsettle-AREA.db, here.
    """
    if cluster and inbox:
        raise Refusal("--inbox is for a service without --broker; send files to Kafka with `gridsettle publish`")
    askers = askers_to_follow(feed_of(area, source) for area in follow)
    feeds = [each.feed for each in askers]
    for name, value in {"--market": market, "--store": store}.items():
        if value is None and not feeds:
            raise click.MissingParameter(param_hint=repr(name), param_type="option")
    if follow_from and not feeds:
        raise Refusal("--follow-from goes with --follow AREA")
    if store is None:
        store = f"sqlite:///gridsettle-{'-'.join(sorted(feed.area for feed in feeds))}.db"
    if market is None and inbox and (inbox / MARKET_FILE).is_file():
        market = inbox
    given = market and load_market([market / MARKET_FILE if market.is_dir() else market])
    following = [Following(each, _since(follow_from, each.feed), poll) for each in askers]
    if given:
        check_fit(given, feeds)
    address, holders = Address.parse(http), Tokens.read(tokens, os.environ.get(OPERATOR_VARIABLE))
    address.check(holders)
    with Store(store, create=True) as opened:
        opened.database.claim()
        areas = given or opened.read(partial(market_to_follow, opened, feeds))
        settings = Options(areas, cluster, inbox, address, coalesce, restate, keep_readings, holders, following)
        service = Service(Engine(opened), settings)

        async def announce_and_stay() -> None:
            origin = f"Kafka at {cluster.address}" if cluster else inbox or "no inbox"
            for feed in feeds:
                how = f"from {feed.source.title} into {opened.name}, under {areas.areas[feed.area].rule_names}"
                click.echo(f"Following {feed.area} {how}. {feed.source.credit}")
            click.echo(f"Settling {', '.join(areas.areas)} from {origin}; serving {service.url}")
            await asyncio.Event().wait()

        run_async(service.run(announce_and_stay))


def _since(text: str | None, feed: Feed) -> int | None:
    if not text:
        return None
    with at_place("--follow-from"):
        if (since := feed.clock.start(parse_time(text))) > time.time():
            raise ValueError(f"{text} has not come yet")
    return since - since % feed.period_seconds
