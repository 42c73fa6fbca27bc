"""How the live service's time grows with meters, with days, and with what is already stored."""

import shutil
import tempfile
from functools import partial
from statistics import median

import pandas as pd

from benchmarks import race
from benchmarks.feeds import Feed
from gridsettle.store.store import Store
from tests.rigs.kafka import Broker


def run(work, runs, quick):
    small = Feed(work, meters=10_000)
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        contests = {
            "10 x the meters": partial(race.gridsettle, broker, Feed(work, meters=100_000)),
            "10 x the days": partial(race.gridsettle, broker, Feed(work, meters=10_000, days=10)),
            "a month stored": partial(race.gridsettle, broker, small, partial(_with_a_month, small)),
        }
        rounds = [
            [race.gridsettle(broker, small), *(contest() for contest in contests.values())] for _ in range(runs)
        ]
    for number, label in enumerate(contests, start=1):
        ratio = median(each[number].seconds / each[0].seconds for each in rounds)
        base, peak = median(each[0].seconds for each in rounds), max(each[number].peak_mib for each in rounds)
        yield f"{label}: {ratio:.2f} x the {base:.2f} s of a day of 10,000 meters; {peak} MiB"


def _with_a_month(feed, scratch):
    """The feed's store, after 30 earlier days like its own."""
    if not (kept := feed.work / "month.db").exists():
        url = feed.sqlite_store(scratch)
        earlier = Feed(scratch, feed.meters)
        shutil.copytree(feed.folder, scratch / feed.folder.name)
        tables = ("readings", "schedules", "activations", "market_data")
        for days in range(30, 0, -1):
            for table in tables:
                frame = pd.read_parquet(feed.folder / f"{table}.parquet")
                frame.assign(start=frame["start"] - pd.Timedelta(days=days)).to_parquet(
                    earlier.folder / f"{table}.parquet"
                )
            earlier.fill(url, *tables)
        # The history has been published, as it would have been.
        with Store(url) as store:
            store.write(lambda tx: tx.rows("UPDATE messages SET sent = 1"))
        shutil.move(scratch / "store.db", kept)
    return f"sqlite:///{shutil.copy(kept, scratch / 'store.db')}"
