import click

from gridsettle.cli import options
from gridsettle.cli.designs.study import contracting, equilibrium, gaming, incentives, wind
from gridsettle.cli.main import Group


@click.group(cls=Group, epilog=options.example("study incentives"))
def command() -> None:
    """Market-design studies: what a rule rewards, and who pays for it."""


for module in (contracting, incentives, gaming, wind, equilibrium):
    command.add_command(module.command, module.__name__.rpartition(".")[2])
