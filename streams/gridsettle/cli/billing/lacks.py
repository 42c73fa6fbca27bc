import sys

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.billing.dismissing import chosen, dismiss, withdraw_vanished
from gridsettle.billing.lacks import lacking, lines_of
from gridsettle.cli import kafka_options, options, printing
from gridsettle.cli.event_loop import run_async
from gridsettle.cli.main import DONE, INCOMPLETE
from gridsettle.live.engine import Engine
from gridsettle.model.lacks import Lack
from gridsettle.model.refusal import Refusal, counted, printable, quoted
from gridsettle.service.outside_inputs import look
from gridsettle.store.sql import Transaction
from gridsettle.store.store import Store


@click.command(epilog=options.example("lacks --store sqlite:///store.db --from 2025-06-02 --to 2025-06-03"))
@options.store()
@options.span
@options.areas
@kafka_options.cluster()
@options.repeated(
    "--dismiss", "dismissed", metavar="ID", help="Let this item, or all of a kind, pass. May be repeated."
)
@click.option("--reason", metavar="TEXT", help="Why. It goes into the journal.")
@options.repeated(
    "--withdraw", "withdrawn", metavar="ID", help="Take this item's vanished rows out of the figures."
)
@printing.as_json
def command(
    store: str,
    since: str | None,
    until: str | None,
    area: str | None,
    cluster: Cluster | None,
    dismissed: tuple[str, ...],
    reason: str | None,
    withdrawn: tuple[str, ...],
    as_json: bool,
) -> None:
    """Say what a span lacks before it can be closed, cleared or purged, and what to do about each item."""
    if bool(dismissed) != bool(reason := printable(reason or "").strip()):
        raise Refusal("--dismiss and --reason go together: the journal keeps why an item was let pass")
    with Store(store) as opened:
        engine, market = Engine(opened), opened.read(opened.market)
        areas, spans = market.chosen_or_all(area), market.spans(since, until)
        unseen, now = run_async(look(engine, cluster)), engine.now_ms() // 1000

        def find(tx: Transaction) -> dict[str, list[Lack]]:
            return {each.name: lacking(tx, opened, each, spans[each.name], now, unseen) for each in areas}

        def answer(tx: Transaction) -> list[str]:
            found, done = find(tx), []
            for name in (*dismissed, *withdrawn):
                if not any(chosen(lacks, [name]) for lacks in found.values()):
                    raise Refusal(f"the span lacks no item {quoted(name)}; `gridsettle lacks` lists what it does")
            for each in areas:
                passing, going = (chosen(found[each.name], names) for names in (dismissed, withdrawn))
                dismiss(tx, opened, each, passing, reason, now)
                count = withdraw_vanished(tx, engine, each, going, unseen)
                done += [f"{each.name}: dismissed {counted(len(passing), 'item')}."] * bool(passing)
                done += [f"{each.name}: withdrew {counted(count, 'row')}."] * bool(going)
            return done

        for line in engine.when_settled(answer) if dismissed or withdrawn else ():
            click.echo(line, err=as_json)
        found = engine.when_settled(find)
    if as_json:
        printing.print_json(
            {"items": [{"area": name} | lack.document() for name in found for lack in found[name]]}
        )
    for name, lacks in {} if as_json else found.items():
        click.echo("\n".join([f"{name} lacks:", *lines_of(lacks)]) if lacks else f"{name} lacks nothing.")
    sys.exit(INCOMPLETE if any(found.values()) and not (dismissed or withdrawn) else DONE)
