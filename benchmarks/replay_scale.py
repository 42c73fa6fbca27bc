"""The memory that the largest replays take, and how time grows with the meters and the days."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.replay import GRIDSETTLE, Cost, market, measure, warm_up


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    warm_up(work)
    pairs = {
        "meters, from 400,000 to the national day": (market(work, 400_000), market(work, 4_000_000)),
        "days, from 10 to 100 of 19,000 meters": (market(work, 19_000, days=10), market(work, 19_000, days=100)),
    }
    for name, folders in pairs.items():
        small, large = zip(*([replay(work, folder) for folder in folders] for _ in range(runs)), strict=True)
        ratio = median(b.seconds / a.seconds for a, b in zip(small, large, strict=True))
        yield f"ten times the {name}: {cost_text(small)}, then {cost_text(large)}, ratio {ratio:.1f}"
    year = market(work, 400, brps=200, days=365)
    yield f"a year of 200 BRPs: {cost_text([replay(work, year)])}"


def replay(work: Path, folder: Path) -> Cost:
    with tempfile.TemporaryDirectory(dir=work) as out:
        return measure(work, GRIDSETTLE, "replay", folder, "--out", out)


def cost_text(costs) -> str:
    return f"{median(cost.seconds for cost in costs):.1f} s and {max(cost.peak_mib for cost in costs):,} MiB"
