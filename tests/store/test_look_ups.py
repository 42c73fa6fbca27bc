"""PostgreSQL reads only the rows that are wanted, whatever its statistics say."""

from gridsettle.model.consecutive_readings import Runs
from gridsettle.model.periods import DAY, Span
from gridsettle.model.values import Values
from gridsettle.store import readings
from gridsettle.store.sql import value
from gridsettle.store.store import Store

METERS = [f"m{number:05}" for number in range(20_000)]
ROWS_READ = (
    "SELECT sum(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class "
    "WHERE relname IN ('readings', 'readings_pkey', 'readings_by_day')"
)


def add(tx, day, meters, version):
    new = Values.of([(key, day.start, 900, 1, version, 0, key) for key in range(len(meters))])
    stored = readings.load(tx, day, meters, to_change=True)
    readings.add(tx, day, meters, stored, Runs.of(new))
    return len(stored.ids)


def test_a_day_that_the_statistics_have_not_seen_is_not_scanned(postgres):
    first, second = Span(DAY, 2 * DAY), Span(2 * DAY, 3 * DAY)
    with Store(postgres.new_database(), create=True) as store, store.database.transaction(writes=True) as tx:
        add(tx, first, METERS, 1)
        tx.rows("ANALYZE readings")
        add(tx, second, METERS, 1)
        before = value(tx, ROWS_READ)
        assert add(tx, second, METERS[::20], 2) == 1000
        assert 1000 <= value(tx, ROWS_READ) - before < 5000
