from dataclasses import replace
from typing import Any

import click

from gridsettle.agents.cluster import Cluster
from gridsettle.analysis.account.statement import books_of
from gridsettle.api.inputs import Subject
from gridsettle.billing.clearing import clear
from gridsettle.cli import kafka_options, options, printing
from gridsettle.cli.event_loop import run_async
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.live.engine import Engine
from gridsettle.model import fields
from gridsettle.model.refusal import Refusal, at_place
from gridsettle.model.units import money_text, to_cents
from gridsettle.service.outside_inputs import look
from gridsettle.settle.clearing import shares
from gridsettle.store.store import Store


@click.command(
    epilog=options.example("account clear --store sqlite:///store.db --from 2025-06-02 --to 2025-06-03 --target 0")
)
@subject
@options.area
@click.option("--target", required=True, metavar="AMOUNT", help="The balance to leave in the account.")
@options.flag("--dry-run", help="Show the shares, and post nothing. Files are always a dry run.")
@options.flag("--force", help="Post it whatever the span lacks. The clearing records what that was.")
@kafka_options.cluster()
@printing.as_json
def command(
    subject: Subject,
    area: str | None,
    target: str,
    dry_run: bool,
    force: bool,
    cluster: Cluster | None,
    as_json: bool,
) -> None:
    """Hand the balance above a target back to the BRPs, pro rata of metered volume, or charge them a deficit."""
    with at_place("--target"):
        target_cents = to_cents(fields.series_value(target))
    if subject.store and not (subject.paths or dry_run):
        result = _post(subject.store, subject, area, target_cents, cluster, force)
    else:
        result = _preview(subject, area, target_cents)
    if as_json:
        printing.print_json(result)
    else:
        click.echo(f"{result['area']}: from a balance of {result['balance']} to {result['target']}")
        printing.print_table(["BRP", "Paid to BRP"], list(result["shares"].items()))
        click.echo(result["outcome"].capitalize() + ".")
    exit_if_waiting(result["waiting_periods"])


def _post(
    url: str, subject: Subject, name: str | None, target_cents: int, cluster: Cluster | None, force: bool
) -> dict[str, Any]:
    if subject.since is None or subject.until is None:
        raise Refusal("a clearing is known by its span, so that it is posted only once: give --from and --to")
    with Store(url) as store:
        engine, market = Engine(store), store.read(store.market)
        area = market.chosen(name)
        span = market.spans(subject.since, subject.until)[area.name]
        unseen, now = run_async(look(engine, cluster)), engine.now_ms() // 1000
        entry, is_new = engine.when_settled(
            lambda tx: clear(tx, store, area, span, target_cents, now, unseen=unseen, force=force)
        )
    for lack in entry.forced_despite if is_new else ():
        click.echo(f"despite: {lack}", err=True)
    posted = "posted as a correction" if entry.corrects else "posted"
    outcome = {"outcome": posted if is_new else "already posted", "waiting_periods": 0}
    return entry.model_dump(include={"area", "balance", "target", "shares"}) | outcome


def _preview(subject: Subject, name: str | None, target_cents: int) -> dict[str, Any]:
    with replace(subject, since=None).opened() as basis:
        area = basis.market.chosen(name)
        books = books_of(basis, area, basis.market.spans(subject.since, subject.until)[area.name])
    handed = shares(books.balance_cents, target_cents, books.metered_wh)
    return {
        "area": area.name,
        "balance": money_text(books.balance_cents),
        "target": money_text(target_cents),
        "shares": {brp: money_text(cents) for brp, cents in handed.items()},
        "outcome": "nothing posted",
        "waiting_periods": books.waiting,
    }
