"""What wind pays for its forecast errors under one price and under two, after a Finnish study."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

import pandas as pd

from gridsettle.model.refusal import Refusal
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking
from gridsettle.studies import checks, supposed_period
from gridsettle.studies.study import Study

SCHEMES = {"one_price": "one-price", "two_price": "two-price"}
_PAPERS_SHARES = {500: 0.57, 1000: 0.65, 2000: 0.74, 4000: 0.83}


class Errors(NamedTuple):
    """Wind's errors on one side, in periods of one direction, and the mean premium over spot that they met."""

    system_is_long: bool
    wind_is_long: bool
    mwh: float
    premium: float


def payments(errors: Iterable[Errors], fee: float) -> dict[str, float]:
    """By scheme, what the errors cost against spot, with the fee on their volume.

    Both schemes are linear in the premium, so a mean premium prices a group as its own would price each period.
    Neither depends on the level of spot, so it is 0 here.
    """
    paid = dict.fromkeys(SCHEMES, 0.0)
    for each in errors:
        sign = 1 if each.system_is_long else -1
        for scheme in SCHEMES:
            area = _area(scheme)
            try:
                quote = supposed_period.priced(
                    area,
                    supposed_period.latest_start(area),
                    system_mw=sign,
                    regulating_price=-sign * each.premium,
                    day_ahead=0,
                ).quote
            except Lacking as lacking:
                raise Refusal(f"a premium of {each.premium:g} cannot be priced: {lacking.detail}") from None
            paid[scheme] += each.mwh * (fee + float(-quote.long.value if each.wind_is_long else quote.short.value))
    return paid


def wind(
    *,
    adding_shares: Mapping[float, float] | None = None,
    up_share: float = 0.78,
    up_premium: float = 2.9,
    down_premium: float = 4.6,
    fee: float = 0.7,
    error_share: float = 0.21,
    spot: float = 27.7,
) -> Study:
    """What wind pays per MWh produced, from a year's averages. The defaults are Finland's in 2004.

    `adding_shares` has, by capacity in MW, the share of wind's error that adds to the system's imbalance.
    The table is `payments`.
    """
    up_share = checks.share("up_share", up_share, inclusive=True)
    up_premium = checks.number("up_premium", up_premium)
    down_premium = checks.number("down_premium", down_premium)
    fee, spot = checks.number("fee", fee, 0), checks.positive("spot", spot)
    error_share = checks.share("error_share", error_share, inclusive=True)
    directions = ((False, up_share, up_premium), (True, 1 - up_share, down_premium))
    rows = []
    for capacity, given in (adding_shares or _PAPERS_SHARES).items():
        adding = checks.share("adding_share", given, inclusive=True)
        errors = [
            Errors(
                is_long,
                wind_is_long,
                error_share * share * (adding if wind_is_long == is_long else 1 - adding),
                premium,
            )
            for is_long, share, premium in directions
            for wind_is_long in (False, True)
        ]
        paid = payments(errors, fee)
        percents = {f"{scheme}_percent_of_spot": 100 * cost / spot for scheme, cost in paid.items()}
        rows.append(
            {"capacity_mw": checks.positive("capacity", capacity), "adding_share": adding} | paid | percents
        )
    figures = {"mean_premium": sum(share * premium for _, share, premium in directions), "fee": fee, "spot": spot}
    return Study(figures, {"payments": pd.DataFrame(rows).sort_values("capacity_mw", ignore_index=True)})


@cache
def _area(scheme: str) -> Area:
    return supposed_period.area_under(SCHEMES[scheme], {})
