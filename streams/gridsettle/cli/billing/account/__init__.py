"""gridsettle account"""

import click

from gridsettle.cli.billing.account import calibrate, capacity, clear, exposure, members, reserves, statement


class _StatementByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        is_named = bool(args) and args[0] in (*self.commands, *ctx.help_option_names)
        return super().parse_args(ctx, args if is_named else ["statement", *args])


@click.group("account", cls=_StatementByDefault)
def command() -> None:
    """The operator's balancing account, from files or from a store. With no command, its statement."""


for module in (statement, exposure, clear, calibrate, capacity, reserves, members):
    command.add_command(module.command, module.__name__.rpartition(".")[2])
