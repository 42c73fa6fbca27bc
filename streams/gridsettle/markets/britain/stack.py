"""From the stack of actions to the price, one step a function. T is Section T of the Code, and T-1 its annex.

A side is the buys (offers, up) or the sells (bids, down), in order from cheap to dear. Dear is a high price for a
buy and a low one for a sell, and unpriced is dearer than any price. Volumes are Wh, and nothing is rounded.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from math import lcm
from operator import attrgetter

from gridsettle.formulas import Action
from gridsettle.rules.period import Bid

Side = list[Action]
Wh = int | Fraction


def with_scarcity(bids: Iterable[Bid]) -> Side:
    """Step 1, T 3.13 and 3.14: a STOR buy counts at the scarcity price, if that is above its own."""

    def price(bid: Bid) -> Fraction | None:
        if bid.unpriced:
            return None
        if bid.stor and bid.direction == "up" and bid.scarcity_price is not None:
            return max(bid.known_price(), bid.scarcity_price)
        return bid.known_price()

    return ranked([Action(bid, bid.wh, price(bid)) for bid in bids])


def without_de_minimis(side: Side, dmat: Wh) -> Side:
    """Step 2, T-1 6: a unit's pair goes if its acceptances sum to less than DMAT. An adjustment stands alone."""
    owners = [(bid.unit or bid.bsp or bid.bid, bid.pair) if bid.pair else n for n, (bid, _, _) in enumerate(side)]
    accepted: Counter[object] = Counter()
    for owner, action in zip(owners, side, strict=True):
        accepted[owner] += action.bid.wh
    return [action for owner, action in zip(owners, side, strict=True) if accepted[owner] >= dmat]


def without_arbitrage(buys: Side, sells: Side) -> tuple[Side, Side]:
    """Step 3, T-1 7 and 13: equal volumes cancel while the cheapest buy costs no more than a sell pays."""
    cancelled: Wh = 0
    bought: Wh = 0
    sold: Wh = 0
    b = s = 0
    while b < len(buys) and s < len(sells):
        buy, sell = buys[b], sells[s]
        if buy.price is None or sell.price is None or buy.price > sell.price:
            break
        cancelled = min(bought + buy.wh, sold + sell.wh)
        if cancelled == bought + buy.wh:
            bought, b = cancelled, b + 1
        if cancelled == sold + sell.wh:
            sold, s = cancelled, s + 1
    return take(buys, cancelled)[1], take(sells, cancelled)[1]


def classified(side: Side) -> Side:
    """Step 4, T-1 8: a flagged action loses its price if it is dearer than every priced one that is not flagged.

    Fitted: it then forgets that price, so all unpriced actions rank alike.
    """
    unflagged = [n for n, action in enumerate(side) if not action.bid.flagged and action.price is not None]
    end = unflagged[-1] + 1 if unflagged else 0
    while 0 < end < len(side) and side[end].price == side[end - 1].price:
        end += 1
    return side[:end] + [Action(bid, wh, None) for bid, wh, _ in side[end:]]


def net_imbalance(buys: Side, sells: Side) -> Side:
    """Step 5, T-1 9 and 14: the smaller side goes, and as much from the dear end of the larger."""
    smaller, larger = sorted((buys, sells), key=volume)
    return take_dearest(larger, volume(smaller))[1]


def replacement_price(side: Side, rpar: Wh) -> Fraction | None:
    """Step 6, T-1 10 and 15: the mean price of the dearest RPAR that is priced. None where nothing is."""
    taken, _ = take_dearest([action for action in side if action.price is not None], rpar)
    return _mean((action.price, action.wh) for action in taken) if taken else None


def repriced(side: Side, price: Fraction) -> Side:
    """Step 6 too: each unpriced action gets the replacement price, and is ranked by it."""
    return ranked([action._replace(price=price) if action.price is None else action for action in side])


def price_average_reference(side: Side, par: Wh) -> Side:
    """Step 7, T-1 11 and 16: only the dearest PAR stays."""
    return take_dearest(side, par)[0]


def mean_price(side: Side) -> Fraction:
    """Step 8, T 4.4.2 and 4.4.3: by volume and loss multiplier. An adjustment's is 1. BPA or SPA comes on top."""
    return _mean((price, wh * (bid.loss_multiplier or 1) if bid.pair else wh) for bid, wh, price in side)


def take(side: Side, wanted: Wh) -> tuple[Side, Side]:
    """What is taken from the front, and the rest. T-1 13.5, 14.2(f) and 16.1(e).

    Actions of one price go together, and of the last such group each gives the same share. So order never matters.
    """
    end = 0
    for _, alike in groupby(side, attrgetter("price")) if wanted else ():
        if wanted < (held := volume(group := list(alike))):
            share = Fraction(wanted, held)
            return side[:end] + _shares(group, share), _shares(group, 1 - share) + side[end + len(group) :]
        wanted, end = wanted - held, end + len(group)
    return side[:end], side[end:]


def take_dearest(side: Side, wanted: Wh) -> tuple[Side, Side]:
    taken, rest = take(side[::-1], wanted)
    return taken[::-1], rest[::-1]


def ranked(actions: Side) -> Side:
    """Over a common denominator the prices sort as whole numbers, which is several times quicker."""
    ratios = [None if action.price is None else action.price.as_integer_ratio() for action in actions]
    scale = lcm(*{ratio[1] for ratio in ratios if ratio})
    scale *= -1 if actions and actions[0].bid.direction == "down" else 1
    ranks = [(False, ratio[0] * (scale // ratio[1])) if ratio else (True, 0) for ratio in ratios]
    return [actions[n] for n in sorted(range(len(actions)), key=ranks.__getitem__)]


def volume(actions: Sequence[Action]) -> Wh:
    """Few are fractions, and adding to one is slow, so those come last."""
    volumes = [action.wh for action in actions]
    return sum([wh for wh in volumes if type(wh) is int]) + sum(wh for wh in volumes if type(wh) is not int)


def _shares(actions: Side, share: Fraction) -> Side:
    return [Action(bid, wh * share, price) for bid, wh, price in actions] if share else []


def _mean(weighted: Iterable[tuple[Fraction | None, Wh]]) -> Fraction:
    pairs = [(price, weight) for price, weight in weighted if price is not None]
    return Fraction(sum(price * weight for price, weight in pairs), sum(weight for _, weight in pairs))
