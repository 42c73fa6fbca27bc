"""How the live service's time grows with meters and with days."""

import tempfile
from functools import partial
from statistics import median

from benchmarks import race
from benchmarks.feeds import Feed
from tests.rigs.kafka import Broker


def run(work, runs, quick):
    small = Feed(work, meters=10_000)
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        contests = {
            "10 x the meters": partial(race.gridsettle, broker, Feed(work, meters=100_000)),
            "10 x the days": partial(race.gridsettle, broker, Feed(work, meters=10_000, days=10)),
        }
        rounds = [
            [race.gridsettle(broker, small), *(contest() for contest in contests.values())] for _ in range(runs)
        ]
    for number, label in enumerate(contests, start=1):
        ratio = median(each[number].seconds / each[0].seconds for each in rounds)
        base, peak = median(each[0].seconds for each in rounds), max(each[number].peak_mib for each in rounds)
        yield f"{label}: {ratio:.2f} x the {base:.2f} s of a day of 10,000 meters; {peak} MiB"
