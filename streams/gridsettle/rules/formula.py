"""What a price formula is, and where formulas are found."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.metadata import entry_points
from typing import NamedTuple

from gridsettle.model.refusal import Refusal, suggestion
from gridsettle.rules.parameters import Parameter
from gridsettle.rules.period import Direction, Period
from gridsettle.rules.term import Term

ENTRY_POINT = "gridsettle.formulas"
_BUILT_IN_MODULES = ("rules.formulas.generic", "markets.belgium.formulas", "markets.netherlands.formulas")


class Band(NamedTuple):
    """Other prices for the part of an imbalance above a threshold."""

    threshold_mwh: Term
    short: Term
    long: Term


@dataclass(frozen=True)
class Quote:
    """A period's unrounded prices: what a short BRP pays and what a long one gets.

    `direction` is for a rule that decides the system's direction in its own way. `consumption` settles
    each BRP in two portfolios: the one price of its consumption, beside these two for its production.
    """

    short: Term
    long: Term
    direction: Direction | None = field(default=None, kw_only=True)
    consumption: Term | None = field(default=None, kw_only=True)
    band: Band | None = field(default=None, kw_only=True)


class Formula(NamedTuple):
    price: Callable[[Period], Quote]
    parameters: Mapping[str, Parameter]


def formula(**parameters: Parameter) -> Callable[[Callable[[Period], Quote]], Formula]:
    """Declare a pure function of a period as a price formula, with the parameters that it reads."""
    return lambda price: Formula(price, parameters)


def find_formula(name: str) -> Formula:
    modules = (import_module(f"gridsettle.{module}") for module in _BUILT_IN_MODULES)
    built_in = {key: item for module in modules for key, item in vars(module).items() if isinstance(item, Formula)}
    if name in built_in:
        return built_in[name]
    plugins = entry_points(group=ENTRY_POINT)
    if name not in plugins.names:
        raise Refusal(f"unknown formula {name!r}; {suggestion(name, [*built_in, *plugins.names])}")
    try:
        found = plugins[name].load()
    except Exception as error:
        raise Refusal(f"the formula {name!r} ({plugins[name].value}) does not load: {error}") from error
    if not isinstance(found, Formula):
        raise Refusal(f"the formula {name!r} ({plugins[name].value}) lacks the @formula decorator")
    return found
