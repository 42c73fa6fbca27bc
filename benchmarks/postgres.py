"""The live runs on PostgreSQL, with one worker and with two."""

import tempfile
from statistics import median

import psycopg

from benchmarks import race
from benchmarks.live import runs_feed, singles_feed
from tests.rigs.kafka import Broker
from tests.rigs.postgres import Postgres


def run(work, runs, quick):
    with tempfile.TemporaryDirectory() as data, Broker(data) as broker, Postgres(durable=True) as server:
        for label, feed in (
            ("a day's run a message", runs_feed(work)),
            ("one reading a message", singles_feed(work)),
        ):
            feed.fill(template := server.new_database())
            with psycopg.connect(template, autocommit=True) as connection:
                connection.execute("ANALYZE")

            def copy(_, template=template):
                return server.new_database(template.rpartition("/")[2])

            rounds = [[race.gridsettle(broker, feed, copy, workers) for workers in (1, 2)] for _ in range(runs)]
            one, two = (
                feed.reading_count / median(each.seconds for each in side) for side in zip(*rounds, strict=True)
            )
            yield f"{label}: one worker {one:,.0f} readings a second, two workers {two:,.0f}"
