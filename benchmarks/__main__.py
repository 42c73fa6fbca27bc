"""python -m benchmarks [NAME]... [--runs N] [--work DIR]"""

import argparse
import os
import platform
from importlib import import_module
from pathlib import Path

NAMES = (
    "cost",
    "replay",
    "replay_scale",
    "grid",
    "stacks",
    "live",
    "live_scale",
    "latency",
    "postgres",
    "many_brps",
)

parser = argparse.ArgumentParser(prog="make bench", description="Run nothing else meanwhile.")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; by default, all")
parser.add_argument("--runs", type=int, default=3, help="ratios are the median of this many")
parser.add_argument("--work", type=Path, default=Path("target/bench"), help="keeps the generated data")
options = parser.parse_args()
if unknown := set(options.names) - set(NAMES):
    parser.error(f"no benchmark {', '.join(unknown)}")

options.work.mkdir(parents=True, exist_ok=True)
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in options.names or NAMES:
    for line in import_module(f"benchmarks.{name}").run(options.work.resolve(), options.runs):
        print(f"{name}: {line}", flush=True)
