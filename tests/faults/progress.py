"""How far the workers are. This only tells the tests when to go on; the checker does not rely on it."""

import psycopg

from tests.faults.checker import INPUTS
from tests.rigs.kafka import read_topic
from tests.rigs.waiting import eventually

_WORK_LEFT = (
    "SELECT (SELECT count(*) FROM changes) + (SELECT count(*) FROM periods WHERE due_ms IS NOT NULL) "
    "+ (SELECT count(*) FROM messages WHERE sent = 0)"
)


def sql(url, statement):
    """The first value of the answer. A database that is away is a reason for `eventually` to try again."""
    try:
        with psycopg.connect(url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchone()[0] if cursor.description else None
    except psycopg.OperationalError as error:
        raise AssertionError(error) from None


def applied(url):
    return sql(url, "SELECT coalesce(sum(next_offset), 0) FROM offsets")


def wait_for_progress(url, seconds):
    before = eventually(lambda: [applied(url)], seconds)[0]
    eventually(lambda: applied(url) > before, seconds)


def wait_until_done(url, address, prefix, seconds):
    inputs = sum(len(read_topic(address, f"{prefix}.{name}")) for name in INPUTS)
    eventually(lambda: applied(url) == inputs and sql(url, _WORK_LEFT) == 0, seconds)
