import inspect
import textwrap
from datetime import date
from pathlib import Path

import click
from rich import box
from rich.table import Column, Table

from gridsettle.cli import options
from gridsettle.cli.terminal import console
from gridsettle.model import limits
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import RuleSet, load_rule_set, plain


@click.command(epilog=options.example("rules two-price"))
@click.argument("name", required=False, shell_complete=options.complete_rules)
def command(name: str | None) -> None:
    """List the rule sets, or show one with its formula and parameters.

    NAME is a rule set, or the path of a rule file.
    """
    if name is not None:
        _show(load_rule_set(name, Path()))
        return
    table = Table(Column("Rule set", no_wrap=True), "Design", box=box.SIMPLE_HEAD, show_edge=False)
    for each in rule_files():
        table.add_row(each, load_rule_set(each, Path()).about.title)
    console().print(table)


def _show(rules: RuleSet) -> None:
    about = rules.about
    click.echo(f"{about.name}, version {about.version}" + (f": {about.title}" if about.title else ""))
    if about.source:
        click.echo(f"Source: {about.source}" + (" (fitted to data)" if about.fitted else ""))
    click.echo(f"Without a market file: {about.timezone}, {about.currency}, {about.period_minutes} minutes")
    click.echo(f"\nFormula {about.formula}")
    click.echo(textwrap.indent(inspect.getdoc(rules.formula.price) or "(not described)", "  ") + "\n")
    table = Table(Column("Parameter", no_wrap=True), "Value", "Meaning", box=box.SIMPLE_HEAD, show_edge=False)
    for name, parameter in rules.parameters.items():
        steps = [
            _value_text(value) + ("" if since <= date(limits.FIRST_YEAR, 1, 1) else f" from {since}")
            for since, value in rules.values.get(name, ())
        ]
        table.add_row(
            name, "\n".join(steps) or ("not set" if parameter.optional else "required"), parameter.meaning
        )
    console().print(table)


def _value_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value_text, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(plain(value))
