"""The live service against Kafka Streams and against plain Faust, on one broker."""

import tempfile
from statistics import median

from benchmarks import race
from benchmarks.feeds import Feed
from tests.rigs.kafka import Broker


def runs_feed(work):
    return Feed(work, meters=100_000, days=2)


def singles_feed(work):
    return Feed(work, meters=25_000, periods=32)


def run(work, runs, quick):
    contests = (
        ("a day's run a message", Feed(work, meters=250_000 if quick else 1_000_000), race.kafka_streams, runs),
        ("one reading a message", singles_feed(work), race.kafka_streams, runs),
        # It is too slow for more rounds, and too far behind for noise to matter.
        ("one reading a message", Feed(work, meters=2500 if quick else 10_000, periods=10), race.faust_table, 1),
    )
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker:
        for label, feed, peer, rounds in contests:
            pairs = [(race.gridsettle(broker, feed), peer(broker, feed)) for _ in range(rounds)]
            ours, theirs = (
                feed.reading_count / median(each.seconds for each in side) for side in zip(*pairs, strict=True)
            )
            ratio, last = median(b.seconds / a.seconds for a, b in pairs), pairs[-1][0]
            yield (
                f"{label}, {feed.meters:,} meters, {feed.reading_count:,} readings: {ours:,.0f} a second, "
                f"{peer.__name__} {theirs:,.0f}, ratio {ratio:.2f}; {last.peak_mib} MiB, "
                f"{last.store_bytes / feed.reading_count:.1f} bytes stored a reading"
            )
