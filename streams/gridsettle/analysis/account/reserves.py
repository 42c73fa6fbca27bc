"""Two checks on the amount of reserves: what the adder weighs in the price, and how much they are used."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from gridsettle.analysis.account.calibration import tuned
from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.analysis.comparison import Totals, without
from gridsettle.model.units import decimal_text, divide, money_text, mwh_text
from gridsettle.rules.area import Area
from gridsettle.rules.period import Bid
from gridsettle.settle.activations import activated, balancing_bids
from gridsettle.settle.figures import settle

_NO_ADDER = {"adder": 0, "adder_max": 0}


class Reserved:
    """Names of bids or providers, and shell patterns for them. `unused` holds those that have matched nothing."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = frozenset(names)
        self.unused = set(self.names)
        self._patterns = [name for name in self.names if set(name) & set("*?[")]

    def holds(self, bid: Bid) -> bool:
        ids = {bid.bid, bid.bsp} - {""}
        matches = (ids & self.names) | {p for p in self._patterns if any(fnmatchcase(each, p) for each in ids)}
        self.unused -= matches
        return bool(matches)


@dataclass
class Checks:
    """`bare` is the same periods settled with no adder. Energy is by direction."""

    has_adder: bool
    has_reserved: bool
    actual: Totals = field(default_factory=Totals)
    bare: Totals = field(default_factory=Totals)
    activated_wh: Counter[str] = field(default_factory=Counter)
    reserved_wh: Counter[str] = field(default_factory=Counter)
    waiting: int = 0

    def adder_record(self) -> dict[str, str | None] | None:
        if not self.has_adder:
            return None
        income = self.bare.of_all("amount_cents") - self.actual.of_all("amount_cents")
        turnover = self.actual.of_all("turnover_cents")
        return {
            "imbalance_mwh": mwh_text(self.actual.of_all("deviation_wh")),
            "turnover": money_text(turnover),
            "adder_income": money_text(income),
            "percent": _percent(income, turnover),
        }

    def energy_records(self) -> list[dict[str, str | None]]:
        sides = [(side, self.activated_wh[side], self.reserved_wh[side]) for side in ("up", "down")]
        sides.append(("both", self.activated_wh.total(), self.reserved_wh.total()))
        return [
            {
                "direction": side,
                "activated_mwh": mwh_text(whole),
                "reserved_mwh": mwh_text(part) if self.has_reserved else None,
                "percent": _percent(part, whole) if self.has_reserved else None,
            }
            for side, whole, part in sides
        ]


def check_reserves(basis: Basis, area: Area, reserved: Reserved) -> Checks:
    has_adder = any(name in rules.parameters for _, rules in area.rule_sets for name in _NO_ADDER)
    checks, bare_area = Checks(has_adder, bool(reserved.names)), tuned(area, _NO_ADDER)
    for part, inputs in all_inputs(basis, area):
        actual = bare = settle(area, part, inputs)
        if has_adder:
            market = inputs.market.only(lambda series: series != "adder")
            bare = settle(bare_area, part, replace(inputs, market=market))
        waiting = {each.start for each in actual.waiting + bare.waiting}
        checks.waiting += len(waiting)
        checks.actual.add(without(actual, waiting))
        checks.bare.add(without(bare, waiting))
        for start, activations in activated(inputs.activations, area.calendar, part).items():
            for bid in () if start in waiting else balancing_bids(activations):
                checks.activated_wh[bid.direction] += bid.wh
                checks.reserved_wh[bid.direction] += bid.wh * reserved.holds(bid)
    return checks


def _percent(part: int, whole: int) -> str | None:
    return decimal_text(divide(part * 100 * 100, whole), 2) if whole else None
