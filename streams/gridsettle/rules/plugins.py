"""The one door for a country's market, whether it is built in or a user's package.

A plug-in is a package with any of these parts: a folder `rule_sets`, a module `formulas` and a module `layouts`.
A part is loaded when something of its kind is first looked for. docs/reference/plug-ins.md describes them.
"""

import sys
from collections.abc import Mapping
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, TypeVar

from gridsettle.model.refusal import Refusal

T = TypeVar("T")

_BUILT_IN = "gridsettle.markets"
# Each call reads the metadata of every installed package.
entry_points = cache(metadata.entry_points)
_loaded_packages = {"gridsettle"}


def the_one(what: str, offers: Mapping[str, T]) -> T:
    """`offers` are by who makes them. None may take the place of another, since money would change in silence."""
    if len(offers) > 1:
        raise Refusal(f"{what} comes from {' and from '.join(offers)}; rename or uninstall the plug-in's")
    return next(iter(offers.values()))


def loaded(owner: str, target: str) -> Any:
    """A module, or `module:attribute`."""
    _loaded_packages.add(target.replace(":", ".").partition(".")[0])
    try:
        return metadata.EntryPoint("", target, "").load()
    except Exception as error:
        raise Refusal(f"{owner} does not load: {error}") from error


def loaded_files() -> list[Path]:
    """The source of gridsettle and of its plug-ins, as far as this process has imported it."""
    own = (module for name, module in list(sys.modules.items()) if name.partition(".")[0] in _loaded_packages)
    return [Path(file) for module in own if (file := getattr(module, "__file__", None))]


@cache
def _packages() -> dict[str, ModuleType]:
    """By the words that name each in a message."""
    offers = {"generic": {"the built-in generic designs": "gridsettle.rules.generic"}}
    for found in iter_modules(import_module(_BUILT_IN).__path__):
        offers[found.name] = {f"the built-in market {found.name}": f"{_BUILT_IN}.{found.name}"}
    for point in entry_points().select(group=_BUILT_IN):
        offers.setdefault(point.name, {})[f"the plug-in {point.name} ({point.value})"] = point.value
    packages = {}
    for name, owners in offers.items():
        target, (owner,) = the_one(f"the market {name!r}", owners), owners
        packages[owner] = loaded(owner, target)
        if not hasattr(packages[owner], "__path__"):
            raise Refusal(f"{owner} is not a package")
    return packages


@cache
def rule_files() -> dict[str, dict[str, Path]]:
    """By the rule set's name, and then by who offers it."""
    files: dict[str, dict[str, Path]] = {}
    for owner, package in _packages().items():
        for path in (path for folder in package.__path__ for path in Path(folder).glob("rule_sets/[!.]*.toml")):
            files.setdefault(path.stem, {})[owner] = path
    return dict(sorted(files.items()))


@cache
def modules(part: str) -> dict[str, ModuleType]:
    """Each plug-in's module of this name, by its owner."""
    names = {owner: f"{package.__name__}.{part}" for owner, package in _packages().items()}
    return {owner: loaded(owner, name) for owner, name in names.items() if find_spec(name)}
