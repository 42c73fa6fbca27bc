"""Add a BRP's forecast errors, scaled, to the system's imbalance: what wind pays, and what it costs the system."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from os import PathLike

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gridsettle.model.refusal import Refusal, counted
from gridsettle.model.units import MICROS, WH_PER_MWH
from gridsettle.studies import checks
from gridsettle.studies.settled_history import FLOW, HOW_TO_GIVE_A_REFERENCE, Past, as_past
from gridsettle.studies.study import Study
from gridsettle.studies.wind import Errors, payments

Floats = NDArray[np.float64]
# From the system's imbalance in MW, positive when long, to how far regulation lies from spot.
Premium = Callable[[Floats], Floats]

_FEWEST_PERIODS = 24
_PAPERS_CAPACITIES = (500, 1000, 2000, 4000)
_PAPERS_PRICES = {"up_premium": 2.9, "down_premium": 4.6, "up_slope": 0.011, "down_slope": 0.015}
_CONGESTED_OVER_MEAN_SLOPE = 0.036 / 0.013


def wind_history(
    history: Past | str | PathLike[str],
    *,
    brp: str | None = None,
    capacity: Iterable[float] = (),
    installed: float | None = None,
    fee: float | None = None,
    up_premium: float | None = None,
    down_premium: float | None = None,
    up_slope: float | None = None,
    down_slope: float | None = None,
    congested_slope: float | None = None,
    interconnector: float | None = None,
    flow: float | None = None,
    margin: float = 100,
) -> Study:
    """Payments against the system's added cost, for each `capacity` in MW of new wind that errs as this BRP does.

    A premium or slope that is not given is measured on the history, or is the paper's where the history has no
    reference price. The table `costs` is per MWh of wind, for each method and capacity. In a coupled area, the
    bottlenecks are the periods in which `price_group` splits its coupling.
    """
    capacities = sorted({checks.positive("capacity", mw) for mw in tuple(capacity) or _PAPERS_CAPACITIES})
    history = as_past(history)
    brp, periods, notes = _periods(history, brp)
    peak_mw = float(periods["output_mw"].max())
    installed = peak_mw if installed is None else checks.positive("installed", installed)
    if fee is None:
        fee = history.area.terms_at(int(periods.index[-1])).parameters["imbalance_fee"]
    fee = checks.number("fee", fee)

    given = dict(zip(_PAPERS_PRICES, (up_premium, down_premium, up_slope, down_slope), strict=True))
    stated = {name: checks.number(name, x) for name, x in given.items() if x is not None}
    known = _measured(periods) | stated
    prices = _PAPERS_PRICES | known
    if borrowed := [name for name in prices if name not in known]:
        remedy = f" To measure them, {HOW_TO_GIVE_A_REFERENCE}." * bool(periods["reference_micros"].isna().all())
        notes.append(f"Not measured here, but Finland's of 2004, in EUR: {', '.join(borrowed)}.{remedy}")
    if below := [name for name, value in prices.items() if value < 0]:
        notes.append(f"Below 0, so that an imbalance saves the system money: {', '.join(below)}.")
    methods: dict[str, Premium] = {
        "average": lambda mw: np.where(mw > 0, prices["down_premium"], prices["up_premium"]),
        "linear": partial(linear, prices["up_slope"], prices["down_slope"]),
    }
    if interconnector is None and (not history.area.coupled or flow is not None):
        if flow is not None or congested_slope is not None:
            raise Refusal(
                "flow and congested_slope describe a bottleneck: give its capacity with --interconnector"
            )
        notes.append("Bottlenecks are left out: give the interconnector's capacity with --interconnector.")
    else:
        parted = periods["is_parted"].to_numpy(bool)
        # Where they are known, the bottlenecks get a slope of their own, and are left out of the usual ones.
        usual = prices | _measured(periods[~parted]) | stated
        if congested_slope is None:
            congested_slope = _congested_slope(periods[parted], usual["up_slope"], usual["down_slope"])
        prices["congested_slope"] = slope = checks.number("congested_slope", congested_slope)
        flows, full_mw = np.zeros(len(periods)), np.inf
        if interconnector is not None:
            full_mw = checks.number("interconnector", interconnector, 0) + checks.number("margin", margin, 0)
            flows = _flows(periods, flow)
        uncongested = partial(linear, usual["up_slope"], usual["down_slope"])
        methods["bottleneck"] = partial(_congested, uncongested, slope, parted, flows, full_mw)
        if history.area.coupled:
            notes.append(
                f"A bottleneck splits the coupling in {parted.sum():,} of {counted(len(periods), 'period')}. "
                f"In the others, the slopes are {usual['up_slope']:.3g} up and {usual['down_slope']:.3g} down."
            )

    system, errors, output = (periods[name].to_numpy(float) for name in ("system_mw", "error_mw", "output_mw"))
    rows = []
    for (method, premium), mw in product(methods.items(), capacities):
        scale = mw / installed
        row = costs(system, errors * scale, float(output.sum()) * scale, premium, fee)
        rows.append({"method": method, "capacity_mw": mw} | row)
    figures = history.heading(len(periods)) | {"brp": brp, "installed_mw": installed}
    figures |= {"error_share": float(abs(errors).sum() / output.sum()), "fee": fee} | prices
    return Study(figures, {"costs": pd.DataFrame(rows)}, tuple(notes))


def linear(up_slope: float, down_slope: float, system_mw: Floats) -> Floats:
    return np.where(system_mw > 0, down_slope, up_slope) * abs(system_mw)


def costs(system: Floats, errors: Floats, output: float, premium: Premium, fee: float) -> dict[str, float]:
    """Per unit of `output`. All three are in MW, period by period or summed, so the period's length cancels."""
    total, size = system + errors, abs(errors)
    premiums = np.where(total == 0, 0, premium(total))
    groups = []
    for system_is_long, wind_is_long in product((False, True), repeat=2):
        own = ((total > 0) == system_is_long) & ((errors > 0) == wind_is_long)
        if volume := float(size[own].sum()):
            groups.append(
                Errors(system_is_long, wind_is_long, volume / output, size[own] @ premiums[own] / volume)
            )
    return {
        "adding_share": float(size[total * errors > 0].sum() / size.sum()),
        **payments(groups, fee),
        "system_cost": float(abs(total) @ premiums - abs(system) @ premium(system)) / output,
    }


