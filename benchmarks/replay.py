"""The whole `replay` command, against DuckDB and pandas doing only the dedupe, join and sum."""

import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from pathlib import Path
from statistics import median
from typing import NamedTuple

from gridsettle.model.periods import moment_of
from gridsettle.model.units import units_of

GRIDSETTLE = Path(sys.executable).with_name("gridsettle")
METERS = 190_000
PEERS = {"DuckDB": "duckdb_sum.py", "pandas": "pandas_sum.py"}


class Cost(NamedTuple):
    seconds: float
    peak_mib: int


def run(work: Path, runs: int, quick: bool) -> Iterator[str]:
    """The quick form has half the meters, so starting weighs more in it."""
    meters, peers = (METERS // 2, ["DuckDB"]) if quick else (METERS, list(PEERS))
    warm_up(work, peers)
    for file_format in ("parquet", "csv"):
        folder = market(work, meters, file_format=file_format)
        rounds = [_round(work, folder, file_format, peers) for _ in range(runs)]
        ours = median(costs["gridsettle"].seconds for costs in rounds)
        for peer in peers:
            theirs = median(costs[peer].seconds for costs in rounds)
            ratio = median(costs["gridsettle"].seconds / costs[peer].seconds for costs in rounds)
            yield f"{file_format}, {meters:,} meters: {ours:.2f} s, {peer} {theirs:.2f} s, ratio {ratio:.2f}"


def market(
    work: Path, meters: int, brps: int = 50, days: int = 1, file_format: str = "parquet", more: str = ""
) -> Path:
    """Simulated once, with 5% corrections. A folder gets its name only when it is whole."""
    folder = work / f"market-{meters}-{brps}-{days}-{file_format}{more.replace(' ', '')}"
    if not folder.exists():
        unfinished = folder.with_suffix(".part")
        sizes = f"--meters {meters} --brps {brps} --days {days} --format {file_format} --corrections 5 {more}"
        measure(work, GRIDSETTLE, "simulate", "--out", unfinished, *sizes.split())
        unfinished.rename(folder)
    return folder


def measure(work: Path, *command: str | Path) -> Cost:
    """From the start of the process to its end. Bytecode is cached, as it is for an installed package."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(work / "bytecode")}
    began = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(seconds, usage.ru_maxrss >> 10)


def warm_up(work: Path, peers: Collection[str] = PEERS) -> None:
    """Fills the bytecode cache, for every contender."""
    for file_format in ("parquet", "csv"):
        _round(work, market(work, 100, 5, file_format=file_format), file_format, peers)


def _round(work: Path, folder: Path, file_format: str, peers: Collection[str]) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        out = Path(scratch)
        costs = {"gridsettle": measure(work, GRIDSETTLE, "replay", folder, "--out", out)}
        ours = {
            (row["brp"], moment_of(row["start"])): units_of(row["production_mwh"], 6)
            - units_of(row["consumption_mwh"], 6)
            for row in _rows(out / "settlements.csv")
        }
        for peer in peers:
            sums = out / f"{peer}.csv"
            program = Path(__file__).parent / "peers" / PEERS[peer]
            costs[peer] = measure(work, sys.executable, program, folder, file_format, sums)
            if {(row["brp"], int(row["start"])): int(row["wh"]) for row in _rows(sums)} != ours:
                raise AssertionError(f"{peer} and gridsettle reach different sums on {folder}")
    return costs


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))
