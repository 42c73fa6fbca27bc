"""The whole `cost` command on a year of quarter-hours, against a pandas script for the same sum."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.replay import GRIDSETTLE, measure

STARTS = pd.date_range("2025-01-01", "2026-01-01", freq="15min", tz="Europe/Copenhagen", inclusive="left")
FORMATS = {"ISO times": "%Y-%m-%d %H:%M", "day-first times": "%d.%m.%Y %H:%M"}
# Each of our amounts is rounded to the cent, and the script's are not.
_MOST_ROUNDING = 5


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    random = np.random.default_rng(1)
    prices, sheet = _prices(work / "cost-prices.csv", random), work / "cost-park.csv"
    forecast = abs(random.normal(0, 0.5, len(STARTS)).cumsum()) % 40
    power = {"Forecast (MW)": forecast, "Actual (MW)": abs(forecast + random.normal(0, 2, len(STARTS)))}
    for name, form in FORMATS.items():
        pd.DataFrame({"Time": STARTS.strftime(form), **power}).round(3).to_csv(sheet, index=False)
        ours = (GRIDSETTLE, "cost", sheet, prices, "--sold", "Forecast (MW)", "--produced", "Actual (MW)")
        peer = (sys.executable, Path(__file__).parent / "peers/pandas_cost.py", sheet, prices, form)
        answer, sums = (
            json.loads(subprocess.check_output([*ours, "--json"])),
            subprocess.check_output(peer).split(),
        )
        if any(
            abs(float(answer[key]) - float(s)) > _MOST_ROUNDING
            for key, s in zip(("amount", "cost"), sums, strict=True)
        ):
            raise AssertionError("pandas and gridsettle reach different sums")
        # The first round fills the bytecode cache.
        _, *rounds = ([measure(work, *command).seconds for command in (ours, peer)] for _ in range(1 + 3 * runs))
        seconds, theirs = map(median, zip(*rounds, strict=True))
        yield f"{name}: {seconds:.2f} s, pandas {theirs:.2f} s, ratio {median(a / b for a, b in rounds):.2f}"


def _prices(path: Path, random: np.random.Generator) -> Path:
    """Made up, in all the columns of Energinet's download."""

    def around(mean: float, spread: float) -> np.ndarray:
        return random.normal(mean, spread, len(STARTS)).round(2)

    spot, direction = around(80, 40), random.integers(-1, 2, len(STARTS))
    euros = {"ImbalancePrice": spot + direction * abs(around(0, 60)), "SpotPrice": spot}
    euros |= {
        f"{name}{side}": around(80, 60) for name in ("aFRRVWA", "mFRRMarginalPrice") for side in ("Up", "Down")
    }
    columns = {
        "TimeUTC": STARTS.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S"),
        "TimeDK": STARTS.strftime("%Y-%m-%dT%H:%M:%S"),
        "PriceArea": "DK1",
        "SatisfiedDemand": around(0, 100),
        "DominatingDirection": direction,
        "aFRRUpMW": abs(around(0, 20)),
        "aFRRDownMW": -abs(around(0, 20)),
        **{f"{name}EUR": values for name, values in euros.items()},
        **{f"{name}DKK": values * 7.46 for name, values in euros.items() if name != "SpotPrice"},
    }
    pd.DataFrame(columns).round(2).to_csv(path, index=False)
    return path
