"""A period's stack of bids, step by step: what each step left of each bid, and which bids set the price."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from gridsettle.model.units import mwh_text, number_text, rounded
from gridsettle.rules.period import Bid
from gridsettle.rules.stack import Action, Step


def stack_of(steps: Sequence[Step]) -> dict[str, Any] | None:
    """Its rows are the buys and then the sells, each from cheap to dear. Volumes have no sign."""
    if not steps:
        return None
    # Two activations may be alike in all that a bid has, so they are told apart as objects.
    left = [{id(action.bid): action for action in step.left} for step in steps]
    rows = [_row(first.bid, steps, [each.get(id(first.bid)) for each in left]) for first in steps[0].left]
    described = [
        {"name": step.name, "title": step.title, "note": step.note, "takes": step.takes} for step in steps
    ]
    return {"steps": described, "rows": rows}


def _row(bid: Bid, steps: Sequence[Step], after: Sequence[Action | None]) -> dict[str, Any]:
    left, taken, before = {}, {}, bid.wh
    for step, action in zip(steps, after, strict=True):
        if step.takes:
            wh = rounded(Fraction(action.wh)) if action else 0
            left[step.name], taken[step.name], before = mwh_text(wh), mwh_text(before - wh), wh
    last = next(action for action in reversed(after) if action)
    return {
        "bid": bid.bid,
        "direction": bid.direction,
        "mwh": mwh_text(bid.wh),
        "price": _number(bid.price),
        "flags": [name for name in ("flagged", "stor", "unpriced") if getattr(bid, name)],
        "loss_multiplier": _number(bid.loss_multiplier),
        "taken_mwh": taken,
        "left_mwh": left,
        "final_price": _number(last.price),
        "sets_price": after[-1] is not None,
    }


def _number(value: Fraction | None) -> str | None:
    return None if value is None else number_text(value)
