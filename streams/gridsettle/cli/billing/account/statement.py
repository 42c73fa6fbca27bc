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
    """The opening balance, what came in and went out, and the closing balance."""
    if not subject.paths and overrides != NO_OVERRIDES:
        raise Refusal("a store's statement is its ledger, which --rules and --set cannot change; use `compare`")
    # What came before the span makes the opening balance.
    with replace(subject, since=None).opened(overrides) as basis:
        spans = basis.market.spans(subject.since, subject.until)
        areas = [(basis.market.areas[name], span) for name, span in spans.items()]
        statements = [statement(books_of(basis, area, span), area, span, step) for area, span in areas]
    show_areas(statements, as_json, lambda each: _print(each, step))


def _print(area: Mapping[str, Any], step: str) -> None:
    click.echo(f"{area['area']}, in {area['currency']}. Opening balance: {area['opening_balance']}")
    total = {step: "Total"} | area["total"] | {"balance": area["closing_balance"]}
    printing.print_records([*area["lines"], total])
