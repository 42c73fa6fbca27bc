"""gridsettle study"""

import click

from gridsettle.cli.study import equilibrium


@click.group("study")
def command() -> None:
    """Market-design studies: what a rule rewards, and who pays for it."""


for module in (equilibrium,):
    command.add_command(module.command, module.__name__.rpartition(".")[2])
