"""The `gridsettle` command: finds a subcommand, and turns a user's mistake into one message."""

import gc
import shlex
import sys
from importlib import import_module
from typing import Any

import click
from click.shell_completion import CompletionItem

from gridsettle.api.notices import heard_by
from gridsettle.cli import start_up
from gridsettle.model.refusal import Refusal, Remedy, Undecided, suggestion

DONE = 0
REFUSED = 2
INCOMPLETE = 3
INTERRUPTED = 130
_WORDS = "gridsettle.words"

# For each job: its folder beside this module, its heading in the help, and its modules with a `command`.
JOBS = {
    ("start", "Start here"): {
        "cost": "What your imbalance cost, from a sheet of your own.",
        "demo": "Settle a simulated market live, with no set-up.",
        "simulate": "Write a seeded market folder.",
        "rules": "List the rule sets, or show one.",
    },
    ("files", "Get and read files"): {
        "fetch": "Download an area's prices from its operator.",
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
        "account": "The balancing account, payments and collateral.",
    },
}
COMMANDS = {name: (folder, text) for (folder, _), commands in JOBS.items() for name, text in commands.items()}


class Group(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        if args[0] not in (names := self.list_commands(ctx)) and not ctx.resilient_parsing:
            ctx.fail(f"no command {args[0]!r}; {suggestion(args[0], names)}")
        return super().resolve_command(ctx, args)


class _Commands(Group):
    """Imports a command only when it is called, since most need libraries that are slow to load."""

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        start_up.before_imports()
        try:
            return super().__call__(*args, **kwargs)
        finally:
            gc.enable()

    def shell_complete(self, ctx: click.Context, incomplete: str) -> list[CompletionItem]:
        found = [CompletionItem(name, help=COMMANDS[name][1]) for name in COMMANDS if name.startswith(incomplete)]
        return found + click.Command.shell_complete(self, ctx, incomplete)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        ctx.meta[_WORDS] = list(args)
        return super().resolve_command(ctx, args)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"gridsettle.cli.{COMMANDS[cmd_name][0]}.{cmd_name}").command
        _prepare(command)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, COMMANDS))
        for (_, heading), commands in JOBS.items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), text) for name, text in commands.items()])

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            raise  # click ends quietly on this one
        except Undecided as doubt:
            commands = (f"{each.when}:\n  {_command_with(each, ctx.meta[_WORDS])}" for each in doubt.remedies)
            message = "\n".join([doubt.cause, *commands])
        except Refusal as refusal:
            message = str(refusal)
        except OSError as error:
            message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        click.echo(f"Error: {message}", err=True)
        sys.exit(REFUSED)


def _command_with(remedy: Remedy, words: list[str]) -> str:
    words = [part for word in words for part in (word.split("=", 1) if word.startswith("--") else [word])]
    for name, value in remedy.drop:
        at = [n for n in range(len(words)) if words[n : n + 2] == [f"--{name}", value]]
        words = words[: at[0]] + words[at[0] + 2 :] if at else words
    added = (word for name, value in remedy.add for word in (f"--{name}", value))
    return " ".join(map(_for_a_shell, ["gridsettle", *words, *added]))


def _for_a_shell(word: str) -> str:
    """Double quotes serve in every shell, Windows' too, unless one of them would expand something."""
    return shlex.quote(word) if shlex.quote(word) == word or set(word) & set('"$`\\!') else f'"{word}"'


def _prepare(command: click.Command) -> None:
    """--store also comes from GRIDSETTLE_STORE, whichever command takes it."""
    for option in command.params:
        if isinstance(option, click.Option) and option.envvar is None:
            option.envvar = "GRIDSETTLE_" + max(option.opts, key=len).lstrip("-").replace("-", "_").upper()
    for subcommand in getattr(command, "commands", {}).values():
        # Left to itself, click cuts this off to fit on one line.
        subcommand.short_help = subcommand.get_short_help_str(limit=1000)
        _prepare(subcommand)


@click.group(
    "gridsettle",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100},
    epilog="Every option also comes from a variable: --store from GRIDSETTLE_STORE. Exit status: 0 done; "
    "2 refused, nothing written; 3 done, but some periods wait or some facts were rejected.\n\n"
    "\b\nEach command's help has an example:\n  gridsettle replay --help\n"
    "To complete commands with Tab (in zsh, write zsh_source):\n"
    '  eval "$(_GRIDSETTLE_COMPLETE=bash_source gridsettle)"',
)
@click.version_option(package_name="gridsettle", message="gridsettle %(version)s")
def main() -> None:
    """Settle electricity imbalances, live on Kafka or in replay."""
    from gridsettle.cli.terminal import Terminal

    start_up.after_imports()
    click.get_current_context().with_resource(heard_by(Terminal()))
    for stream in (sys.stdout, sys.stderr):
        # A name that the terminal cannot show must not end a run that has done its work.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
