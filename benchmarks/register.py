"""A register through the meters topic, against one day's readings of its meters on the same worker."""

import tempfile
from statistics import median

from benchmarks import race
from benchmarks.feeds import Feed
from tests.rigs.kafka import Broker


def run(work, runs, quick):
    feed = Feed(work, meters=250_000 if quick else 1_000_000)
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        rounds = [
            race.from_nothing(broker, feed, lambda folder: f"sqlite:///{folder}/store.db") for _ in range(runs)
        ]
    meters, readings = median(each.meters for each in rounds), median(each.readings for each in rounds)
    yield (
        f"{feed.meters:,} meters: {meters:.1f} s, a day's readings {readings:.1f} s, "
        f"ratio {median(each.meters / each.readings for each in rounds):.2f}; "
        f"{max(each.peak_mib[0] for each in rounds)} MiB"
    )
