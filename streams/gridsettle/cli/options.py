"""Options that several commands share. Each is a decorator, or makes one."""

from collections.abc import Callable
from functools import partial, reduce, wraps
from inspect import signature
from pathlib import Path
from typing import Any

import click
from click.shell_completion import CompletionItem

from gridsettle.rules.assignments import parse_assignments
from gridsettle.rules.market import Overrides
from gridsettle.rules.plugins import rule_files

Decorator = Callable[[Callable[..., Any]], Any]

file = partial(click.option, metavar="FILE", type=click.Path(dir_okay=False, path_type=Path))
folder = partial(click.option, metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
flag = partial(click.option, is_flag=True)
repeated = partial(click.option, multiple=True)


def example(words: str) -> str:
    """For a command's epilog. click leaves a paragraph that starts with a backspace as it is."""
    return f"\b\nExample:\n  gridsettle {words}"


def together(*decorators: Decorator) -> Decorator:
    return lambda command: reduce(lambda decorated, decorator: decorator(decorated), decorators[::-1], command)


def gathered(name: str, make: Callable[..., object], *decorators: Decorator) -> Decorator:
    """Several options as the one argument `name` of a command. `make` takes their values by their names."""

    def decorate(command: Callable[..., Any]) -> Any:
        @wraps(command)
        def with_one(**given: Any) -> Any:
            own = {each: given.pop(each) for each in signature(make).parameters}
            return command(**given, **{name: make(**own)})

        return together(*decorators)(with_one)

    return decorate


def complete_rules(context: click.Context, option: click.Parameter, start: str) -> list[Any]:
    return [name for name in rule_files() if name.startswith(start)] or [CompletionItem(start, "file")]


rule_set = partial(click.option, metavar="NAME_OR_FILE", shell_complete=complete_rules)
assignments = repeated(
    "--set",
    "assignments",
    metavar="PARAMETER=VALUE",
    help="A parameter to use in place of the market's. May be repeated.",
)
overrides = gathered(
    "overrides",
    lambda rules, assignments: Overrides(rules, parse_assignments(assignments)),
    rule_set("--rules", help="A rule set to use in place of the market's."),
    assignments,
)
_time = partial(click.option, metavar="TIME")
span = together(
    _time("--from", "since", help="The first date or time; local, unless it carries an offset."),
    _time("--to", "until", help="The date or time to stop before."),
)
source = click.option(
    "--source",
    metavar="NAME",
    help="energinet, elia, esett, elexon or entsoe. By default the area's own operator, or else entsoe.",
)
area = click.option("--area", metavar="NAME", help="Needed where the market has several.")
areas = click.option("--area", metavar="NAME", help="By default, every area.")
out = folder("--out", required=True, help="The folder to write to; created if absent.")
differences_out = file("--out", help="Write every difference as CSV.")
formats = repeated(
    "--format",
    "formats",
    type=click.Choice(["csv", "parquet", "xlsx", "xml"], case_sensitive=False),
    default=["csv"],
    help="xml is an EnergyAccount document for each BRP, and an A85 of the prices. May be repeated.",
)


def store(*, required: bool = True) -> Decorator:
    return click.option("--store", required=required, metavar="URL", help="sqlite:///PATH or postgresql://...")
