"""A real PostgreSQL server of the test run's own, on loopback."""

import os
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

import psycopg

from tests.rigs.machine import require_slow
from tests.rigs.waiting import free_port


class Postgres:
    """Starts again on the same port and data. Leaving its `with` block removes the data."""

    def __init__(self, durable=False):
        self._fsync = "on" if durable else "off"
        self._programs = _programs()
        require_slow(self._programs, "PostgreSQL's server is not installed (Debian's package is postgresql)")
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self._numbers = count(1)
        # PostgreSQL will not run as root, and another user cannot enter pytest's temporary folders.
        self._as_user = {"user": "postgres", "group": "postgres", "extra_groups": []} if os.geteuid() == 0 else {}
        self._folder = Path(tempfile.mkdtemp(prefix="gridsettle-postgres-"))
        self._data, self.log = self._folder / "data", self._folder / "server.log"
        if self._as_user:
            shutil.chown(self._folder, "postgres", "postgres")

    def start(self):
        """Returns once the server answers. Does nothing when it is running."""
        if not self._data.exists():
            self._run("initdb", "-U", "gridsettle", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        if not self._running():
            options = f"-h 127.0.0.1 -p {self.port} -c unix_socket_directories='' -c fsync={self._fsync}"
            self._run("pg_ctl", "start", "--wait", "--log", self.log, "--options", options)
        return self

    def stop(self, mode="fast"):
        """Mode "immediate" is a crash: the next start recovers from the write-ahead log."""
        if self._running():
            self._run("pg_ctl", "stop", "--wait", "--mode", mode)

    def restart(self):
        self.stop()
        self.start()

    def follow(self, primary):
        """Gives up its own data, and starts as an asynchronous standby."""
        self.stop("immediate")
        shutil.rmtree(self._data, ignore_errors=True)
        source = f"postgresql://gridsettle@{primary.address}"
        self._run("pg_basebackup", "--dbname", source, "--write-recovery-conf", "--checkpoint=fast", "--no-sync")
        self.start()

    def promote(self):
        self._run("pg_ctl", "promote", "--wait")

    def ask(self, statement):
        """The first value of the answer."""
        with psycopg.connect(f"postgresql://gridsettle@{self.address}/postgres", autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchone()[0] if cursor.description else None

    def new_database(self, template="template1"):
        """The store URL of a new database: empty, or a copy of another."""
        name = f"test_{next(self._numbers)}"
        self.ask(f"CREATE DATABASE {name} TEMPLATE {template}")
        return f"postgresql://gridsettle@{self.address}/{name}"

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop("immediate")
        shutil.rmtree(self._folder)

    def _running(self):
        return (self._data / "postmaster.pid").exists()

    def _run(self, program, *args):
        command = [self._programs / program, "--pgdata", self._data, *args]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self._folder, **self._as_user)
        if done.returncode:
            log = self.log.read_text() if self.log.exists() else ""
            raise RuntimeError(f"{program} failed:\n{done.stderr}{log[-4000:]}")


def _programs():
    """Debian keeps the server's programs off the PATH."""
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    return max((initdb.parent for initdb in Path("/usr/lib/postgresql").glob("*/bin/initdb")), default=None)
