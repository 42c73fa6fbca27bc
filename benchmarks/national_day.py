"""A national register and a day of its readings, through Kafka into PostgreSQL, with one worker and with two."""

import tempfile

from benchmarks import race
from benchmarks.feeds import Feed
from tests.rigs.kafka import Broker
from tests.rigs.postgres import Postgres

_MOST_MIB = 1024


def run(work, runs, quick):
    feed, alone = Feed(work, meters=100_000 if quick else 4_000_000), None
    for workers in (1, 2):
        with tempfile.TemporaryDirectory() as data, Broker(data) as broker, Postgres(durable=True) as server:
            url = server.new_database()
            day = race.from_nothing(broker, feed, lambda _, url=url: url, workers)
            stored = server.ask(f"SELECT pg_database_size('{url.rpartition('/')[2]}')")
            logged = sum(path.stat().st_size for path in broker.data_dir.glob("log/bench-*/*.log"))
        alone = alone or day
        yield (
            f"{workers} worker{'s' * (workers > 1)}, {feed.meters:,} meters in {day.meters:.1f} s, "
            f"{feed.reading_count:,} readings in {day.readings:.1f} s, and the sums are right: "
            f"{feed.reading_count / day.readings:,.0f} a second, "
            f"{alone.readings / day.readings:.2f} x one worker's rate; "
            f"peak {' and '.join(map(str, day.peak_mib))} MiB, {max(day.peak_mib) / _MOST_MIB:.2f} of 1 GiB; "
            f"store {stored / 1e6:,.0f} MB, topics {logged / 1e6:,.0f} MB"
        )
