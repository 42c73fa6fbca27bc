"""PostgreSQL, which several workers can share."""

import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import msgspec
import psycopg
from psycopg.conninfo import conninfo_to_dict
from psycopg.types.numeric import IntLoader

from gridsettle.model.records import Row
from gridsettle.model.refusal import Refusal
from gridsettle.store.sql import Collision, StorageError, Transaction, value

_COLLISIONS = (psycopg.errors.UniqueViolation, psycopg.errors.DeadlockDetected)
# A worker that froze in mid-transaction would otherwise hold its locks for ever.
_FROZEN_SECONDS = 30
# A server that vanishes without closing its connections would otherwise be awaited for hours.
_TIMEOUTS = {"connect_timeout": 10, "keepalives_idle": 10, "keepalives_interval": 5, "tcp_user_timeout": 30_000}
# The first that knows the setting jit.
_OLDEST = 11
# Workers act on a commit, so it must outlive a crash. Every other level waits for the disk at least.
_DURABLE = (
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
)
# As a plain join, its plan would rest on statistics, to which a table that has just grown or a new day is empty.
_LOOK_UP = re.compile(r"wanted CROSS JOIN (\w+) (WHERE (?:\w+ = \? AND )*\w+ = name)$")
_READ_ONLY = "this is a standby or a read-only session; give the primary, or add target_session_attrs=read-write"
_RIGHTS = (
    "the role needs USAGE on its schema and SELECT on the tables; to write, also INSERT, UPDATE, DELETE and USAGE "
    "on the sequences; and to create or upgrade the store, CREATE on the schema and to own the tables"
)
_REMEDIES: dict[type[psycopg.Error], str] = {
    psycopg.errors.ReadOnlySqlTransaction: _READ_ONLY,
    psycopg.errors.InsufficientPrivilege: _RIGHTS,
    psycopg.errors.InvalidSchemaName: "the role's search_path must name a schema on which it has USAGE and CREATE",
}
_LACKING_RIGHTS = """
    SELECT relname, needed FROM pg_class JOIN (
        VALUES ('r', 'SELECT'), ('r', 'INSERT'), ('r', 'UPDATE'), ('r', 'DELETE'), ('S', 'USAGE')
    ) AS rights (kind, needed) ON relkind::text = kind
    WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND NOT CASE kind
        WHEN 'S' THEN has_sequence_privilege(pg_class.oid, 'USAGE, UPDATE')
        ELSE has_table_privilege(pg_class.oid, needed) END
    ORDER BY kind DESC, relname, needed LIMIT 1
"""


