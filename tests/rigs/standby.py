"""A PostgreSQL primary with an asynchronous standby, both with fsync on. They can change places many times."""

from contextlib import ExitStack
from itertools import count
from urllib.parse import urlsplit

from tests.rigs.postgres import Postgres
from tests.rigs.waiting import eventually


class PostgresWithStandby:
    """`start` and `stop` act on the primary."""

    def __init__(self):
        self._numbers, self._servers = count(1), ExitStack()
        self._primary, self._standby = (self._servers.push(Postgres(durable=True)) for _ in range(2))

    def start(self):
        self._primary.start()
        return self

    def stop(self, mode="fast"):
        self._primary.stop(mode)

    def new_database(self):
        """A store URL that lists both servers, and leads to whichever takes writes."""
        name, hosts = f"test_{next(self._numbers)}", f"{self._primary.address},{self._standby.address}"
        self._primary.ask(f"CREATE DATABASE {name}")
        return f"postgresql://gridsettle@{hosts}/{name}?target_session_attrs=read-write"

    def standby_url(self, url):
        """For reading the standby's copy of a database."""
        return f"postgresql://gridsettle@{self._standby.address}{urlsplit(url).path}"

    def cut_replication(self):
        """The standby keeps all that was committed before the call, and gets nothing after it."""
        written = self._primary.ask("SELECT pg_current_wal_flush_lsn()")
        eventually(lambda: self._standby.ask(f"SELECT pg_last_wal_replay_lsn() >= '{written}'"))
        self._standby.ask("ALTER SYSTEM SET primary_conninfo = ''")
        self._standby.ask("SELECT pg_reload_conf()")
        eventually(lambda: self._standby.ask("SELECT count(*) = 0 FROM pg_stat_wal_receiver"))

    def fail_over(self):
        """Crashes the primary, and promotes the standby. There is then no standby until `renew_standby`."""
        self._primary.stop("immediate")
        self._standby.promote()
        self._primary, self._standby = self._standby, self._primary

    def renew_standby(self):
        """From a base backup, on the port that the primary does not have."""
        # A restart of the primary would otherwise drop log that the standby has yet to fetch.
        self._primary.ask("ALTER SYSTEM SET wal_keep_size = '256MB'")
        self._primary.ask("ALTER SYSTEM SET wal_retrieve_retry_interval = '200ms'")
        self._primary.ask("SELECT pg_reload_conf()")
        self._standby.follow(self._primary)

    def __enter__(self):
        with self._servers:
            self.start()
            self.renew_standby()
            self._servers = self._servers.pop_all()
        return self

    def __exit__(self, *_):
        self._servers.close()
