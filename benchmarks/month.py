"""A month of 200 BRPs, taken through the inbox: the size of its store, and the time of its close.

Every record gets three revisions at least: the first, one for corrected day-ahead prices, and the final one.
"""

import json
import shutil
import tempfile
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import date, timedelta
from itertools import count
from pathlib import Path
from statistics import median

import pandas as pd

from benchmarks.replay import GRIDSETTLE, measure
from gridsettle.store import periods, sources
from gridsettle.store.sql import value
from gridsettle.store.store import Store
from tests.rigs.postgres import Postgres
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

_FIRST_DAY = date(2025, 6, 2)
_LOOK_SECONDS = 0.05


def run(work, runs, quick):
    with tempfile.TemporaryDirectory(dir=work) as scratch:
        yield from _on_sqlite(work, Path(scratch), 2 if quick else 30, runs)
    with tempfile.TemporaryDirectory(dir=work) as scratch, Postgres(durable=True) as server:
        days, url = 1 if quick else 5, server.new_database()
        inbox = _fill(_simulated(work, days), Path(scratch), url)
        _close(work, inbox, url, days)
        with Store(url) as store:
            statement = "SELECT sum(pg_total_relation_size(relid)) FROM pg_stat_user_tables"
            yield f"PostgreSQL, {days} days: {_size_text(url, store.read(lambda tx: value(tx, statement)))}"


def _on_sqlite(work, scratch, days, runs):
    folder, path, began = _simulated(work, days), scratch / "store.db", time.perf_counter()
    url, log = f"sqlite:///{path}", Path(f"{path}-wal")
    with _watching(log) as log_sizes:
        inbox = _fill(folder, scratch, url)
        yield f"SQLite, {days} days: taken and corrected in {time.perf_counter() - began:.0f} s"
        unclosed, rounds = shutil.copy(path, scratch / "unclosed.db"), []
        measure(work, GRIDSETTLE, "close", "--help")
        for _ in range(runs):
            shutil.copy(unclosed, path)
            replay = measure(work, GRIDSETTLE, "replay", folder, "--out", scratch / "replayed").seconds
            rounds.append((replay, *_close(work, inbox, url, days)))
    yield f"SQLite: {_size_text(url, path.stat().st_size)}; the write-ahead log at most {max(log_sizes) >> 20} MiB"
    replays, closes, waits = zip(*rounds, strict=True)
    ratio = median(close / replay for replay, close, _ in rounds)
    yield (
        f"close {median(closes):.2f} s, replay {median(replays):.2f} s, ratio {ratio:.2f}; "
        f"a fact that was sent meanwhile waited {max(waits):.2f} s at most"
    )


def _simulated(work, days):
    if not (folder := work / f"month-{days}").exists():
        sizes = ("--meters", "400", "--brps", "200", "--days", str(days), "--start", str(_FIRST_DAY))
        measure(work, GRIDSETTLE, "simulate", "--out", unfinished := folder.with_suffix(".part"), *sizes)
        unfinished.rename(folder)
    return folder


def _fill(folder, scratch, url):
    """Returns the inbox."""
    inbox = shutil.copytree(folder, scratch / "inbox")
    prices = pd.read_csv(folder / "market_data.csv", dtype=str)
    prices.assign(value=prices["value"].str.replace(r"^(-?)", r"\g<1>1", regex=True), version=2).to_csv(
        scratch / "corrected.csv", index=False
    )
    with Serving(inbox / "market.toml", url, "--inbox", inbox) as service:
        service.ready()
        _await_settled(url, inbox)
        shutil.move(scratch / "corrected.csv", inbox)
        _await_settled(url, inbox)
        service.stop()
    return inbox


def _await_settled(url, inbox):
    def is_settled(tx):
        time.sleep(0.5)
        is_taken = sources.files(tx).keys() >= {path.name for path in inbox.glob("*.csv")}
        return is_taken and not periods.is_behind(tx, store.market(tx).areas.values(), int(time.time()))

    with Store(url) as store:
        eventually(lambda: store.read(is_settled), seconds=3600)


def _close(work, inbox, url, days):
    """The seconds of the whole command, and of the longest wait among facts that are posted one after another."""
    span = ("--from", str(_FIRST_DAY), "--to", str(_FIRST_DAY + timedelta(days)))
    with Serving(inbox / "market.toml", url, "--inbox", inbox) as service, ThreadPoolExecutor(1) as pool:
        _post_a_fact(service.ready(), 0)
        closing, waits = pool.submit(measure, work, GRIDSETTLE, "close", "--store", url, *span), []
        for version in count(1):
            waits.append(_post_a_fact(service, version))
            time.sleep(_LOOK_SECONDS)
            if closing.done():
                break
        service.stop()
    return closing.result().seconds, max(waits)


def _post_a_fact(service, version):
    """A price of the day after the month."""
    fact = {"area": "DK1", "series": "day_ahead_price", "start": "2025-07-03T00:00Z", "value": version}
    body, began = json.dumps(fact | {"version": version}).encode(), time.perf_counter()
    request = urllib.request.Request(
        f"{service.url}/api/v1/facts/market-data", body, {"Content-Type": "application/json"}
    )
    urllib.request.urlopen(request).close()
    return time.perf_counter() - began


def _size_text(url, size):
    with Store(url) as store, store.reading() as tx:
        records = value(tx, "SELECT count(*) FROM settlements")
        revisions = value(tx, "SELECT sum(count) FROM messages WHERE topic = 'settlements'") / records
    return f"{size / records:.0f} bytes for each of {records:,} records, with {revisions:.2f} revisions on average"


@contextmanager
def _watching(path):
    """Gives the sizes that a file has had so far."""
    sizes, is_over = [0], False

    def watch():
        while not is_over:
            with suppress(FileNotFoundError):
                sizes.append(path.stat().st_size)
            time.sleep(_LOOK_SECONDS)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(watch)
        try:
            yield sizes
        finally:
            is_over = True