class Postgres:
    def __init__(self, url: str) -> None:
        try:
            self._options: dict[str, Any] = _TIMEOUTS | conninfo_to_dict(url) | {"client_encoding": "UTF8"}
        except psycopg.Error:
            # The driver's message would quote the URL, password and all.
            raise Refusal(
                "--store: not a valid PostgreSQL URL; percent-encode any @ : / % in a password"
            ) from None
        # With such a character in a password, part of it is read as one of these, which errors would show.
        host, port, name = (str(self._options.get(part, 0)) for part in ("host", "port", "dbname"))
        if "@" in host + name or not port.replace(",", "").isdigit():
            raise Refusal("--store: the host or port is not valid; percent-encode any @ : / % in a password")
        self._idle: list[psycopg.Connection[Row]] = []
        self._types: dict[str, dict[str, str]] = {}

    @contextmanager
    def transaction(self, *, writes: bool) -> Iterator[Transaction]:
        try:
            connection = self._begun(writes)
            try:
                yield _Transaction(connection, self._types)
                connection.execute("COMMIT")
            except BaseException:
                connection.close()
                raise
            self._idle.append(connection)
        except psycopg.Error as error:
            remedy = _REMEDIES.get(type(error))
            cause = (
                f"PostgreSQL: {error.diag.message_primary}; {remedy}"
                if remedy
                else f"PostgreSQL: {str(error).strip()}"
            )
            raise (Collision if isinstance(error, _COLLISIONS) else StorageError)(cause) from None

    def tables(self, tx: Transaction) -> set[str]:
        return {name for (name,) in tx.rows("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")}

    def statements(self, script: str) -> Iterator[str]:
        # "C" orders text by its bytes, as SQLite and the result files do.
        dialect = {"SERIAL": "BIGSERIAL", "BLOB": "BYTEA", " TEXT": ' TEXT COLLATE "C"', " WITHOUT ROWID": ""}
        for ours, theirs in dialect.items():
            script = script.replace(ours, theirs)
        return iter(script.split(";\n"))

    def claim(self) -> None:
        with self.transaction(writes=True) as tx:
            if value(tx, "SHOW transaction_read_only") == "on":
                raise Refusal(f"--store: PostgreSQL takes no writes: {_READ_ONLY}")
            for name, right in tx.rows(_LACKING_RIGHTS):
                raise Refusal(f"--store: the PostgreSQL role lacks {right} on {name}; {_RIGHTS}")

    def shrink(self) -> None:
        """Each table has files of its own, which go with it."""

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def _begun(self, writes: bool) -> psycopg.Connection[Row]:
        begin = (
            "BEGIN ISOLATION LEVEL READ COMMITTED; "
            f"SET LOCAL idle_in_transaction_session_timeout = '{_FROZEN_SECONDS}s'; {_DURABLE}"
            if writes
            else "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        )
        while True:
            try:
                connection = self._idle.pop()
            except IndexError:
                break
            try:
                connection.execute(begin)
                return connection
            except psycopg.OperationalError:
                # The server has restarted since this connection was last used.
                connection.close()
        connection = psycopg.connect(**self._options, autocommit=True, prepare_threshold=None)
        if unfit := _why_unfit(connection.info):
            connection.close()
            raise Refusal(f"--store: {unfit}")
        # Our only numerics are sums of whole numbers.
        connection.adapters.register_loader("numeric", IntLoader)
        connection.execute("SET jit = off")
        connection.execute(begin)
        return connection


def _why_unfit(server: psycopg.ConnectionInfo) -> str | None:
    if server.server_version < _OLDEST * 10_000:
        return f"PostgreSQL {server.parameter_status('server_version')} is too old; {_OLDEST} or newer is needed"
    if (encoding := server.parameter_status("server_encoding")) != "UTF8":
        return (
            f"the PostgreSQL database has the encoding {encoding}, which cannot hold every name; "
            "make one with CREATE DATABASE name ENCODING 'UTF8' TEMPLATE template0"
        )
    return None


class _Transaction:
    def __init__(self, connection: psycopg.Connection[Row], types: dict[str, dict[str, str]]) -> None:
        self._connection, self._types = connection, types

    def rows(self, statement: str, *parameters: Any) -> list[Row]:
        cursor = self._connection.execute(statement.replace("%", "%%").replace("?", "%s"), parameters)
        return cursor.fetchall() if cursor.description else []

    def insert(self, table: str, columns: Sequence[str], rows: Sequence[Row], on_conflict: str = "") -> None:
        if len(rows) > 1 and not on_conflict:
            statement = f"COPY {table} ({', '.join(columns)}) FROM STDIN (FORMAT BINARY)"
            types = self._types_of(table, columns)
            with self._connection.cursor().copy(statement) as copy:
                copy.set_types(types)
                for row in rows:
                    copy.write_row(row)
        elif rows:
            source, arrays = self._unnested(table, columns, rows)
            self._connection.execute(
                f"INSERT INTO {table} ({', '.join(columns)}) SELECT * FROM {source} {on_conflict}", arrays
            )

    def update(self, table: str, key: Sequence[str], columns: Sequence[str], rows: Sequence[Row]) -> None:
        if rows:
            source, arrays = self._unnested(table, [*columns, *key], rows)
            changes = ", ".join(f"{column} = given.{column}" for column in columns)
            match = " AND ".join(f"{table}.{column} = given.{column}" for column in key)
            # The planner would read a table of a million rows to change some thousands.
            self._connection.execute("SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off")
            self._connection.execute(f"UPDATE {table} SET {changes} FROM {source} WHERE {match}", arrays)
            self._connection.execute("RESET enable_hashjoin; RESET enable_mergejoin")

    def among(self, statement: str, names: Sequence[str], *parameters: Any, to_change: bool = False) -> list[Row]:
        wanted = (
            "WITH wanted (position, name) AS "
            "(SELECT n - 1, name FROM json_array_elements_text(?::json) WITH ORDINALITY AS given (name, n)) "
        )
        lock = " FOR UPDATE" if to_change else ""
        one_by_one = rf"wanted CROSS JOIN LATERAL (SELECT * FROM \1 \2 OFFSET 0{lock}) AS \1"
        statement, is_look_up = _LOOK_UP.subn(one_by_one, statement.replace("group_concat(", "string_agg("))
        names_as_json = msgspec.json.encode(names).decode()
        return self.rows(wanted + statement + ("" if is_look_up else lock), names_as_json, *parameters)

    def lock(self, name: str, *, shared: bool = False) -> None:
        function = "pg_advisory_xact_lock_shared" if shared else "pg_advisory_xact_lock"
        self.rows(f"SELECT {function}(?)", zlib.crc32(f"gridsettle {name}".encode()))

    def _unnested(self, table: str, columns: Sequence[str], rows: Sequence[Row]) -> tuple[str, list[list[Any]]]:
        """The rows as one array a column, so that any number of them takes one statement."""
        arrays = ", ".join(f"%b::{name}[]" for name in self._types_of(table, columns))
        return f"unnest({arrays}) AS given ({', '.join(columns)})", list(map(list, zip(*rows, strict=True)))

    def _types_of(self, table: str, columns: Sequence[str]) -> list[str]:
        if table not in self._types:
            catalog = "SELECT attname, format_type(atttypid, NULL) FROM pg_attribute WHERE attrelid = ?::regclass"
            self._types[table] = dict(self.rows(catalog, table))
        return [self._types[table][column] for column in columns]
