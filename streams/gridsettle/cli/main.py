"""The `gridsettle` command: finds a subcommand, and turns a user's mistake into one message."""

import sys
from importlib import import_module
from typing import Any

import click

from gridsettle.model.refusal import Refusal, suggestion

REFUSED = 2
INTERRUPTED = 130

# For each job: its folder beside this module, its heading in the help, and its modules with a `command`.
JOBS = {
    ("start", "Start here"): {
        "demo": "Settle a simulated market live, with no set-up.",
        "simulate": "Write a seeded market folder.",
        "rules": "List the rule sets, or show one.",
    },
    ("files", "Read files"): {
        "check": "Say what each file is, and all that is wrong with it.",
        "convert": "Rewrite any readable files as a market folder.",
    },
    ("history", "Settle history, and check a bill"): {
        "replay": "Settle history from market folders and files.",
        "explain": "Show how a record came about.",
        "reconcile": "Check an operator's statement against our records.",
        "verify": "Recompute an operator's published prices from its files.",
    },
    ("designs", "Compare market designs"): {
        "compare": "Settle one history under several rule sets.",
        "study": "Market-design studies: what a rule rewards, and who pays.",
    },
    ("service", "Run the live service"): {
        "serve": "Run the live service, on Kafka or on an inbox folder.",
        "publish": "Send files to the input topics.",
        "export": "Write the latest figures of a store as result files.",
        "rejected": "List rejected messages, or send them again.",
        "rebuild": "Fill an empty or restored store from the topics.",
    },
    ("billing", "Close and invoice"): {
        "lacks": "Say what a span lacks before it can be closed.",
        "estimate": "Fill in a store's missing readings from like days.",
        "close": "Make a span final.",
        "invoice": "Issue the invoices and credit notes of closed runs.",
        "audit": "Recompute a span from a store's facts, and check it.",
        "account": "State, clear and calibrate the balancing account.",
    },
}
COMMANDS = {name: (folder, text) for (folder, _), commands in JOBS.items() for name, text in commands.items()}


class _Commands(click.Group):
    """Imports a command only when it is called, since most need libraries that are slow to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"no command {cmd_name!r}; {suggestion(cmd_name, COMMANDS)}")
        command: click.Command = import_module(f"gridsettle.cli.{COMMANDS[cmd_name][0]}.{cmd_name}").command
        _name_variables(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for (_, heading), commands in JOBS.items():
            with formatter.section(heading):
                formatter.write_dl(
                    [(name.ljust(max(map(len, COMMANDS))), text) for name, text in commands.items()]
                )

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
