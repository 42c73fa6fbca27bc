"""The files that a command is given, and the options that say how to read them."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from gridsettle.api.inputs import Subject
from gridsettle.cli import options
from gridsettle.model.refusal import Refusal
from gridsettle.readers.read_options import ReadOptions
from gridsettle.rules.assignments import pairs


def _remember(context: click.Context, option: click.Parameter, value: tuple[Any, ...]) -> None:
    context.meta[f"gridsettle.{option.name}"] = value


def _given(name: str) -> tuple[Any, ...]:
    given: tuple[Any, ...] = click.get_current_context().meta.get(f"gridsettle.{name}", ())
    return given


# The command does not see these two: `subject_of` does.
_UNSEEN: dict[str, Any] = {"multiple": True, "expose_value": False, "callback": _remember}
_READ = f"What files do not say themselves, such as dates=day-first. Keys: {', '.join(ReadOptions.model_fields)}."
reading = options.together(
    click.option("--read", metavar="[FILES:]KEY=VALUE", help=_READ, **_UNSEEN),
    options.file("--mapping", help="Which columns of other tables are which of ours. May be repeated.", **_UNSEEN),
)
_paths = partial(click.argument, "paths", nargs=-1, type=click.Path(path_type=Path))
paths = options.together(_paths(required=True, metavar="PATH..."), reading)
paths_if_any = options.together(_paths(metavar="[PATH]..."), reading)


def given_read() -> list[tuple[str, object]]:
    return list(pairs("--read", _given("read"), "KEY=VALUE, such as dates=day-first"))


def with_mappings(named: tuple[Path, ...]) -> tuple[Path, ...]:
    """Where no file is named, a mapping has nothing to describe."""
    for path in _given("mapping"):
        if path.suffix.lower() != ".toml":
            raise Refusal(f"--mapping: {path} is not a .toml file")
    return named and (*named, *_given("mapping"))


def subject_of(
    paths: tuple[Path, ...], store: str | None = None, since: str | None = None, until: str | None = None
) -> Subject:
    return Subject(with_mappings(paths), given_read(), store, since, until)


def arguments(given: Subject) -> dict[str, Any]:
    """Beside its paths, for a function that also takes a store."""
    return {"read": given.read, "store": given.store, "start": given.since, "end": given.until}


subject = options.gathered("subject", subject_of, paths_if_any, options.store(required=False), options.span)
