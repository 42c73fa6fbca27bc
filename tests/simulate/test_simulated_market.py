"""The simulated tables, checked from outside as a settlement would read them."""

import tomllib
from datetime import date
from decimal import Decimal
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gridsettle.simulate import market, operation
from gridsettle.simulate.market import Simulation

FORTNIGHT = Simulation(days=14)


@cache
def frames(simulation: Simulation) -> dict[str, pd.DataFrame]:
    chunks: dict[str, list[pa.Table]] = {}
    for name, chunk in simulation.tables():
        chunks.setdefault(name, []).append(chunk)
    return {name: pa.concat_tables(parts).to_pandas() for name, parts in chunks.items()}


def activated_wh(activations: pd.DataFrame) -> pd.Series:
    return activations.wh.where(activations.direction == "up", -activations.wh)


def imbalances_wh(simulation: Simulation) -> pd.DataFrame:
    """Production - consumption + bought - sold - up + down, by start and BRP."""
    tables = frames(simulation)
    metered = tables["readings"].merge(tables["meters"])
    trades = tables["schedules"].query("kind == 'trade'")
    hourly = trades.query("minutes == 60")
    terms = [
        metered.assign(wh=metered.wh.where(metered.kind == "production", -metered.wh)),
        trades.query("minutes == 15"),
        *(hourly.assign(start=hourly.start + pd.Timedelta(minutes=m), wh=hourly.wh // 4) for m in (0, 15, 30, 45)),
        tables["activations"].assign(wh=-activated_wh(tables["activations"])),
    ]
    return pd.concat(terms).groupby(["start", "brp"]).wh.sum().unstack()


def test_market_file_names_one_two_price_area() -> None:
    assert tomllib.loads(Simulation().market_toml())["areas"] == {
        "DK1": {
            "timezone": "Europe/Copenhagen",
            "currency": "EUR",
            "period_minutes": 15,
            "rules": "two-price",
            "parameters": {"penalty_up": 0.1, "penalty_down": 0.1},
        }
    }


def test_no_float_holds_energy_or_money() -> None:
    types = {field.type for _, chunk in Simulation().tables() for field in chunk.schema}
    assert types == {pa.string(), pa.int64(), pa.timestamp("s", "UTC"), pa.decimal128(12, 2)}


@pytest.mark.parametrize("simulation", [FORTNIGHT, Simulation(meters=7, brps=2), Simulation(meters=1, brps=1)])
def test_activations_oppose_and_roughly_match_the_net_imbalance(simulation: Simulation) -> None:
    activations = frames(simulation)["activations"]
    activated = activated_wh(activations).groupby(activations.start).sum()
    net = imbalances_wh(simulation).sum(axis=1)
    covered = -activated / net[activated.index]
    assert covered.between(0.5, 1.051).all()
    assert covered.between(0.949, 1.051).mean() > 0.98
    assert net.drop(activated.index).abs().max() <= net[activated.index].abs().min()


def test_a_default_day_has_short_long_and_balanced_periods() -> None:
    activations = frames(Simulation())["activations"]
    periods = activations.groupby("direction").start.nunique()
    assert min(periods["up"], periods["down"], 96 - periods.sum()) >= 5


def test_only_the_dearest_activated_bid_is_part_used() -> None:
    tables = frames(FORTNIGHT)
    bids = tables["activations"]
    day_ahead = bids.start.dt.floor("h").map(tables["market_data"].set_index("start").value)
    premium = (bids.price - day_ahead).where(bids.direction == "up", day_ahead - bids.price).astype(float)
    assert (premium > 0).all()
    part_used = bids.wh < bids.wh.max()
    assert part_used.any()
    assert (premium == premium.groupby(bids.start).transform("max"))[part_used].all()
    assert set(bids["product"]) == {"afrr", "mfrr"}
    assert not bids.duplicated(["bid", "start"]).any()


def test_imbalances_are_some_mwh_and_persist() -> None:
    imbalances = imbalances_wh(FORTNIGHT)
    assert (imbalances.abs().mean() / 1e6).between(0.5, 10).all()
    assert all(imbalances[brp].autocorr() > 0.5 for brp in imbalances)


def test_prices_are_plausible_and_sometimes_negative() -> None:
    prices = frames(Simulation(meters=1, days=60))["market_data"].value
    assert Decimal(-50) < prices.min() < 0
    assert Decimal(100) < prices.max() < Decimal(200)
    assert (prices < 0).mean() < 0.15


@pytest.mark.parametrize(
    ("day", "periods"), [(date(2025, 3, 30), 92), (date(2025, 6, 2), 96), (date(2025, 10, 26), 100)]
)
def test_days_follow_the_local_clock(day: date, periods: int) -> None:
    tables = frames(Simulation(meters=10, first_day=day))
    assert set(tables["readings"].groupby("meter").start.nunique()) == {periods}
    assert set(tables["readings"].start.dt.tz_convert("Europe/Copenhagen").dt.date) == {day}
    assert len(tables["market_data"]) == periods // 4
    assert set(tables["schedules"].groupby(["brp", "kind"]).minutes.sum()) == {periods * 15}


@pytest.mark.parametrize("percent", [10, 100])
def test_corrections_follow_wrong_values_and_restore_the_truth(percent: int) -> None:
    truth = frames(Simulation(meters=25, days=2))
    tables = frames(Simulation(meters=25, days=2, corrections_percent=percent))
    readings = tables["readings"]
    reports = readings.groupby(["meter", "start"])
    corrected = reports.version.last() == 2
    assert corrected.sum() == (readings.version == 2).sum() == 50 * percent // 100 * 96
    assert (corrected == (reports.wh.first() != reports.wh.last())).all()
    assert reports.wh.last().equals(truth["readings"].groupby(["meter", "start"]).wh.last())
    assert tables["activations"].equals(truth["activations"])


@pytest.mark.parametrize(("meters", "brps"), [(1, 1), (2, 9), (5, 1), (450, 200)])
def test_any_size_has_all_its_meters_and_brps(meters: int, brps: int) -> None:
    tables = frames(Simulation(meters=meters, brps=brps))
    assert set(tables) == {"meters", "readings", "schedules", "activations", "market_data"}
    assert tables["meters"].meter.str.fullmatch(r"\d{18}").all()
    assert tables["meters"].meter.nunique() == meters
    assert tables["schedules"].brp.nunique() == brps
    assert len(tables["readings"]) == meters * 96
    assert np.all(tables["readings"].wh >= 0)


def test_chunks_are_bounded_and_their_size_changes_no_row(monkeypatch: pytest.MonkeyPatch) -> None:
    simulation = Simulation(meters=50, days=3)
    whole = dict(simulation.tables())
    monkeypatch.setattr(operation, "BLOCK_SITES", 10)
    monkeypatch.setattr(market, "CHUNK_ROWS", 1000)
    chunks = list(simulation.tables())
    assert max(chunk.num_rows for _, chunk in chunks) <= 1000
    for name, table in whole.items():
        assert pa.concat_tables(chunk for named, chunk in chunks if named == name).equals(table)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"meters": 0}, "meters must be at least 1, not 0"),
        ({"brps": -2}, "brps must be at least 1, not -2"),
        ({"days": 0}, "days must be at least 1, not 0"),
        ({"days": 10**7}, "past the end of the calendar"),
        ({"seed": -1}, "seed must be at least 0, not -1"),
        ({"corrections_percent": 101}, "corrections_percent must be from 0 to 100, not 101"),
    ],
)
def test_a_field_out_of_range_is_refused_by_name(fields: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        Simulation(**fields)
