"""The faults. Each does its harm and undoes it, and several may run at once."""

import signal
import threading
import time

from tests.faults.fleet import PATIENCE_SECONDS
from tests.faults.progress import sql, wait_for_progress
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


class Faults:
    """Each public method is a kind of fault, and takes the random generator that makes its choices."""

    def __init__(self, broker, postgres, url, fleet, load):
        self._broker, self._postgres, self._url, self._fleet = broker, postgres, url, fleet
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
            wait_for_progress(self._url, PATIENCE_SECONDS)
            with self._fleet.victim(chance) as worker:
                assert worker.stop() == 0, worker.output()

    def broker_restart(self, chance):
        with self._broker_turn:
            chance.choice([self._broker.kill, self._broker.stop])()
            self._broker.start()

    def database_restart(self, chance):
        with self._store_turn:
            self._postgres.stop(chance.choice(["immediate", "fast"]))
            self._postgres.start()

    def failing_write(self, chance):
        self._fail(chance.choice(_FAILING_TABLES))

    def failing_write_of_readings(self, _):
        self._fail("readings")

    def _fail(self, table):
        with self._store_turn:
            before = sql(self._url, "SELECT last_value FROM failures")
            sql(self._url, f"INSERT INTO failing VALUES ('{table}')")
            eventually(lambda: sql(self._url, "SELECT last_value FROM failures") > before, PATIENCE_SECONDS)
            sql(self._url, "DELETE FROM failing")
