"""What grid areas and suppliers add to the replay of the national day."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.replay import market, warm_up
from benchmarks.replay_scale import cost_text, replay

METERS = 4_000_000


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    warm_up(work)
    folders = market(work, METERS), market(work, METERS, more="--grid-areas 50 --suppliers 100")
    plain, on_grid = zip(*([replay(work, folder) for folder in folders] for _ in range(runs)), strict=True)
    ratio = median(b.seconds / a.seconds for a, b in zip(plain, on_grid, strict=True))
    yield (
        f"the national day: {cost_text(plain)}; with 50 grid areas and 100 suppliers {cost_text(on_grid)}, "
        f"ratio {ratio:.2f}"
    )
