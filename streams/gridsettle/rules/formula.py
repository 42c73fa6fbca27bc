"""What a price formula is, and where formulas are found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from gridsettle.model.refusal import Refusal, suggestion
from gridsettle.rules import plugins
from gridsettle.rules.parameters import Parameter
from gridsettle.rules.period import Direction, Period
from gridsettle.rules.stack import Step
from gridsettle.rules.term import Term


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
    `steps` lead from a stack of bids to the price.
    """

    short: Term
    long: Term
    direction: Direction | None = field(default=None, kw_only=True)
    consumption: Term | None = field(default=None, kw_only=True)
    band: Band | None = field(default=None, kw_only=True)
    steps: Sequence[Step] = field(default=(), kw_only=True, compare=False)


class Formula(NamedTuple):
    price: Callable[[Period], Quote]
    parameters: Mapping[str, Parameter]


def formula(**parameters: Parameter) -> Callable[[Callable[[Period], Quote]], Formula]:
    """Declare a pure function of a period as a price formula, with the parameters that it reads."""
    return lambda price: Formula(price, parameters)


def find_formula(name: str) -> Formula:
    """Among the plug-ins' modules `formulas`, and the entry points that each name one formula."""
    modules, points = plugins.modules("formulas"), plugins.entry_points().select(group="gridsettle.formulas")
    # A plug-in that imports another's formula does not offer it again.
    owners: dict[int, tuple[str, Formula]] = {}
    for owner, module in modules.items():
        if isinstance(found := vars(module).get(name), Formula):
            owners.setdefault(id(found), (owner, found))
    for point in points.select(name=name):
        what = f"the formula {name!r} ({point.value})"
        if not isinstance(found := plugins.loaded(what, point.value), Formula):
            raise Refusal(f"{what} lacks the @formula decorator")
        owners.setdefault(id(found), (f"the plug-in {point.value}", found))
    if not owners:
        known = {key for each in modules.values() for key, item in vars(each).items() if isinstance(item, Formula)}
        raise Refusal(f"unknown formula {name!r}; {suggestion(name, known | points.names)}")
    return plugins.the_one(f"the formula {name!r}", dict(owners.values()))
