"""Fit a BRP's best bias on the first part of its history, and settle the rest with it."""

from datetime import UTC, datetime
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from gridsettle.model.refusal import Refusal
from gridsettle.model.units import CENTS, MICROS, WH_PER_MWH
from gridsettle.rules.area import Area
from gridsettle.settle.amounts import cents_of
from gridsettle.studies import checks
from gridsettle.studies.contracting import Penalties, spread_to_cover
from gridsettle.studies.resettling import net_cents
from gridsettle.studies.settled_history import HOW_TO_GIVE_A_REFERENCE, Past, as_past, energy, exact_sum, money
from gridsettle.studies.study import Study

_FEWEST_PERIODS = 24
_SEARCHED_SIGMAS = np.linspace(-2, 2, 41)


def contracting_history(
    history: Past | str | PathLike[str],
    *,
    brp: str | None = None,
    fit_share: float = 0.5,
    suppliers: int = 4,
    loss_of_load: float = 0.001,
) -> Study:
    """What a BRP would have paid, had it bought the same amount more or less in every period.

    The figures come from the first `fit_share` of its periods. The table `strategies` settles each shift on those,
    and on the later ones that the fit has not seen; `shifts` does so for a range. Prices are held as they were.
    """
    fit_share, spread = checks.share("fit_share", fit_share), spread_to_cover(suppliers, loss_of_load)
    history = as_past(history)
    brp, records, notes = _records(history, brp)
    cut = int(len(records) * fit_share)
    fit, test = records[:cut], records[cut:]
    if min(len(fit), len(test)) < _FEWEST_PERIODS:
        raise Refusal(
            f"the history of {brp} is too short: {len(fit)} periods to fit on and {len(test)} to test on, "
            f"where each needs {_FEWEST_PERIODS}"
        )
    mean_wh, sigma_wh = float(fit["imbalance_wh"].mean()), float(fit["imbalance_wh"].std())
    if sigma_wh < 1:
        raise Refusal(f"the imbalance of {brp} never varies in the periods to fit on, so there is no error to fit")

    def shifted(bias: float | None) -> dict[str, Any]:
        shift_wh = 0 if bias is None else round(bias * sigma_wh - mean_wh)
        bias = mean_wh / sigma_wh if bias is None else bias
        return {
            "shift_mwh": energy(shift_wh),
            "bias_sigmas": bias,
            "reserve_sigmas": spread - bias,
            "fit_cost": money(_cost_cents(history.area, fit, shift_wh)),
            "test_cost": money(cost := _cost_cents(history.area, test, shift_wh)),
            "test_saving": money(as_it_was - cost),
        }

    as_it_was = _cost_cents(history.area, test, 0)
    shifts = [shifted(bias) for bias in _SEARCHED_SIGMAS.tolist()]
    cheapest = min(shifts, key=lambda row: (row["fit_cost"], abs(row["bias_sigmas"])))
    strategies = {"as contracted": shifted(None), "unbiased": shifted(0.0)}
    penalties = _penalties(history.area, fit)
    if has_best := penalties.short > 0 and penalties.long > 0:
        strategies["model"] = shifted(best := penalties.best_bias)
    else:
        notes.append("The model has no best bias: it needs both being short and being long to have cost money.")
    strategies["cheapest in the fit"] = cheapest
    if cheapest in (shifts[0], shifts[-1]):
        notes.append(
            "The cheapest shift lies at the edge of the search, 2 sigmas. Such a shift is a bet on the imbalance "
            "price against the reference, as under any single price, and one that large would move the price."
        )

    sigma_mwh = sigma_wh / WH_PER_MWH
    figures = history.heading(len(records)) | {
        "brp": brp,
        "test_from": datetime.fromtimestamp(test["start"].iloc[0], UTC),
        "mean_imbalance_mwh": mean_wh / WH_PER_MWH,
        "sigma_mwh": sigma_mwh,
        "short_penalty": penalties.short,
        "long_penalty": penalties.long,
        "short_probability": penalties.short_probability if has_best else None,
        "bias_sigmas": best if has_best else None,
        "expected_cost_per_period": sigma_mwh * penalties.expected_cost(best) if has_best else None,
        "test_saving": strategies["model"]["test_saving"] if has_best else None,
    }
    rows = [{"strategy": name} | row for name, row in strategies.items()]
    return Study(figures, {"strategies": pd.DataFrame(rows), "shifts": pd.DataFrame(shifts)}, tuple(notes))


def _records(history: Past, brp: str | None) -> tuple[str, pd.DataFrame, list[str]]:
    """One record a period, for those periods that have a reference price."""
    brp, records = history.of_brp(brp)
    notes = history.notes_on(records)
    if records["reference_micros"].isna().all():
        mean = (records["short"] / 2 + records["long"] / 2).mean() / MICROS
        raise Refusal(
            f"contracting needs the price that {brp} trades at, and {history.area.name} has no day-ahead price: "
            f"{HOW_TO_GIVE_A_REFERENCE}. Its imbalance prices average {mean:.2f}"
        )
    records = records[records["reference_micros"].notna()]
    apart = records[records["portfolio"] != "total"]
    if len(apart):
        larger = apart["imbalance_wh"].abs().astype(float).groupby(apart["portfolio"]).sum().idxmax()
        records = records[records["portfolio"].isin(["total", larger])]
        notes.append(f"Of the two portfolios, this is {larger}, which has the larger imbalances.")
    return brp, records, notes


def _penalties(area: Area, records: pd.DataFrame) -> Penalties:
    """Per MWh, what the BRP paid beyond the reference when it was short, and lost when it was long."""

    def per_mwh(side: pd.DataFrame) -> float:
        wh = abs(exact_sum(side["imbalance_wh"]))
        return _cost_cents(area, side, 0) / CENTS / (wh / WH_PER_MWH) if wh else float("nan")

    return Penalties(per_mwh(records[records["imbalance_wh"] < 0]), per_mwh(records[records["imbalance_wh"] > 0]))


def _cost_cents(area: Area, records: pd.DataFrame, shift_wh: int) -> int:
    """Against trading the whole imbalance at the reference price, as `compare` counts it.

    Fees on production and consumption are left out, since no contract changes them.
    """
    wh = records["imbalance_wh"] + shift_wh
    worth = exact_sum(wh.astype(object) * records["reference_micros"].astype(object))
    bare = records.assign(production_wh=0, consumption_wh=0, activated_wh=0, scheduled_wh=wh)
    return cents_of(worth) - exact_sum(net_cents(area, bare))
