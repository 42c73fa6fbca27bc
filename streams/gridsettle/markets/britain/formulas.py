"""Britain's formulas. S is the day-ahead price."""

from fractions import Fraction
from math import ceil

from gridsettle.formulas import Lacking, Parameter, Period, Quote, Step, Term, formula, lowered, raised
from gridsettle.markets.britain import stack
from gridsettle.markets.britain.stack import Side
from gridsettle.model.units import WH_PER_MWH, number_text
from gridsettle.rules.parameters import above, at_least

INDEX_PRICE, INDEX_VOLUME = "market_index_price", "market_index_volume"
BPA, SPA = "buy_price_adjustment", "sell_price_adjustment"
SERIES = [INDEX_PRICE, f"{INDEX_PRICE}.*", f"{INDEX_VOLUME}.*", BPA, SPA]


@formula(
    par=Parameter("PAR: the dearest MWh of the net imbalance, which set the price", read=above(0)),
    rpar=Parameter("RPAR: the dearest priced MWh, which set the replacement price", read=above(0)),
    dmat=Parameter("DMAT: an action of fewer MWh does not count", read=at_least(0)),
)
def britain_2015(period: Period) -> Quote:
    """The mean price of the dearest PAR MWh of the net imbalance volume (NIV), plus BPA if short or SPA if long.

    Before that, STOR gets the scarcity price, actions below DMAT and arbitrage go, and flagged ones that are
    dearer than the rest get the replacement price. With a NIV of 0 it is the market price.
    """
    _check_stack_has_come(period)
    par, rpar, dmat = (period.parameter(name).value * WH_PER_MWH for name in ("par", "rpar", "dmat"))

    buys, sells = (stack.with_scarcity(period.bids(side)) for side in ("up", "down"))
    steps = [
        Step("scarcity", "Scarcity", "STOR buys count at no less than the scarcity price", buys + sells, False)
    ]

    buys, sells = (stack.without_de_minimis(side, ceil(dmat)) for side in (buys, sells))
    steps.append(Step("de_minimis", "De minimis", f"pairs below {_mwh(dmat)} go", buys + sells))

    buys, sells = stack.without_arbitrage(buys, sells)
    steps.append(Step("arbitrage", "Arbitrage", "buys cancel sells at the same or a higher price", buys + sells))

    buys, sells = stack.classified(buys), stack.classified(sells)
    note = "flagged actions that are dearer than all others lose their price"
    steps.append(Step("classification", "Classification", note, buys + sells, False))

    niv, side = stack.volume(buys) - stack.volume(sells), stack.net_imbalance(buys, sells)
    steps.append(Step("niv", "NIV", f"the net imbalance volume is {_mwh(niv)}", side))
    if not niv:
        market, is_defined = _market_price(period)
        note = "the market price applies (code K)" if is_defined else "there is no market price, so 0 (code L)"
        return Quote(market, market, direction="balanced", steps=[*steps, Step("par", "PAR", note, [])])

    side, note = _with_replacement(side, rpar, period)
    steps.append(Step("replacement", "Replacement", note, side, False))

    side = stack.price_average_reference(side, par)
    name, series, code = ("BPA", BPA, "P") if niv > 0 else ("SPA", SPA, "N")
    steps.append(Step("par", "PAR", f"the dearest {_mwh(stack.volume(side))} set the price (code {code})", side))

    adjuster = Term(name, period.series(series).value) if period.has(series) else Term(f"no_{name}", 0)
    price = Term("par_price", stack.mean_price(side)) + adjuster
    return Quote(price, price, direction="short" if niv > 0 else "long", steps=steps)


@formula(premium=Parameter("Share added to the index, or taken from it", read=at_least(0)))
def index_premium(period: Period) -> Quote:
    """System short: raise(I, 1 + premium); I. Long: I; lower(I, 1 + premium). Balanced: I.

    The index I is the market price. S serves where there is none, or the period has no stack.
    """
    has_index = period.has(INDEX_PRICE) or bool(period.kinds_of(INDEX_PRICE))
    has_stack = any(bid.unit for side in ("up", "down") for bid in period.bids(side))
    by_index = (has_index and has_stack) if period.has("day_ahead_price") else (has_index or has_stack)
    index, is_defined = _market_price(period) if by_index else (period.day_ahead, True)
    if not is_defined:
        raise Lacking(INDEX_PRICE, "the market index has no volume, so there is no price to put a premium on")
    factor = 1 + period.parameter("premium")
    short = raised(index, factor) if period.direction == "short" else index
    long = lowered(index, factor) if period.direction == "long" else index
    return Quote(short, long)


def _check_stack_has_come(period: Period) -> None:
    """No action at all is far more often a stack that is lacking than one that is empty."""
    if period.bids("up") or period.bids("down"):
        return
    if not (period.is_zero("system_imbalance_mw") or period.is_zero("direction")):
        raise Lacking("stack", "no stack: the period has no activation. If none was made, give direction as 0")


def _with_replacement(side: Side, rpar: Fraction, period: Period) -> tuple[Side, str]:
    if side[-1].price is not None:
        return side, "no unpriced action is left"
    price, source = stack.replacement_price(side, rpar), f"that of the dearest priced {_mwh(rpar)}"
    if price is None:
        price, source = _market_price(period)[0].value, "the market price"
    return stack.repriced(side, price), f"unpriced actions get {number_text(price)}, {source}"


def _market_price(period: Period) -> tuple[Term, bool]:
    """T 4.3A: the providers' prices by their volumes, and whether they have any. Without, it is 0."""
    if period.has(INDEX_PRICE) or not (providers := period.kinds_of(INDEX_PRICE)):
        return Term("market_price", period.series(INDEX_PRICE).value), True
    traded = [
        [period.series(f"{name}.{each}").value for name in (INDEX_PRICE, INDEX_VOLUME)] for each in providers
    ]
    total = sum(volume for _, volume in traded)
    mean = sum(price * volume for price, volume in traded) / Fraction(total) if total else 0
    return Term("market_price", mean), bool(total)


def _mwh(wh: stack.Wh) -> str:
    return f"{number_text(Fraction(wh, WH_PER_MWH))} MWh"
