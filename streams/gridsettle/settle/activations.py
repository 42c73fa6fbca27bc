"""Which activations stand, and how much of each falls in each period."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from gridsettle.model.calendar import Calendar
from gridsettle.model.facts import Activation
from gridsettle.model.periods import Span
from gridsettle.model.units import share
from gridsettle.rules.period import Bid


def merged(first: Activation, second: Activation) -> Activation | None:
    """Two reports of one activation and version as one, or None when they conflict.

    Filling in a blank price, product or provider is no conflict: an order has no price, and a list of
    prices need not repeat the rest.
    """
    first, second = (
        a._replace(
            price=b.price if a.price is None else a.price, product=a.product or b.product, bsp=a.bsp or b.bsp
        )
        for a, b in ((first, second), (second, first))
    )
    return first if first == second else None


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
    return dict(periods)


def balancing_bids(parts: Iterable[Activation]) -> list[Bid]:
    """Those that set the direction and the prices."""
    return [
        Bid(part.bid, part.direction, part.wh, None if part.price is None else Fraction(part.price), *part[8:10])
        for part in parts
        if part.purpose == "balancing" and part.wh > 0
    ]
