"""Options that are written as NAME=VALUE."""

import tomllib
from collections.abc import Iterable, Iterator
from decimal import Decimal

from gridsettle.model.refusal import Refusal, quoted


def pairs(option: str, texts: Iterable[str], form: str) -> Iterator[tuple[str, str]]:
    """The two sides of each NAME=VALUE of an option."""
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals:
            raise Refusal(f"{option} {quoted(text)}: write it as {form}")
        yield name.strip(), value


def parse_assignments(assignments: Iterable[str]) -> dict[str, object]:
    """--set NAME=VALUE, where the value is TOML or a bare word."""
    parameters: dict[str, object] = {}
    for name, text in pairs("--set", assignments, "PARAMETER=VALUE"):
        try:
            parameters[name] = tomllib.loads(f"value = {text}", parse_float=Decimal)["value"]
        except (ValueError, ArithmeticError, RecursionError):
            parameters[name] = text
    return parameters
