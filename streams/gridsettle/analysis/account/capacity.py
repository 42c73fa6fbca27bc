"""The four ways to recover the cost of reserve capacity, and what each BRP would pay under each."""

from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from gridsettle.analysis.account.calibration import tuned
from gridsettle.analysis.basis import Basis
from gridsettle.analysis.comparison import Totals
from gridsettle.model.periods import Span, local_time
from gridsettle.model.records import SETTLEMENTS
from gridsettle.model.units import CENTS, WH_PER_MWH, apportion, divide, money_text, number_text, rounded
from gridsettle.rules.area import Area
from gridsettle.settle.figures import settle

_FEE_DECIMALS = 6


@dataclass
class Usage:
    """What a span's capacity cost, and what it could be charged on. `months` holds each BRP's local months."""

    totals: Totals = field(default_factory=Totals)
    months: set[tuple[str, str]] = field(default_factory=set)
    waiting: int = 0

    @property
    def cost_cents(self) -> int:
        return self.totals.flows["capacity_cost"]

    def volumes(self, column: str) -> dict[str, int]:
        return {brp: max(sums[column], 0) for brp, sums in self.totals.brps.items()}


class Way(NamedTuple):
    """`value` is None where there is nothing to charge on. The gap is what the account is left to bear."""

    name: str
    parameter: str
    value: str | None
    paid_cents: dict[str, int]
    gap_cents: int

    def record(self) -> dict[str, str | None]:
        money = {"charged": money_text(sum(self.paid_cents.values())), "gap": money_text(self.gap_cents)}
        return {"way": self.name, "parameter": self.parameter, "value": self.value, **money}


def usage_of(basis: Basis, area: Area, span: Span) -> Usage:
    """The cost counts even where the area leaves it to tariffs today."""
    usage, under = Usage(), tuned(area, {"capacity_costs": "account"})
    for part in basis.parts(area, span):
        figures = settle(under, part, basis.inputs(area, part))
        usage.totals.add(figures)
        usage.waiting += len(figures.waiting)
        records = figures.tables[SETTLEMENTS]
        month = {s: f"{local_time(s, area.clock.zone):%Y-%m}" for s in records["start"].unique().to_pylist()}
        for row in records.group_by("brp").aggregate([("start", "distinct")]).to_pylist():
            usage.months.update((row["brp"], month[start]) for start in row["start_distinct"])
    return usage


def ways(usage: Usage, window: Usage, price_decimals: int) -> list[Way]:
    """The adder is set from the window, and charged on the usage."""
    cost = usage.cost_cents
    return [
        Way("tariffs", "capacity_costs", "tariffs", {}, 0),
        _fee("fixed", "monthly_fee", cost, Counter(brp for brp, _ in usage.months), 1, 2),
        _fee("injection", "production_fee", cost, usage.volumes("production_wh"), WH_PER_MWH, _FEE_DECIMALS),
        _fee("offtake", "consumption_fee", cost, usage.volumes("consumption_wh"), WH_PER_MWH, _FEE_DECIMALS),
        _adder(usage, window, price_decimals),
    ]


def _fee(name: str, parameter: str, cost_cents: int, weights: dict[str, int], unit: int, decimals: int) -> Way:
    if not (total := sum(weights.values())):
        return Way(name, parameter, None, {}, cost_cents)
    return Way(
        name, parameter, number_text(_rate(cost_cents, total, unit, decimals)), _shares(cost_cents, weights), 0
    )


def _adder(usage: Usage, window: Usage, decimals: int) -> Way:
    if not (past_wh := window.totals.of_all("deviation_wh")):
        return Way("adder", "adder", None, {}, usage.cost_cents)
    adder, weights = _rate(window.cost_cents, past_wh, WH_PER_MWH, decimals), usage.volumes("deviation_wh")
    cents = rounded(adder * sum(weights.values()) * CENTS / WH_PER_MWH)
    return Way(
        "adder", "adder", number_text(adder), _shares(cents, weights) if cents else {}, usage.cost_cents - cents
    )


def _rate(cents: int, quantity: int, unit: int, decimals: int) -> Fraction:
    return Fraction(divide(cents * unit * 10**decimals, quantity * CENTS), 10**decimals)


def _shares(cents: int, weights: dict[str, int]) -> dict[str, int]:
    brps = sorted(weights)
    return dict(zip(brps, apportion(cents, [weights[brp] for brp in brps]), strict=True))
