"""Studies that take a history, from files or from a store."""

from collections.abc import Callable
from inspect import signature
from typing import Any

import click
from click.core import ParameterSource

from gridsettle.api.inputs import Subject
from gridsettle.cli import options
from gridsettle.cli.designs.study.parameters import given
from gridsettle.cli.inputs import subject
from gridsettle.model.refusal import Refusal
from gridsettle.studies import Study
from gridsettle.studies.settled_history import past_of

_reference = click.option(
    "--reference-price", type=float, metavar="X", help="Stands in for the day-ahead price where there is none."
)
history_options = options.together(subject, options.area, options.overrides, _reference)
_OF_THE_OUTPUT = {"as_json", "page"}


def names_a_history(chosen: dict[str, Any]) -> bool:
    """A GRIDSETTLE_STORE that is set for other commands does not, until a BRP is named too."""
    source: Subject = chosen["subject"]
    return bool(source.paths or (source.store and ("store" in _typed() or chosen["brp"])))


def on_history(
    study: Callable[..., Study], chosen: dict[str, Any], in_place_of: Callable[..., Study] | None = None
) -> Study:
    """`in_place_of` is the command's study from parameters, whose own options would have no effect here."""
    if in_place_of:
        _refuse(_taken(in_place_of) - _taken(study), "does not apply to a history")
    with chosen["subject"].opened(chosen["overrides"]) as basis:
        history = past_of(basis, chosen["area"], chosen["reference_price"])
    return study(history, **_arguments(study, chosen))


def on_parameters(study: Callable[..., Study], chosen: dict[str, Any]) -> Study:
    others = _typed().keys() - _taken(study) - _OF_THE_OUTPUT
    _refuse(others, "needs a history: name its files, or a store with --store")
    return study(**_arguments(study, chosen))


def _taken(study: Callable[..., Study]) -> set[str]:
    return set(signature(study).parameters)


def _arguments(study: Callable[..., Study], chosen: dict[str, Any]) -> dict[str, Any]:
    return given({name: chosen[name] for name in _taken(study) & chosen.keys()})


def _refuse(names: set[str], cause: str) -> None:
    for name, option in _typed().items():
        if name in names:
            raise Refusal(f"{option} {cause}")


def _typed() -> dict[str, str]:
    context = click.get_current_context()
    return {
        each.name: each.opts[0]
        for each in context.command.params
        if isinstance(each, click.Option)
        and each.name
        and context.get_parameter_source(each.name) is ParameterSource.COMMANDLINE
    }
