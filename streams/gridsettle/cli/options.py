"""Options that several commands share. Each is a decorator; `store` and `broker` make one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])

rules = click.option("--rules", metavar="NAME_OR_FILE", help="A rule set to use in place of the market's.")
assignments = click.option(
    "--set",
    "assignments",
    metavar="PARAMETER=VALUE",
    multiple=True,
    help="A parameter to use in place of the market's. May be repeated.",
)
since = click.option(
    "--from", "since", metavar="TIME", help="The first date or time; local, unless it carries an offset."
)
until = click.option("--to", "until", metavar="TIME", help="The date or time to stop before.")
area = click.option("--area", metavar="NAME", help="Needed where the market has several.")
areas = click.option("--area", metavar="NAME", help="By default, every area.")
out = click.option(
    "--out",
    required=True,
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder to write to; created if absent.",
)
formats = click.option(
    "--format",
    "formats",
    type=click.Choice(["csv", "parquet", "xlsx", "xml"], case_sensitive=False),
    multiple=True,
    default=["csv"],
    help="xml is an EnergyAccount document for each BRP, and an A85 of the prices. May be repeated.",
)


def store(*, required: bool = True) -> Callable[[Command], Command]:
    return click.option("--store", required=required, metavar="URL", help="sqlite:///PATH or postgresql://...")


def broker(*, required: bool = False) -> Callable[[Command], Command]:
    return click.option("--broker", required=required, metavar="HOST:PORT", help="A Kafka broker to connect to.")
