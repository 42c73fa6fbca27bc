"""The files that a command is given, and the options that say how to read them."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from gridsettle.cli import options
from gridsettle.cli.terminal import progress
from gridsettle.history.history import History
from gridsettle.model.refusal import Refusal
from gridsettle.readers.read_options import ReadOptions, Scoped, scoped
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import Market, pairs

_note = partial(click.echo, err=True)


def _remember(context: click.Context, option: click.Parameter, value: tuple[Any, ...]) -> None:
    context.meta[f"gridsettle.{option.name}"] = value


def _given(name: str) -> tuple[Any, ...]:
    given: tuple[Any, ...] = click.get_current_context().meta.get(f"gridsettle.{name}", ())
    return given


# The command does not see these two: `named_sources` does.
_UNSEEN: dict[str, Any] = {"multiple": True, "expose_value": False, "callback": _remember}
_READ = f"What files do not say themselves, such as dates=day-first. Keys: {', '.join(ReadOptions.model_fields)}."
reading = options.together(
    click.option("--read", metavar="[FILES:]KEY=VALUE", help=_READ, **_UNSEEN),
    options.file("--mapping", help="Which columns of other tables are which of ours. May be repeated.", **_UNSEEN),
)
_paths = click.argument("paths", nargs=-1, required=True, metavar="PATH...", type=click.Path(path_type=Path))
paths = options.together(_paths, reading)


def given_read_options() -> list[Scoped]:
    return scoped(pairs("--read", _given("read"), "KEY=VALUE, such as dates=day-first"), "--read")


def with_mappings(named: tuple[Path, ...]) -> tuple[Path, ...]:
    for path in _given("mapping"):
        if path.suffix.lower() != ".toml":
            raise Refusal(f"--mapping: {path} is not a .toml file")
    return (*named, *_given("mapping"))


def named_sources(named: tuple[Path, ...], verb: str = "read") -> Sources:
    """Says what it leaves unread, and refuses paths that hold no input."""
    sources = Sources(with_mappings(named), options=given_read_options(), warn=lambda t: _note(f"Warning: {t}"))
    for note in sources.ignored:
        _note(f"Not read: {note}")
    for grid in sources.marks if verb != "publish" else ():
        _note(f"Not read: {grid.source}: holds marks, which only the live service uses")
    for note in sources.unused_mappings:
        sources.warn(note)
    if not sources.size_bytes and not (sources.marks and verb == "publish"):
        raise Refusal(f"nothing to {verb}: no input file in {', '.join(map(str, named))}")
    return sources


def history_of(sources: Sources, market: Market, **given: Any) -> History:
    with progress("Reading", sources.size_bytes) as advance:
        return History.load(sources, market, advance, **given)
