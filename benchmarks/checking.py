"""The peak memory of `check` and of `convert`, against that of a replay of the same files.

The national day, converted, takes 21 GB of disk until the command has been measured.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.replay import GRIDSETTLE, market, measure
from benchmarks.replay_scale import cost_text, replay


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    """One round, since memory hardly varies."""
    meters = 190_000 if quick else 4_000_000
    folder = market(work, meters)
    theirs = replay(work, folder)
    for command in ("check", "convert"):
        with tempfile.TemporaryDirectory(dir=work) as out:
            ours = measure(work, GRIDSETTLE, command, folder, *(("--out", out) if command == "convert" else ()))
        yield (
            f"{command}, {meters:,} meters: {cost_text([ours])}, replay {cost_text([theirs])}, "
            f"ratio of memory {ours.peak_mib / theirs.peak_mib:.2f}"
        )
