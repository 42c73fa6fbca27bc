import sys

import click

from gridsettle.cli import options
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.live.engine import Engine
from gridsettle.live.estimating import estimate
from gridsettle.model.refusal import counted
from gridsettle.store.store import Store


@click.command(epilog=options.example("estimate --store sqlite:///store.db --from 2025-06-02 --to 2025-06-03"))
@options.store()
@options.span
@options.areas
def command(store: str, since: str | None, until: str | None, area: str | None) -> None:
    """Fill in missing readings from the same meter's like day. A real reading replaces its estimate."""
    status = DONE
    with Store(store) as opened:
        engine, market = Engine(opened), opened.read(opened.market)
        for each in market.chosen_or_all(area):
            filled, left = estimate(engine, each, market.spans(since, until)[each.name])
            click.echo(f"{each.name}: estimated {counted(filled, 'reading')}; {left:,} without a like day.")
            status = INCOMPLETE if left else status
        engine.when_settled(lambda _: None)
    sys.exit(status)
