"""Find the value of a parameter that would have left the balancing account at a target.

Values are whole millionths. Between its steps of rounding the balance is close to a straight line in any
usual parameter, so following secants takes a handful of settlements where bisection would take forty.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from gridsettle.analysis.basis import Basis, all_inputs
from gridsettle.model import limits
from gridsettle.model.records import ACCOUNT, SETTLEMENTS, rows_of
from gridsettle.model.refusal import Refusal, quoted, suggestion
from gridsettle.model.units import CENTS, MICROS, WH_PER_MWH, number_text, rounded, sum_by
from gridsettle.rules.area import Area
from gridsettle.settle.figures import settle

_MOST_TRIALS = 60
_REACH = 100  # a step outward is at most this many times the width of what has been tried


class Trial(NamedTuple):
    """`rounding_cents` is the most by which rounding prices, amounts and fees can have moved the balance."""

    micros: int
    balance_cents: int
    rounding_cents: int
    periods: int
    waiting: int

    @property
    def value(self) -> str:
        return _text(self.micros)


class Calibration(NamedTuple):
    nearest: Trial
    trials: list[Trial]
    target_cents: int

    @property
    def gap_cents(self) -> int:
        return self.nearest.balance_cents - self.target_cents

    @property
    def has_effect(self) -> bool:
        return len({trial.balance_cents for trial in self.trials}) > 1

    @property
    def reached(self) -> bool:
        return abs(self.gap_cents) <= (self.nearest.rounding_cents if self.has_effect else 0)


def tuned(area: Area, values: Mapping[str, object]) -> Area:
    """As --set leaves it: each of its rule sets takes those of the values that it has a parameter for."""
    rule_sets = tuple(
        (since, rules.with_values({k: v for k, v in values.items() if k in rules.parameters}, area.name))
        for since, rules in area.rule_sets
    )
    return replace(area, rule_sets=rule_sets)


def calibrate(basis: Basis, area: Area, parameter: str, target_cents: int) -> Calibration:
    """One value for the whole span, over which the account starts at 0."""
    start, low, high = _range(area, parameter)
    first = _trial(basis, area, parameter, start)
    if not first.periods:
        raise Refusal(f"{area.name} has no settled period in this span to calibrate on; {first.waiting} wait")
    found, progressed = Calibration(first, [first], target_cents), True
    for _ in range(_MOST_TRIALS):
        if not found.gap_cents or (found.reached and not progressed and len(found.trials) > 2):
            break
        tried = [trial.micros for trial in found.trials]
        allowed = (min(max(micros, low), high) for micros in _candidates(found, progressed))
        if (micros := next((each for each in allowed if each not in tried), None)) is None:
            break
        trial = _trial(basis, area, parameter, micros)
        if trial.waiting > first.waiting:
            # So extreme a value makes prices implausible. Its balance lacks periods, and says nothing.
            if micros > start:
                high = tried[-1] + (micros - tried[-1]) // 10
            else:
                low = tried[0] - (tried[0] - micros) // 10
            continue
        progressed = 2 * abs(trial.balance_cents - target_cents) <= abs(found.gap_cents)
        nearest = min(found.nearest, trial, key=lambda each: abs(each.balance_cents - target_cents))
        found = Calibration(nearest, sorted([*found.trials, trial]), target_cents)
    return found


def _candidates(found: Calibration, progressed: bool) -> Iterator[int]:
    """The values to try next, best first. Where a secant has just done badly, a bracket is halved."""
    nearest, trials, target = found

    def secant(a: Trial, b: Trial) -> int:
        slope = Fraction(b.balance_cents - a.balance_cents, b.micros - a.micros)
        return a.micros + rounded((target - a.balance_cents) / slope)

    for a, b in pairwise(trials):
        if (a.balance_cents < target) != (b.balance_cents < target):
            if progressed or len(trials) == 2:
                yield secant(a, b)
            yield (a.micros + b.micros) // 2
            return
    least, most = trials[0].micros, trials[-1].micros
    reach = _REACH * (most - least) or MICROS
    if others := [trial for trial in trials if trial.balance_cents != nearest.balance_cents]:
        neighbour = min(others, key=lambda trial: abs(trial.micros - nearest.micros))
        yield min(max(secant(nearest, neighbour), least - reach), most + reach)
    if not found.reached:
        yield from (most + reach, least - reach)


def _range(area: Area, parameter: str) -> tuple[int, int, int]:
    """A value to start from, and the least and the greatest that the rules accept."""
    owners = [rules for _, rules in area.rule_sets if parameter in rules.parameters]
    if not owners:
        known = {name for _, rules in area.rule_sets for name in rules.parameters}
        raise Refusal(
            f"--parameter: {area.name} has none named {quoted(parameter)}; {suggestion(parameter, known)}"
        )

    def accepts(micros: int) -> bool:
        try:
            return all(isinstance(rules.parameters[parameter].read(_text(micros)), Decimal) for rules in owners)
        except ValueError:
            return False

    standing = [value for _, value in owners[-1].values.get(parameter, ()) if isinstance(value, Decimal)]
    start = next(filter(accepts, [*(int(value * MICROS) for value in standing[-1:]), 0, MICROS]), None)
    if start is None:
        raise Refusal(f"--parameter: {parameter} is not a rate, factor or price, so it cannot be calibrated")
    return start, _furthest(start, -1, accepts), _furthest(start, 1, accepts)


def _furthest(start: int, step: int, accepts: Callable[[int], bool]) -> int:
    values = range(start, step * (limits.PRICE * MICROS + 1), step)
    return values[bisect_left(values, True, key=lambda micros: not accepts(micros)) - 1]


def _trial(basis: Basis, area: Area, parameter: str, micros: int) -> Trial:
    under = tuned(area, {parameter: _text(micros)})
    half_ticks = [Fraction(CENTS, 2 * 10 ** terms.parameters["price_decimals"]) for terms in under.timeline]
    balance, rounding, periods, waiting = 0, Fraction(0), 0, 0
    for part, inputs in all_inputs(basis, area):
        figures = settle(under, part, inputs)
        account, records = figures.tables[ACCOUNT], figures.tables[SETTLEMENTS]
        balance += sum(income - cost + fees - capacity for _, _, income, cost, fees, capacity in rows_of(account))
        terms = under.terms_index(records["start"].to_numpy())
        deviations = sum_by(terms, abs(records["imbalance_wh"].to_numpy()), len(half_ticks)).tolist()
        # Half a price step on every MWh, and half a cent on each record's amount and on its fees.
        rounding += sum(half * wh / WH_PER_MWH for half, wh in zip(half_ticks, deviations, strict=True))
        rounding += len(records)
        periods, waiting = periods + len(account), waiting + len(figures.waiting)
    return Trial(micros, balance, ceil(rounding), periods, waiting)


def _text(micros: int) -> str:
    return number_text(Fraction(micros, MICROS))
