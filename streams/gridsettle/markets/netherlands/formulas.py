"""The Dutch formulas. U and D are the regulating prices, S the day-ahead price."""

from itertools import pairwise

from gridsettle.formulas import Lacking, Parameter, Period, Quote, formula, highest, lowest
from gridsettle.model import fields
from gridsettle.rules.period import direction_of

SERIES = ("incentive", "mid_price")


@formula(with_incentive=Parameter("Whether the series incentive applies; else i is 0", read=fields.flag))
def netherlands_2001(period: Period) -> Quote:
    """P + i; P - i, where P is U (system short), D (long) or S (balanced).

    i is the weekly series incentive while with_incentive holds, else 0.
    """
    incentive = period.series("incentive") if period.required("with_incentive") else 0
    return Quote(period.system_price + incentive, period.system_price - incentive)


@formula()
def netherlands_2020(period: Period) -> Quote:
    """State 0: mid_price. State 1: U. State -1: D. State 2: max(U, mid_price); min(D, mid_price).

    The state is the series regulation_state. Without it, one direction alone gives 1 or -1, and with
    both the minute series balance_delta_mw decides: never falling 1, never rising -1, otherwise 2.
    """
    state = _regulation_state(period)
    if state == 2:
        mid = period.series("mid_price")
        return Quote(highest(period.up, mid), lowest(period.down, mid))
    price = period.up if state == 1 else period.down if state == -1 else period.series("mid_price")
    direction_known = period.has("direction") or period.bids("up") or period.bids("down")
    return Quote(price, price, direction=None if direction_known else direction_of(state))


def _regulation_state(period: Period) -> int:
    if period.has("regulation_state"):
        state, *others = set(period.samples("regulation_state"))
        if others:
            raise Lacking("regulation_state", "regulation_state changes within the period")
        return int(state)
    up, down = _regulated_sides(period)
    if not (up and down):
        return up - down
    steps = [after - before for before, after in pairwise(period.samples("balance_delta_mw"))]
    if not steps:
        raise Lacking("balance_delta_mw", "balance_delta_mw has one value for the period; it is needed by minute")
    return 1 if min(steps) >= 0 else -1 if max(steps) <= 0 else 2


def _regulated_sides(period: Period) -> tuple[bool, bool]:
    """Whether anything went up, and down. Public data has no activations, only their traces."""
    if period.bids("up") or period.bids("down"):
        return bool(period.bids("up")), bool(period.bids("down"))
    if period.has("balance_delta_mw"):
        deltas = period.samples("balance_delta_mw")
        return max(deltas) > 0, min(deltas) < 0
    return period.regulated("up"), period.regulated("down")
