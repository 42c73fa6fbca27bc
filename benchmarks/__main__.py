"""python -m benchmarks [NAME]... [--quick] [--runs N] [--work DIR]"""

import argparse
import os
import platform
import time
from importlib import import_module
from pathlib import Path

# These have a small form too.
QUICK = ("replay", "workbook", "checking", "live", "register", "latency", "long_history", "month")
NAMES = (*QUICK, "national_day", "postgres", "live_scale", "many_brps", "cost", "replay_scale", "grid", "stacks")

parser = argparse.ArgumentParser(prog="make bench", description="Run nothing else meanwhile.")
parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; by default, all")
parser.add_argument("--quick", action="store_true", help=f"one round on less data, of {', '.join(QUICK)}")
parser.add_argument("--runs", type=int, help="ratios are the median of this many; by default, 3")
parser.add_argument("--work", type=Path, default=Path("target/bench"), help="keeps the generated data")
options = parser.parse_args()
if unknown := set(options.names) - set(NAMES):
    parser.error(f"no benchmark {', '.join(unknown)}")

options.work.mkdir(parents=True, exist_ok=True)
runs = options.runs or (1 if options.quick else 3)
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
for name in options.names or (QUICK if options.quick else NAMES):
    began = time.monotonic()
    for line in import_module(f"benchmarks.{name}").run(options.work.resolve(), runs, options.quick):
        print(f"{name}: {line}", flush=True)
    print(f"{name}: took {time.monotonic() - began:.0f} s", flush=True)
