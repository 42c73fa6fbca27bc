"""What a user says about files that cannot say it themselves: `--read KEY=VALUE`."""

import codecs
from collections.abc import Iterable, Mapping
from decimal import Decimal
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator

from gridsettle.model import limits
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.columns import FILE_UNITS, in_minutes
from gridsettle.rules.market import time_zone
from gridsettle.rules.ruleset import validated


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: object) -> object:
    if isinstance(value, str | int | Decimal):
        value = str(value).split(",")
    return [str(item).strip() for item in value] if isinstance(value, list | tuple) else value


def _paired(value: object) -> object:
    if not isinstance(value, str):
        return value
    pairs = [item.split(":") for item in value.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise ValueError("write it as OLD:NEW")
    return {old.strip(): new.strip() for old, new in pairs}


_LOWER = BeforeValidator(_lower)


class ReadOptions(BaseModel):
    """docs/tasks/checking-files.md describes each."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    encoding: str | None = None
    decimal: Annotated[Literal["comma", "point"] | None, _LOWER] = None
    missing: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    round: int | None = Field(None, ge=0, le=limits.SERIES_DECIMALS)
    unit: Annotated[str | None, _LOWER] = None
    dates: Annotated[Literal["day-first", "month-first"] | None, _LOWER] = None
    timezone: str | None = None
    offsets: Annotated[Literal["keep", "ignore"], _LOWER] = "keep"
    stamps: Annotated[Literal["start", "end"], _LOWER] = "start"
    repeated_hour: Annotated[Literal["interleaved", "first", "second"] | None, _LOWER] = None
    minutes: Annotated[int | None, BeforeValidator(in_minutes)] = Field(None, ge=1, le=limits.FACT_MINUTES)
    auction: int = Field(1, ge=1)
    product: Annotated[Literal["afrr", "mfrr", "rr", "fcr", "none"] | None, _LOWER] = None
    areas: Annotated[tuple[str, ...], BeforeValidator(_listed)] = ()
    rename: Annotated[dict[str, str], BeforeValidator(_paired)] = {}

    @field_validator("encoding")
    @classmethod
    def _a_code_page(cls, name: str) -> str:
        try:
            b"a".decode(name, errors="ignore")
        except (LookupError, ValueError):
            raise ValueError(f"{quoted(name)} is unknown; use a name such as cp1250 or iso-8859-2") from None
        return codecs.lookup(name).name

    @field_validator("unit")
    @classmethod
    def _a_unit(cls, unit: str) -> str:
        if unit not in FILE_UNITS:
            raise ValueError(f"{quoted(unit)} is not one of {', '.join(FILE_UNITS)}")
        return unit

    @field_validator("timezone")
    @classmethod
    def _a_zone(cls, name: str) -> str:
        try:
            return time_zone(name, "").key
        except Refusal as refusal:
            raise ValueError(str(refusal).removeprefix(": timezone: ")) from None

    @property
    def zone(self) -> ZoneInfo | None:
        return ZoneInfo(self.timezone) if self.timezone else None

    def over(self, others: "ReadOptions") -> "ReadOptions":
        """These, and the others where these say nothing."""
        given = {name: getattr(self, name) for name in self.model_fields_set & ReadOptions.model_fields.keys()}
        return others.model_copy(update=given | {"rename": others.rename | self.rename})


NO_OPTIONS = ReadOptions.model_construct()


class Scoped(NamedTuple):
    """Options for the files whose names match a pattern."""

    files: str
    options: ReadOptions


def is_named(name: str, pattern: str) -> bool:
    return name.lower() == pattern.lower() or fnmatchcase(name.lower(), pattern.lower())


def options_for(name: str, scopes: Iterable[Scoped]) -> ReadOptions:
    """Where two say the same thing differently, the later stands."""
    options = NO_OPTIONS
    for scope in scopes:
        if is_named(name, scope.files):
            options = scope.options.over(options)
    return options


def scoped(given: Mapping[str, Any] | Iterable[tuple[str, Any]], place: str) -> list[Scoped]:
    """From keys such as `dates`, or `june*.csv:dates` for some files alone."""
    scopes = []
    for name, value in given.items() if isinstance(given, Mapping) else given:
        files, _, key = name.rpartition(":")
        scopes.append(Scoped(files or "*", validated(ReadOptions, {key.strip(): value}, place)))
    return scopes
