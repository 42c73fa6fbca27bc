"""The embedded database."""

import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec

from gridsettle.model.records import Row
from gridsettle.model.refusal import Refusal
from gridsettle.store.sql import StorageError, Transaction

# The first with RETURNING.
_OLDEST = (3, 35)
_BUSY_SECONDS = 600
_ROWS_A_STATEMENT = 200
# The write-ahead log starts anew only when no reader is in it. Beyond this size, the writer waits for that.
_LOG_BYTES = 160 << 20
_READERS_PATIENCE_SECONDS = 1
# A reader that outlasts the wait, such as an audit, is left in peace for this long.
_LONG_READER_SECONDS = 20
_WRITER_SETTINGS = (
    "journal_mode = WAL",
    "synchronous = FULL",
    "temp_store = MEMORY",
    "cache_size = -131072",
    # Pages that many batches change are then copied to the main file once.
    "wal_autocheckpoint = 32768",
    f"journal_size_limit = {_LOG_BYTES}",
)
_WRITABLE = "the store must be a file that this user may write, in a folder that it may write"
_REMEDIES = {
    sqlite3.SQLITE_NOTADB: "--store must name a gridsettle store, or a file that is not there yet",
    sqlite3.SQLITE_CORRUPT: "restore a backup, or rebuild into a new file",
    sqlite3.SQLITE_READONLY: _WRITABLE,
    sqlite3.SQLITE_CANTOPEN: _WRITABLE,
}


class Sqlite:
    """Has one writer at a time, which makes every finer lock needless."""

    def __init__(self, path: Path) -> None:
        _check_library()
        self._path = path
        self._writer: sqlite3.Connection | None = None
        self._writing = threading.Lock()
        self._claim: sqlite3.Connection | None = None
        self._log, self._cut_log_from = Path(f"{path.resolve()}-wal"), 0.0

    @contextmanager
    def transaction(self, *, writes: bool) -> Iterator[Transaction]:
        try:
            with self._for_writing() if writes else closing(self._connect()) as connection, connection:
                connection.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                yield _Transaction(connection)
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def tables(self, tx: Transaction) -> set[str]:
        return {name for (name,) in tx.rows("SELECT name FROM sqlite_master WHERE type = 'table'")}

    def statements(self, script: str) -> Iterator[str]:
        return iter(script.replace("SERIAL", "INTEGER").split(";\n"))

    def claim(self) -> None:
        # SQLite's own file lock works on every system, and ends with the process however that ends.
        try:
            self._claim = sqlite3.connect(f"{self._path.resolve()}-worker", timeout=0, check_same_thread=False)
            self._claim.execute("PRAGMA journal_mode = OFF")
            self._claim.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise self._failure(error) from error
            raise Refusal(f"{self._path}: another worker is using it; several workers need PostgreSQL") from None
        # SQLite opens a read-only file without a word, and objects only to a write.
        with self.transaction(writes=True) as tx:
            tx.rows("DELETE FROM settings WHERE false")

    def shrink(self) -> None:
        try:
            # On a connection of its own, which makes its temporary copy on disk.
            with self._writing, closing(self._connect()) as connection:
                connection.execute("VACUUM")
                _empty_log(connection)
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def close(self) -> None:
        with self._writing:
            for connection in filter(None, (self._writer, self._claim)):
                connection.close()
            self._writer = self._claim = None

    def _failure(self, error: sqlite3.Error) -> StorageError:
        remedy = _REMEDIES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF)
        return StorageError(f"{self._path}: {error}" + (f"; {remedy}" if remedy else ""))

    def _connect(self) -> sqlite3.Connection:
        return sqlite3.connect(self._path, _BUSY_SECONDS, isolation_level=None, check_same_thread=False)

    @contextmanager
    def _for_writing(self) -> Iterator[sqlite3.Connection]:
        with self._writing:
            if self._writer is None:
                self._writer = self._connect()
                for setting in _WRITER_SETTINGS:
                    self._writer.execute(f"PRAGMA {setting}")
            self._bound_log(self._writer)
            yield self._writer

    def _bound_log(self, writer: sqlite3.Connection) -> None:
        is_due = time.monotonic() >= self._cut_log_from and self._log.exists()
        if is_due and self._log.stat().st_size > _LOG_BYTES and not _empty_log(writer):
            self._cut_log_from = time.monotonic() + _LONG_READER_SECONDS


def _empty_log(connection: sqlite3.Connection) -> bool:
    """False if a reader still needs it."""
    connection.execute(f"PRAGMA busy_timeout = {_READERS_PATIENCE_SECONDS * 1000}")
    try:
        return not connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]
    finally:
        connection.execute(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")


def _check_library() -> None:
    ours, remedy = f"this Python's SQLite {sqlite3.sqlite_version}", "use a newer Python or system, or PostgreSQL"
    if sqlite3.sqlite_version_info < _OLDEST:
        raise Refusal(f"--store: {ours} is older than {_OLDEST[0]}.{_OLDEST[1]}; {remedy}")
    with closing(sqlite3.connect(":memory:")) as connection:
        try:
            connection.execute("SELECT * FROM json_each('[]')")
        except sqlite3.OperationalError:
            raise Refusal(f"--store: {ours} was built without JSON1; {remedy}") from None


class _Transaction:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def rows(self, statement: str, *parameters: Any) -> list[Row]:
        return self._connection.execute(statement, parameters).fetchall()

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        # Many rows a statement, since each run of one costs more than storing a row does.
        head, marks = f"INSERT INTO {table} ({', '.join(columns)}) VALUES", f"({', '.join('?' * len(columns))})"
        bulk = len(rows) // _ROWS_A_STATEMENT * _ROWS_A_STATEMENT
        groups = (list(chain(*rows[n : n + _ROWS_A_STATEMENT])) for n in range(0, bulk, _ROWS_A_STATEMENT))
        if bulk:
            self._connection.executemany(f"{head} {', '.join([marks] * _ROWS_A_STATEMENT)} {on_conflict}", groups)
        self._connection.executemany(f"{head} {marks} {on_conflict}", rows[bulk:])

    def update(self, table: str, key: Sequence[str], columns: Sequence[str], rows: Sequence[Row]) -> None:
        changes, match = (", ".join(f"{c} = ?" for c in columns), " AND ".join(f"{c} = ?" for c in key))
        self._connection.executemany(f"UPDATE {table} SET {changes} WHERE {match}", rows)

    def among(self, statement: str, names: Sequence[str], *parameters: Any, to_change: bool = False) -> list[Row]:
        wanted = "WITH wanted (position, name) AS (SELECT key, value FROM json_each(?)) "
        return self.rows(wanted + statement, msgspec.json.encode(names).decode(), *parameters)

    def lock(self, name: str, *, shared: bool = False) -> None:
        pass
