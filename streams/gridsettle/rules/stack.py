"""How a formula that works through single bids shows its steps, for `explain` and the page."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from gridsettle.rules.period import Bid


class Action(NamedTuple):
    """What is left of a bid, and the price at which it counts now. None is unpriced."""

    bid: Bid
    wh: int | Fraction
    price: Fraction | None


class Step(NamedTuple):
    """`left` are the actions after it. A step that `takes` may leave less of them, and any other only reprices.

    Those that the last step leaves set the price.
    """

    name: str
    title: str
    note: str
    left: Sequence[Action]
    takes: bool = True
