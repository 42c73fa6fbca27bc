"""Where a history's prices paid for gaming, who gained, and whose imbalance leans to one side."""

import math
from fractions import Fraction
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from gridsettle.analysis.gaming_signals import PUSH_LONG, STAY_SHORT
from gridsettle.model.units import MICROS, rounded, sum_of_products
from gridsettle.settle.amounts import WH_MICROS_PER_CENT
from gridsettle.studies.settled_history import HOW_TO_GIVE_A_REFERENCE, Past, as_past, energy, exact_sum, money
from gridsettle.studies.study import Study

_UNLIKELY = 0.01
_FEWEST_DAYS = math.ceil(math.log2(2 / _UNLIKELY))
_EVENT = ["start", "brp", "signal", "direction", "wh", "gain_cents"]


def gaming(history: Past | str | PathLike[str], *, brp: str | None = None) -> Study:
    """Signals of gaming, which are no proof of it: an honest forecast error gains in the same way.

    `signals` has the two price signals, and `events` each period in which a BRP gained while one was raised.
    `gains` sums those by BRP, and `biases` says whose imbalance leans to one side, day after day.
    """
    history = as_past(history)
    periods = history.periods
    records = history.records.join(periods, on="start") if brp is None else history.of_brp(brp)[1]
    events = pd.concat([_pushed_long(records, history.bought_back), _stayed_short(records)], ignore_index=True)
    events = events[events["gain_cents"] > 0].sort_values(["start", "brp", "signal"], ignore_index=True)
    events["added_to_system"] = events["direction"] == events["signal"].map(
        {PUSH_LONG: "long", STAY_SHORT: "short"}
    )

    days = pd.to_datetime(records["start"], unit="s", utc=True).dt.tz_convert(history.area.clock.zone)
    dated = records.assign(day=days.dt.tz_localize(None).dt.normalize())
    biases = [{"brp": name} | _bias(own) for name, own in dated.groupby("brp")]
    gains = [
        (name, signal, own["start"].nunique(), own["start"][own["added_to_system"]].nunique(), *_sums(own))
        for (name, signal), own in events.groupby(["brp", "signal"])
    ]
    tables = {
        "signals": pd.DataFrame([_signal(name, periods[name]) for name in (PUSH_LONG, STAY_SHORT)]),
        "gains": pd.DataFrame(gains, columns=["brp", "signal", "periods", "added_to_system", "mwh", "gain"]),
        "biases": pd.DataFrame(biases),
        "events": events[["start", "brp", "signal", "direction", "added_to_system"]].assign(
            start=pd.to_datetime(events["start"], unit="s", utc=True),
            mwh=np.array([energy(wh) for wh in events["wh"].tolist()], object),
            gain=np.array([money(cents) for cents in events["gain_cents"].tolist()], object),
        ),
    }
    notes = ["These are signals, not proof: an honest forecast error gains in the same way."]
    if periods[STAY_SHORT].isna().all():
        notes.append(f"stay_short cannot be told without a day-ahead price: {HOW_TO_GIVE_A_REFERENCE}.")
    if history.bought_back.empty:
        notes.append("The history has no down activation, so no party can be seen to gain from push_long.")
    if any(row["persistent_bias"] is None for row in biases):
        notes.append(f"A history of under {_FEWEST_DAYS} days is too short to tell a persistent bias from chance.")
    return Study(history.heading(len(periods)), tables, (*notes, *history.notes_on(records)))


def _signal(name: str, margins: "pd.Series[Any]") -> dict[str, Any]:
    raised = [micros for micros in margins.dropna().tolist() if micros > 0]
    return {
        "signal": name,
        "periods_checked": int(margins.notna().sum()),
        "periods_raised": len(raised),
        "mean_margin": sum(raised) / len(raised) / MICROS if raised else math.nan,
    }


def _stayed_short(records: pd.DataFrame) -> pd.DataFrame:
    """The gain is what the shortfall would have cost a day ahead, less what it did cost, before fees."""
    # A consumption portfolio has a price of its own, so the period's margin is moved to the record's price.
    margin = records[STAY_SHORT] + records["short"] - records["price_micros"]
    short = records[(records["imbalance_wh"] < 0) & (margin.fillna(0) > 0)]
    wh = -short["imbalance_wh"].to_numpy(np.int64)
    worth = sum_of_products([(wh, short["reference_micros"].to_numpy(np.int64))], WH_MICROS_PER_CENT)
    return short.assign(signal=STAY_SHORT, wh=wh, gain_cents=worth + short["amount_cents"])[_EVENT]


def _pushed_long(records: pd.DataFrame, bought_back: pd.DataFrame) -> pd.DataFrame:
    """The gain is on the energy that a party both left as a surplus and bought back, before fees."""
    long = records[(records["imbalance_wh"] > 0) & (records[PUSH_LONG].fillna(0) > 0)]
    sums = long.groupby(["start", "brp", "direction"], as_index=False)[["imbalance_wh", "amount_cents"]].sum()
    both = sums.merge(bought_back, on=["start", "brp"])
    figures = both[["imbalance_wh", "amount_cents", "down_wh", "paid_cents"]].to_numpy(np.int64)
    gains = [
        rounded(min(surplus, down) * (Fraction(got, surplus) - Fraction(paid, down)))
        for surplus, got, down, paid in figures.tolist()
    ]
    wh = np.minimum(figures[:, 0], figures[:, 2])
    return both.assign(signal=PUSH_LONG, wh=wh, gain_cents=np.array(gains, np.int64))[_EVENT]


def _sums(events: pd.DataFrame) -> tuple[Any, Any]:
    return energy(exact_sum(events["wh"])), money(exact_sum(events["gain_cents"]))


def _bias(records: pd.DataFrame) -> dict[str, Any]:
    """A sign test on days, because the errors of one day's periods are far from independent."""
    daily = records.groupby("day")["imbalance_wh"].sum()
    long, short = int((daily > 0).sum()), int((daily < 0).sum())
    as_lopsided = sum(math.comb(long + short, n) for n in range(min(long, short) + 1))
    chance = min(2 * as_lopsided / 2 ** (long + short), 1.0)
    side = "none" if chance >= _UNLIKELY else "long" if long > short else "short"
    net_wh = exact_sum(records["imbalance_wh"])
    metered_wh = exact_sum(records["production_wh"].abs() + records["consumption_wh"].abs())
    return {
        "net_imbalance_mwh": energy(net_wh),
        "percent_of_metered": 100 * net_wh / metered_wh if metered_wh else math.nan,
        "days_long": long,
        "days_short": short,
        "chance": chance,
        "persistent_bias": side if len(daily) >= _FEWEST_DAYS else None,
    }
