from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import click

from gridsettle.analysis.account.statement import STEPS, books_of, statement
from gridsettle.api.inputs import Subject
from gridsettle.cli import options, printing
from gridsettle.cli.inputs import subject
from gridsettle.cli.summary import show_areas
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import NO_OVERRIDES, Overrides


@click.command(epilog=options.example("account statement market --by day"))
@subject
@options.overrides
@click.option("--by", "step", default="month", type=click.Choice(list(STEPS)), help="What each line covers.")
@printing.as_json
def command(subject: Subject, overrides: Overrides, step: str, as_json: bool) -> None:
    """The opening balance, what came in and went out, and the closing balance; also summed by coupling."""
    if not subject.paths and overrides != NO_OVERRIDES:
        raise Refusal("a store's statement is its ledger, which --rules and --set cannot change; use `compare`")
    # What came before the span makes the opening balance.
    with replace(subject, since=None).opened(overrides) as basis:
        spans = basis.market.spans(subject.since, subject.until)
        areas = [(basis.market.areas[name], span) for name, span in spans.items()]
        accounts = {area.name: (books_of(basis, area, span), area, span) for area, span in areas}
    statements = [{"area": name} | statement([account], step) for name, account in accounts.items()]
    couplings = [
        {"coupling": name, "areas": list(own)} | statement([accounts[area] for area in own], step)
        for name, own in basis.market.couplings.items()
    ]
    show_areas(statements, as_json, lambda each: _print(each, step), couplings)


def _print(area: Mapping[str, Any], step: str) -> None:
    whose = area.get("area") or f"The coupling {area['coupling']} ({' + '.join(area['areas'])})"
    click.echo(f"{whose}, in {area['currency']}. Opening balance: {area['opening_balance']}")
    total = {step: "Total"} | area["total"] | {"balance": area["closing_balance"]}
    printing.print_records([*area["lines"], total])
