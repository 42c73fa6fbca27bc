"""Hungary's formulas. U and D are the regulating prices, S the day-ahead price."""

from gridsettle.formulas import Parameter, Period, Quote, Term, formula
from gridsettle.model import fields
from gridsettle.rules.parameters import pair_of
from gridsettle.rules.period import Side
from gridsettle.rules.term import as_term

SERIES = ("avoided_activation_price",)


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
def hungary_2024(period: Period) -> Quote:
    """System short: U. Long: D.

    Balanced, or with nothing activated in the system's direction: the series avoided_activation_price.
    """
    match period.direction:
        case "short" if period.regulated("up"):
            price = period.up
        case "long" if period.regulated("down"):
            price = period.down
        case _:
            price = period.series("avoided_activation_price")
    return Quote(price, price)
