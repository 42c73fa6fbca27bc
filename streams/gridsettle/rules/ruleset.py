"""A rule set: a formula, its dated parameters and where it comes from, read from TOML."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Context, Decimal
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal, at_place, quoted, suggestion
from gridsettle.rules.formula import Formula, find_formula
from gridsettle.rules.parameters import COMMON, Dated, Parameter, dated, overlaid
from gridsettle.rules.plugins import rule_files, the_one

_EVERY_DIGIT = Context(prec=limits.NUMBER_CHARACTERS)
Model = TypeVar("Model", bound=BaseModel)


class Serves(BaseModel):
    """Where and when a rule set gives the official price. `until` is the first day on which it does not."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    areas: list[str]
    since: date
    until: date = date.max


class RuleFile(BaseModel):
    """The keys of a rule file. What it leaves out comes from the rule set that it extends."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    extends: str | None = None
    name: str = ""
    version: str = "1"
    title: str = ""
    source: str = ""
    fitted: bool = False
    formula: str = ""
    timezone: str = "UTC"
    currency: str = "EUR"
    period_minutes: int = 15
    parameters: dict[str, Any] = {}
    serves: list[Serves] = []


@dataclass(frozen=True)
class RuleSet:
    """`stated` has the keys that a user's own rule file gave."""

    about: RuleFile
    formula: Formula
    values: Mapping[str, Dated[Any]]
    stated: frozenset[str] = frozenset()

    @property
    def has_a_country(self) -> bool:
        """A generic design has UTC and euros only for want of anything better."""
        return self.about.timezone != "UTC" or "timezone" in self.stated

    def leaves_open(self, key: str) -> bool:
        """Whether its currency or its period_minutes is only a default, which may give way to the data."""
        return not self.has_a_country and key not in self.stated

    @property
    def name(self) -> str:
        return self.about.name

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {**self.formula.parameters, **COMMON}

    def with_values(self, given: Mapping[str, object], place: str) -> "RuleSet":
        values = dict(self.values)
        for name, value in given.items():
            if name not in self.parameters:
                known = suggestion(name, self.parameters)
                raise Refusal(f"{place}: {self.name} has no parameter {name!r}; {known}")
            with at_place(f"{place}: parameter {name}"):
                values[name] = overlaid(values.get(name, ()), value, self.parameters[name].read)
        return replace(self, values=values)

    def complete(self, place: str) -> "RuleSet":
        for name, parameter in self.parameters.items():
            if name not in self.values and not parameter.optional:
                raise Refusal(
                    f"{place}: {self.name} needs the parameter {name} ({parameter.meaning}); "
                    f"give it under parameters, or with --set {name}=VALUE"
                )
        return self

    def as_document(self) -> dict[str, Any]:
        """All of it as the contents of one rule file, fit for JSON."""
        parameters = {
            name: {since.isoformat(): plain(value) for since, value in steps}
            for name, steps in self.values.items()
        }
        return self.about.model_dump(exclude={"extends", "serves"}) | {"parameters": parameters}


def plain(value: Any) -> Any:
    """A parameter's value for JSON. Equal numbers give equal text, so 0.40 and 0.4 are one rule."""
    if isinstance(value, Decimal):
        return f"{value.normalize(_EVERY_DIGIT):f}" if value else "0"
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.isoformat() if isinstance(value, date) else value


def load_rule_set(reference: str | dict[str, Any], folder: Path, within: tuple[Path, ...] = ()) -> RuleSet:
    """By its name, by the path of a rule file relative to `folder`, or from a rule file's contents."""
    if isinstance(reference, dict):
        return _from_document(reference, "rules", folder, within)
    offers = rule_files().get(reference)
    path = the_one(f"the rule set {quoted(reference)}", offers) if offers else folder / reference
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a name that is too long
        if path.suffix == ".toml":
            raise Refusal(f"{path}: no such rule file")
        raise Refusal(f"unknown rule set {quoted(reference)}; {suggestion(reference, rule_files())}")
    if path.resolve() in within:
        raise Refusal(f"{path}: extends itself")
    document = {"name": path.stem} | read_toml(path)
    rule_set = _from_document(document, str(path), path.parent, (*within, path.resolve()))
    return replace(rule_set, stated=frozenset()) if offers else rule_set


def _from_document(document: dict[str, Any], place: str, folder: Path, within: tuple[Path, ...]) -> RuleSet:
    about = validated(RuleFile, document, place)
    inherited: Mapping[str, Dated[Any]] = {}
    stated = frozenset(document)
    if about.extends:
        with at_place(f"{place}: extends"):
            parent = load_rule_set(about.extends, folder, within)
        own = about.model_dump(exclude_unset=True) | {"serves": about.serves}
        about, inherited = parent.about.model_copy(update=own), parent.values
        stated |= parent.stated
    if not about.formula:
        raise Refusal(f'{place}: a rule file needs extends = "RULE SET" or formula = "NAME"')
    with at_place(place):
        formula = find_formula(about.formula)
    declared = {**formula.parameters, **COMMON}
    defaults = {name: dated(p.default, p.read) for name, p in declared.items() if p.default is not None}
    values = defaults | {name: steps for name, steps in inherited.items() if name in declared}
    return RuleSet(about, formula, values, stated).with_values(document.get("parameters", {}), place)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        return tomllib.loads(text, parse_float=Decimal)
    except OSError as error:
        raise Refusal(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise Refusal(f"{path}: is not UTF-8 text; save it as UTF-8") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Refusal(f"{path}: not valid TOML: {error}") from None


def validated(model: type[Model], document: object, place: str) -> Model:
    """A TOML table as a model, or a refusal that names the key."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    key = str(problem["loc"][0]) if problem["loc"] else ""
    if problem["type"] == "extra_forbidden" and len(problem["loc"]) == 1:
        raise Refusal(f"{place}: unknown key {key!r}; {suggestion(key, model.model_fields)}")
    cause = "is missing" if problem["type"] == "missing" else problem["msg"].removeprefix("Value error, ")
    raise Refusal(": ".join(filter(None, [place, ".".join(map(str, problem["loc"])), cause])))
