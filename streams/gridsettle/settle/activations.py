"""Which activations stand, and how much of each falls in each period."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache

from gridsettle.model.calendar import Calendar
from gridsettle.model.facts import FILLED_LATER, Activation
from gridsettle.model.periods import Span
from gridsettle.model.units import share
from gridsettle.rules.period import Bid


def merged(first: Activation, second: Activation) -> Activation | None:
    """Two reports of one activation and version as one, or None when they conflict.

    Filling in a blank is no conflict: an order has no price, and a list of prices need not repeat the rest.
    """
    if first == second:
        return first
    first, second = (
        a._replace(**{name: getattr(b, name) for name in FILLED_LATER if getattr(a, name) in (None, "")})
        for a, b in ((first, second), (second, first))
    )
    return first if first == second and not (first.unpriced and first.price is not None) else None


def standing(versions: Iterable[Activation]) -> list[Activation]:
    """The highest version replaces the whole activation, so a shortened one loses its tail."""
    latest = {activation[:3]: activation for activation in sorted(versions, key=lambda a: a[:4])}
    return [activation for activation in latest.values() if not activation.withdrawn]


def activated(activations: Iterable[Activation], calendar: Calendar, span: Span) -> dict[int, list[Activation]]:
    """By period, each activation with the energy that falls in that period."""

    @cache
    def stretches(start: int, seconds: int) -> list[tuple[int, int, int]]:
        """Each period, with the seconds of the activation at which its part begins and ends."""
        periods = calendar.starts(calendar.touched(Span(start, start + seconds)).within(span)).tolist()
        return [(at, max(at - start, 0), min(calendar.end_of(at) - start, seconds)) for at in periods]

    periods = defaultdict(list)
    for whole in activations:
        for period, begin, finish in stretches(whole.start, whole.seconds):
            is_whole = finish - begin == whole.seconds
            part = whole if is_whole else whole._replace(wh=share(whole.wh, begin, finish, whole.seconds))
            periods[period].append(part)
    return {period: _of_newest_stacks(parts) for period, parts in periods.items()}


def balancing_bids(parts: Sequence[Activation]) -> list[Bid]:
    """Of one period: those that set the direction and the prices."""
    listed = {part.direction for part in parts if part.stack_version is not None}
    awaits = "".join({"up", "down"} - listed) if len(listed) == 1 else ""
    empty = "".join(listed - {part.direction for part in parts if part.wh})
    return [
        Bid(
            *(part.bid, part.direction, part.wh, _exact(part.price), part.product, part.bsp, part.unit, part.pair),
            *(bool(part.flagged), bool(part.stor), _exact(part.scarcity_price), _exact(part.loss_multiplier)),
            *(bool(part.unpriced), awaits, empty),
        )
        for part in parts
        if part.purpose == "balancing" and part.wh > 0
    ]


def _of_newest_stacks(parts: list[Activation]) -> list[Activation]:
    """A later run of an operator's stack replaces the whole of a side, even the actions that it no longer has."""
    runs = {(part.direction, part.stack_version) for part in parts if part.stack_version is not None}
    outdated = runs.difference(dict(sorted(runs)).items())
    return [part for part in parts if (part.direction, part.stack_version) not in outdated] if outdated else parts


@lru_cache(maxsize=1 << 14)
def _exact(number: Decimal | None) -> Fraction | None:
    return None if number is None else Fraction(number)
