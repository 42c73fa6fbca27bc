"""Designs of the years 2001 to 2009."""

from decimal import Decimal
from fractions import Fraction

from gridsettle.model import fields
from gridsettle.rules.formula import Band, Quote, formula
from gridsettle.rules.formulas.generic import against_the_system
from gridsettle.rules.parameters import Parameter, at_least, pair_of
from gridsettle.rules.period import Lacking, Period, Side
from gridsettle.rules.term import Term, as_term, lowered, lowest, raised


@formula(k=Parameter("Share added to U and taken from D", read=at_least(0)))
def france_2003(period: Period) -> Quote:
    """System short: raise(U, 1 + k); S. Long: S; lower(D, 1 + k). Balanced: S."""
    factor = 1 + period.parameter("k")
    return against_the_system(period, factor, factor)


def _hours(value: object) -> tuple[int, int]:
    since, until = pair_of(fields.whole_number(0, 24), "[6, 22]")(value)
    if since > until:
        raise ValueError(f"[{since}, {until}] ends before it starts")
    return since, until


@formula(
    fixed_prices=Parameter("Whether U and D are the four fixed prices", read=fields.flag),
    peak_hours=Parameter("Local hours [from, to), such as [6, 22]", read=_hours),
    peak_up_price=Parameter("The fixed U in peak hours"),
    peak_down_price=Parameter("The fixed D in peak hours"),
    off_peak_up_price=Parameter("The fixed U in other hours"),
    off_peak_down_price=Parameter("The fixed D in other hours"),
)
def hungary_2006(period: Period) -> Quote:
    """U; D, whatever the system's direction. U is 0 where nothing went up, D where nothing went down.

    While fixed_prices holds, a U or D that exists is the fixed price of its hour.
    """
    return Quote(_hungarian_price(period, "up"), _hungarian_price(period, "down"))


def _hungarian_price(period: Period, side: Side) -> Term:
    if not period.regulated(side):
        return as_term(0)
    if not period.required("fixed_prices"):
        return period.up if side == "up" else period.down
    since, until = period.required("peak_hours")
    hours = "peak" if since <= period.local_start.hour < until else "off_peak"
    return period.bounded(side, period.parameter(f"{hours}_{side}_price"))


@formula()
def nordic_2009(period: Period) -> Quote:
    """Production: U; S when the system is short, S; D when it is long, else S.

    Consumption: one price, U (system short), D (long) or S (balanced).
    """
    price, direction = period.system_price, period.direction
    short = price if direction == "short" else period.day_ahead
    long = price if direction == "long" else period.day_ahead
    return Quote(short, long, consumption=price)


@formula(with_incentive=Parameter("Whether the series incentive applies; else i is 0", read=fields.flag))
def netherlands_2001(period: Period) -> Quote:
    """P + i; P - i, where P is U (system short), D (long) or S (balanced).

    i is the weekly series incentive while with_incentive holds, else 0.
    """
    incentive = period.series("incentive") if period.required("with_incentive") else 0
    return Quote(period.system_price + incentive, period.system_price - incentive)


def _factor(value: object) -> Decimal:
    if (factor := fields.price(value)) <= 0:
        raise ValueError(f"a factor of {factor} is not above 0")
    return factor


def _exchanges(value: object) -> tuple[str, str]:
    both = [value, value] if isinstance(value, str) else value
    return pair_of(fields.series_name, '["apx_price", "powernext_price"]')(both)


def _belgian_table() -> dict[str, Parameter]:
    table = {}
    for system in ("short", "long", "balanced"):
        for brp in ("short", "long"):
            cell, who, optional = f"{brp}_in_{system}", f"A {brp} BRP in a {system} system", system == "balanced"
            table[f"{cell}_factors"] = Parameter(
                f"{who}: [up to the threshold, above it]", read=pair_of(_factor, "[1.1, 1.5]"), optional=optional
            )
            table[f"{cell}_exchange"] = Parameter(
                f"{who}: the series of its day-ahead price, or one a band", read=_exchanges, optional=optional
            )
    return table


@formula(threshold_mwh=Parameter("Where the second band starts", read=at_least(0)), **_belgian_table())
def belgium_2005(period: Period) -> Quote:
    """A factor times an exchange's day-ahead price, for each BRP side, system side and band.

    The part of an imbalance up to threshold_mwh and the part above it are priced apart.
    A negative price is divided by the factor, so that a penalty stays one.
    """
    (short, far_short), (long, far_long) = _band_prices(period, "short"), _band_prices(period, "long")
    return Quote(short, long, band=Band(period.parameter("threshold_mwh"), far_short, far_long))


def _band_prices(period: Period, brp: str) -> list[Term]:
    cell = f"{brp}_in_{period.direction}"
    bands = zip(period.required(f"{cell}_factors"), period.required(f"{cell}_exchange"), strict=True)
    return [
        (raised if factor >= 1 else lowered)(period.series(exchange), Term("factor", Fraction(factor)))
        for factor, exchange in bands
    ]


@formula(
    adder_max=Parameter("The highest adder, per MWh", read=at_least(0)),
    adder_slope=Parameter("The adder for each MWh of the system's imbalance", read=at_least(0)),
)
def austria_2006(period: Period) -> Quote:
    """System short: U + a. Long: D - a. Balanced: S.

    a = min(adder_max, adder_slope * |up - down|), of the activated MWh.
    """
    price, direction = period.system_price, period.direction
    if direction != "balanced":
        if not period.bids("up") and not period.bids("down"):
            raise Lacking("activations", f"the system is {direction}, but no activation says by how much")
        imbalance = abs(period.activated_mwh("up") - period.activated_mwh("down"))
        adder = lowest(period.parameter("adder_max"), period.parameter("adder_slope") * imbalance)
        price = price + adder if direction == "short" else price - adder
    return Quote(price, price)


@formula(premium=Parameter("Share added to S, or taken from it", read=at_least(0)))
def index_premium(period: Period) -> Quote:
    """System short: raise(S, 1 + premium); S. Long: S; lower(S, 1 + premium). Balanced: S."""
    index, factor = period.day_ahead, 1 + period.parameter("premium")
    short = raised(index, factor) if period.direction == "short" else index
    long = lowered(index, factor) if period.direction == "long" else index
    return Quote(short, long)
