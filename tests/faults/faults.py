"""The faults. Each does its harm and undoes it, and several may run at once."""

import signal
import threading
import time
from collections import Counter
from contextlib import nullcontext

from tests.faults.fleet import PATIENCE_SECONDS
from tests.faults.progress import offsets, sql
from tests.faults.transactions import ENDINGS, hold_open
from tests.rigs.waiting import eventually

_FAILING_TABLES = ("readings", "metered", "offsets", "settlements", "messages")
# A sequence counts the failures, since it alone survives their rollback.
_FAILING_WRITES = """
CREATE TABLE failing (name TEXT);
CREATE SEQUENCE failures;
SELECT nextval('failures');
CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF EXISTS (SELECT FROM failing WHERE name = TG_TABLE_NAME) THEN
        PERFORM nextval('failures');
        RAISE disk_full USING MESSAGE = 'injected failure';
    END IF;
    RETURN NULL;
END $$;
"""
_GROUP_TIMEOUT_SECONDS = 6
_LAST_MESSAGE = "SELECT coalesce(max(seq), 0) FROM messages"
_SENT_MESSAGES = "SELECT count(*) FROM messages WHERE is_sent = 1"
_SETTLEMENT_AND_CONFLICT_SENT = (
    "SELECT count(DISTINCT topic) = 2 FROM messages WHERE is_sent = 1 AND seq > {after} "
    "AND (topic = 'settlements' OR topic = 'rejected' AND payload LIKE '%conflict:%')"
)
_REBUILT = "NOT EXISTS (SELECT FROM settings WHERE name = 'rebuilding' AND value <> '')"
_NO_TRANSACTION = (
    "SELECT count(*) = 0 FROM pg_stat_activity "
    "WHERE backend_type = 'client backend' AND state <> 'idle' AND pid <> pg_backend_pid()"
)


class Faults:
    """Each public method is a kind of fault, and takes the random generator that makes its choices.

    `events` counts what came of the faults whose effect depends on timing.
    """

    def __init__(self, kafka, postgres, prefix, url, fleet, load, progress):
        self._kafka, self._postgres, self._prefix, self._url = kafka, postgres, prefix, url
        self._fleet, self._load, self._progress = fleet, load, progress
        self.events = Counter()
        self.poison, self.conflict, self.two_partitions = load.poison, load.conflict, load.two_partitions
        self._broker_turn, self._store_turn = threading.Lock(), threading.Lock()
        sql(url, _FAILING_WRITES)
        for table in _FAILING_TABLES:
            sql(url, f"CREATE TRIGGER fail AFTER INSERT OR UPDATE ON {table} EXECUTE FUNCTION fail()")

    def kill(self, chance):
        with self._fleet.victim(chance) as worker:
            worker.stop(signal.SIGKILL)
        self._fleet.add()

    def freeze(self, chance):
        with self._fleet.victim(chance, survives=True) as worker:
            worker.process.send_signal(signal.SIGSTOP)
            time.sleep(_GROUP_TIMEOUT_SECONDS + chance.uniform(1, 3))
            worker.process.send_signal(signal.SIGCONT)

    def join_and_leave(self, chance):
        self._fleet.add()
        # With a failing store, a worker is right to end with an error.
        with self._store_turn:
            self._progress.wait(PATIENCE_SECONDS)
            with self._fleet.victim(chance) as worker:
                assert worker.stop() == 0, worker.output()

    def broker_restart(self, chance):
        """Of the only broker."""
        with self._broker_turn:
            chance.choice([self._kafka.kill, self._kafka.stop])()
            self._kafka.start()

    def one_broker_away(self, chance):
        """Of three. The workers have to apply and publish without it."""
        with self._broker_turn:
            node = chance.choice(self._kafka.nodes)
            chance.choice([node.kill, node.stop])()
            self._kafka.wait_until_dropped(node)
            self._progress.wait(PATIENCE_SECONDS)
            last = eventually(lambda: sql(self._url, _LAST_MESSAGE))
            eventually(lambda: sql(self._url, f"{_SENT_MESSAGES} AND seq > {last}"), PATIENCE_SECONDS)
            self._kafka.start()

    def two_brokers_away(self, chance):
        """Of three. The controllers' quorum goes with them, and no write is acknowledged."""
        with self._broker_turn:
            for node in chance.sample(self._kafka.nodes, 2):
                node.kill()
            time.sleep(chance.uniform(2, 6))
            self._kafka.start()

    def open_transaction(self, chance):
        facts, seconds = self._load.lasting_corrections(chance), chance.uniform(4, 8)
        ending = hold_open(self._kafka.address, self._prefix, facts, seconds, chance.choice(ENDINGS))
        self.events[f"transactions {ending}"] += 1

    def database_restart(self, chance):
        with self._store_turn:
            self._postgres.stop(chance.choice(["immediate", "fast"]))
            self._postgres.start()

    def failover(self, chance):
        """The standby lacks revisions that are on the topics, and the verdict on a conflict."""
        with self._store_turn:
            self._postgres.cut_replication()
            last = sql(self._postgres.standby_url(self._url), _LAST_MESSAGE)
            self.conflict(chance)
            eventually(lambda: sql(self._url, _SETTLEMENT_AND_CONFLICT_SENT.format(after=last)), PATIENCE_SECONDS)
            time.sleep(chance.uniform(0, 1))
            self._fail_over(unnoticed=True)

    def sudden_failover(self, chance):
        """The standby lacks only the last moment, of which nothing may have been published."""
        with self._store_turn:
            self._postgres.cut_replication()
            time.sleep(chance.uniform(0, 0.2))
            self._fail_over(unnoticed=chance.random() < 0.5)

    def failing_write(self, chance):
        self._fail(chance.choice(_FAILING_TABLES))

    def failing_write_of_readings(self, _):
        self._fail("readings")

    def _fail_over(self, *, unnoticed):
        """Workers that sleep through it between transactions meet no error, so no restart comes to their help."""
        standby = self._postgres.standby_url(self._url)
        with self._fleet.paused(lambda: sql(self._url, _NO_TRANSACTION)) if unnoticed else nullcontext():
            lost_offsets = self._progress.look() != offsets(standby)
            sent = sql(self._url, _SENT_MESSAGES)
            lost_revisions = sent > sql(standby, "SELECT count(*) FROM messages")
            self._postgres.fail_over()
        self._postgres.renew_standby()
        self.events["failovers"] += 1
        self.events["failovers that lost commits"] += lost_offsets or lost_revisions
        self.events["failovers that lost published revisions"] += lost_revisions
        # Until the store is whole again, workers are right to end with an error.
        eventually(lambda: sql(self._url, f"SELECT ({_SENT_MESSAGES}) > {sent} AND {_REBUILT}"), PATIENCE_SECONDS)

    def _fail(self, table):
        with self._store_turn:
            before = sql(self._url, "SELECT last_value FROM failures")
            sql(self._url, f"INSERT INTO failing VALUES ('{table}')")
            eventually(lambda: sql(self._url, "SELECT last_value FROM failures") > before, PATIENCE_SECONDS)
            sql(self._url, "DELETE FROM failing")
