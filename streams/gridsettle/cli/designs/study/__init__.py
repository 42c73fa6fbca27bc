"""gridsettle study"""

import click

from gridsettle.cli.designs.study import contracting, equilibrium, gaming, incentives, wind


@click.group("study")
def command() -> None:
    """Market-design studies: what a rule rewards, and who pays for it."""


for module in (contracting, incentives, gaming, wind, equilibrium):
    command.add_command(module.command, module.__name__.rpartition(".")[2])
