"""How far the workers are. This only tells the tests when to go on; the checker does not rely on it."""

import threading
from collections import Counter

import psycopg

from tests.faults.checker import INPUTS
from tests.rigs.kafka import end_offsets
from tests.rigs.waiting import eventually

_WORK_LEFT = (
    "SELECT (SELECT count(*) FROM changes) + (SELECT count(*) FROM periods WHERE due_ms IS NOT NULL) "
    "+ (SELECT count(*) FROM messages WHERE is_sent = 0)"
)


def sql(url, statement):
    """The first value of the answer. A database that is away is a reason for `eventually` to try again."""
    try:
        with psycopg.connect(url, autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchone()[0] if cursor.description else None
    except psycopg.OperationalError as error:
        raise AssertionError(error) from None


def offsets(url):
    """The next offset to apply, by topic and partition."""
    rows = sql(url, "SELECT json_agg(json_build_array(topic, part, next_offset)) FROM offsets")
    return Counter({(topic, partition): offset for topic, partition, offset in rows or ()})


class Progress:
    """Keeps the highest offset seen of each partition: to apply again what a failover lost is no progress."""

    def __init__(self, url):
        self._url, self._highest, self._lock = url, Counter(), threading.Lock()

    def look(self):
        """The store's offsets now."""
        now = offsets(self._url)
        with self._lock:
            self._highest = self._highest | now
        return now

    def wait(self, seconds):
        """Until the store has applied a message that it never had before."""
        eventually(lambda: [self.look()], seconds)
        before = self._highest

        def newly_applied():
            return self.look() - before

        eventually(newly_applied, seconds)


def wait_until_done(url, address, prefix, seconds):
    """The store cannot reach the end of a partition while a transaction is open there."""

    def done():
        left = Counter(end_offsets(address, [f"{prefix}.{name}" for name in INPUTS]))
        left.subtract(offsets(url))
        assert not any(left.values()), f"the store is not at the end of the topics: {left}"
        return sql(url, _WORK_LEFT) == 0

    eventually(done, seconds)
