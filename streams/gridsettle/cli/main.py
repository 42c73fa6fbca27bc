"""The `gridsettle` command: finds a subcommand, and turns a user's mistake into one message."""

import sys
from importlib import import_module
from typing import Any

import click

from gridsettle.model.refusal import Refusal, suggestion

REFUSED = 2
INTERRUPTED = 130

# Each is the `command` of the module of that name beside this one.
COMMANDS = {
    "demo": "Settle a simulated market live, with no set-up.",
    "replay": "Settle history from market folders and files.",
    "serve": "Run the live service, on Kafka or on an inbox folder.",
    "publish": "Send files to the input topics.",
    "export": "Write the latest figures of a store as result files.",
    "check": "Say what each file is, and all that is wrong with it.",
    "convert": "Rewrite any readable files as a market folder.",
    "verify": "Recompute an operator's published prices from its files.",
    "compare": "Settle one history under several rule sets.",
    "account": "State, clear and calibrate the balancing account.",
    "study": "Market-design studies: what a rule rewards, and who pays.",
    "explain": "Show how a record came about.",
    "reconcile": "Check an operator's statement against our records.",
    "lacks": "Say what a span lacks before it can be closed.",
    "estimate": "Fill in a store's missing readings from like days.",
    "close": "Make a span final.",
    "invoice": "Issue the invoices and credit notes of closed runs.",
    "audit": "Recompute a span from a store's facts, and check it.",
    "rebuild": "Fill an empty or restored store from the topics.",
    "rejected": "List rejected messages, or send them again.",
    "simulate": "Write a seeded market folder.",
    "rules": "List the rule sets, or show one.",
}


class _Commands(click.Group):
    """Imports a command only when it is called, since most need libraries that are slow to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"no command {cmd_name!r}; {suggestion(cmd_name, COMMANDS)}")
        command: click.Command = import_module(f"gridsettle.cli.{cmd_name}").command
        _name_variables(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # click ends quietly on this one
        except Refusal as refusal:
            message = str(refusal)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        click.echo(f"Error: {message}", err=True)
        sys.exit(REFUSED)


def _name_variables(command: click.Command) -> None:
    """--store also comes from GRIDSETTLE_STORE, whichever command takes it."""
    for option in command.params:
        if isinstance(option, click.Option) and option.envvar is None:
            option.envvar = "GRIDSETTLE_" + max(option.opts, key=len).lstrip("-").replace("-", "_").upper()
    if isinstance(command, click.Group):
        for subcommand in command.commands.values():
            _name_variables(subcommand)


@click.group(
    "gridsettle",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100},
    epilog="Every option also comes from a variable: --store from GRIDSETTLE_STORE. Exit status: 0 done; "
    "2 refused, nothing written; 3 done, but some periods wait or some facts were rejected.",
)
@click.version_option(package_name="gridsettle", message="gridsettle %(version)s")
def main() -> None:
    """Settle electricity imbalances, live on Kafka or in replay."""
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not end a run that has done its work.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
