"""gridsettle account statement"""

from dataclasses import replace
from typing import Any

import click

from gridsettle.analysis.account.statement import STEPS, books_of, statement
from gridsettle.cli import options, printing
from gridsettle.cli.files_or_store import Subject, subject
from gridsettle.cli.summary import exit_if_waiting
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import NO_OVERRIDES, Overrides, parse_assignments


@click.command()
@subject
@options.rules
@options.assignments
@click.option("--by", "step", default="month", type=click.Choice(list(STEPS)), help="What each line covers.")
@printing.as_json
def command(subject: Subject, rules: str | None, assignments: tuple[str, ...], step: str, as_json: bool) -> None:
    """The opening balance, what came in and went out, and the closing balance."""
    overrides = Overrides(rules, parse_assignments(assignments))
    if not subject.paths and overrides != NO_OVERRIDES:
        raise Refusal("a store's statement is its ledger, which --rules and --set cannot change; use `compare`")
    # What came before the span makes the opening balance.
    with replace(subject, since=None).opened(overrides) as basis:
        spans = basis.market.spans(subject.since, subject.until)
        areas = [(basis.market.areas[name], span) for name, span in spans.items()]
        statements: list[Any] = [statement(books_of(basis, area, span), area, span, step) for area, span in areas]
    if as_json:
        printing.print_json({"areas": statements})
    for each in () if as_json else statements:
        click.echo(f"{each['area']}, in {each['currency']}. Opening balance: {each['opening_balance']}")
        printing.print_records(
            [*each["lines"], {step: "Total"} | each["total"] | {"balance": each["closing_balance"]}]
        )
    exit_if_waiting(sum(each["waiting_periods"] for each in statements))
