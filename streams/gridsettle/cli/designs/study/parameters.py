"""A study's keyword arguments as options, so that each default stands once: in the function."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import click

from gridsettle.cli.options import Decorator, together
from gridsettle.studies import Study


def numbers(study: Callable[..., Study], **meanings: str) -> Decorator:
    """An option for each named argument of the study."""

    def option(name: str) -> Decorator:
        argument = signature(study).parameters[name]
        default, is_whole = argument.default, argument.annotation is int
        return click.option(
            f"--{name.replace('_', '-')}",
            type=int if is_whole else float,
            metavar="N" if is_whole else "X",
            multiple=isinstance(default, tuple),
            help=meanings[name] + (f"  [default: {default:g}]" if isinstance(default, int | float) else ""),
        )

    return together(*map(option, meanings))


def given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value not in (None, ())}