def _congested(
    usual: Premium, slope: float, parted: NDArray[np.bool_], flows: Floats, full_mw: float, system_mw: Floats
) -> Floats:
    # Imports count as positive, and a short system draws more of them.
    return np.where(parted | (abs(flows - system_mw) > full_mw), slope * abs(system_mw), usual(system_mw))


def _congested_slope(parted: pd.DataFrame, up_slope: float, down_slope: float) -> float:
    """One line through 0 for both directions, or without such periods the paper's ratio to the usual slopes."""
    known = parted.dropna(subset=["reference_micros", "regulating_price"])
    if not (system := known["system_mw"].to_numpy(float)).any():
        return _CONGESTED_OVER_MEAN_SLOPE * (up_slope + down_slope) / 2
    below_spot = (known["reference_micros"] / MICROS - known["regulating_price"]).to_numpy(float)
    return float(below_spot @ system / (system @ system))


def _flows(periods: pd.DataFrame, flow: float | None) -> Floats:
    flows = periods["flow_mw"] if flow is None else periods["flow_mw"].fillna(checks.number("flow", flow))
    if lacking := int(flows.isna().sum()):
        raise Refusal(f"no {FLOW} in {counted(lacking, 'period')}: add that series, or give one flow with --flow")
    return flows.to_numpy(float)


def _periods(history: Past, brp: str | None) -> tuple[str, pd.DataFrame, list[str]]:
    """Those in which the system's imbalance is known, with the BRP's `error_mw` and `output_mw`."""
    brp, records = history.of_brp(brp)
    energy = records.groupby("start")[["imbalance_wh", "production_wh"]].sum()
    sums = energy.div(WH_PER_MWH * history.area.calendar.seconds_at(energy.index.to_numpy()) / 3600, axis=0)
    every = sums.set_axis(["error_mw", "output_mw"], axis=1).join(history.periods)
    periods, notes = every[every["system_mw"].notna()], history.notes_on(records)
    if periods.empty:
        raise Refusal("wind needs the system's imbalance: add activations, or the series system_imbalance_mw")
    if len(periods) < _FEWEST_PERIODS:
        raise Refusal(f"the history of {brp} is too short: {counted(len(periods), 'period')} of {_FEWEST_PERIODS}")
    if periods["output_mw"].sum() <= 0 or not periods["error_mw"].any():
        raise Refusal(f"--brp: {brp} has no metered production, or no imbalance, so there is no error to scale")
    if len(periods) < len(every):
        notes.append(
            f"Left out, as the system's imbalance is unknown: {counted(len(every) - len(periods), 'period')}."
        )
    if records["consumption_wh"].any():
        notes.append(f"{brp} also has consumption, whose errors count as wind's here.")
    return brp, periods, notes


def _measured(periods: pd.DataFrame) -> dict[str, float]:
    """By direction, the mean premium of the regulating price, and the slope of its line through 0."""
    found = {}
    known = periods.dropna(subset=["reference_micros", "regulating_price"])
    for side, sign in (("up", -1), ("down", 1)):
        own = known[sign * known["system_mw"] > 0]
        if len(own):
            premiums = sign * (own["reference_micros"] / MICROS - own["regulating_price"]).to_numpy(float)
            size = own["system_mw"].abs().to_numpy(float)
            found[f"{side}_premium"] = float(premiums.mean())
            found[f"{side}_slope"] = float(premiums @ size / (size @ size))
    return found
