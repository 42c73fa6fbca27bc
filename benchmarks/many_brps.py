"""A worker's peak memory on a day of 10,000 BRPs, each with a meter and a trade."""

import re
import tempfile
import time
from pathlib import Path

from tests.rigs.postgres import Postgres
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

BRPS, DAY = 10_000, "2025-06-02T00:00Z,1440"
TABLES = {
    "meters": ("meter,area,brp,kind", "m{0},A,BRP-{0:05},consumption"),
    "readings": ("meter,start,minutes,kwh", f"m{{0}},{DAY},{{0}}"),
    "schedules": ("area,brp,kind,start,minutes,mwh", f"A,BRP-{{0:05}},trade,{DAY},5"),
}


def run(work, runs, quick):
    with Postgres() as server, tempfile.TemporaryDirectory(dir=work) as folder:
        (inbox := Path(folder, "inbox")).mkdir()
        (inbox / "market.toml").write_text(
            '[areas.A]\nrules = "one-price"\nparameters = { imbalance_fee = 1.15 }\n'
        )
        for name, (header, row) in TABLES.items():
            (inbox / f"{name}.csv").write_text("\n".join([header, *map(row.format, range(BRPS)), ""]))
        (inbox / "prices.csv").write_text(f"area,series,start,minutes,value\nA,day_ahead_price,{DAY},50\n")
        for name, url in (("SQLite", f"sqlite:///{folder}/store.db"), ("PostgreSQL", server.new_database())):
            yield f"{name}: {_settle(inbox, url)}"


def _settle(inbox, url):
    began, last = time.monotonic(), "/api/v1/settlements?from=2025-06-02T23:45Z&limit=1"
    with Serving(inbox / "market.toml", url, "--inbox", inbox) as worker:
        eventually(lambda: '"scheduled_mwh": "0.05' in worker.ready().get(last)[1], seconds=1800)
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.process.pid}/status").read_text())[1])
    return f"{BRPS * 96:,} records in {time.monotonic() - began:.0f} s, at a peak of {peak // 1024} MiB"
