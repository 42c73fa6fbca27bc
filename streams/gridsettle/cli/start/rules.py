import inspect
import textwrap
from datetime import date, timedelta
from pathlib import Path

import click
from rich import box
from rich.table import Column, Table

from gridsettle.cli import options
from gridsettle.cli.terminal import console
from gridsettle.model import limits
from gridsettle.model.refusal import Refusal, at_place
from gridsettle.rules.known_areas import known_area
from gridsettle.rules.parameters import day
from gridsettle.rules.plugins import rule_files
from gridsettle.rules.ruleset import RuleSet, load_rule_set, plain
from gridsettle.rules.serving import services


@click.command(epilog=options.example("rules two-price"))
@click.argument("name", required=False, shell_complete=options.complete_rules)
@click.option("--on", metavar="DATE", help="For an area: only the rule set of this local day.")
def command(name: str | None, on: str | None) -> None:
    """List the rule sets, show one with its formula and parameters, or say which of them serve an area.

    NAME is a rule set, the path of a rule file, or an area such as DE.
    """
    if name and name not in rule_files() and (known_area(name) or services(name)) and not Path(name).is_file():
        _show_services(name.upper(), on)
        return
    if on is not None:
        raise Refusal("--on goes with a known area, as in `gridsettle rules BE --on 2025-01-31`")
    if name is not None:
        _show(load_rule_set(name, Path()))
        return
    table = Table(Column("Rule set", no_wrap=True), "Design", box=box.SIMPLE_HEAD, show_edge=False)
    for each in rule_files():
        table.add_row(each, load_rule_set(each, Path()).about.title)
    console().print(table)


def _show_services(area: str, on: str | None) -> None:
    with at_place("--on"):
        asked = None if on is None else day(on)
    found = [each for each in services(area) if asked is None or each.since <= asked < each.until]
    for since, until, rules in found:
        dates = f"from {since}" + ("" if until == date.max else f" to {until - timedelta(1)}")
        click.echo(f"{area}: {rules.name}, {dates}. {rules.about.title}")
    if not found:
        click.echo(f"{area}: published, which takes the official price as it is. No rule set computes that")
    elif asked is None:
        click.echo("On other days, use the rule set published, which takes the official price as it is.")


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
            ("none" if value is None else _value_text(value))
            + ("" if since <= date(limits.FIRST_YEAR, 1, 1) else f" from {since}")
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
