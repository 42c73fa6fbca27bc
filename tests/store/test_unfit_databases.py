"""A database that cannot hold a store is refused at the start, with the reason."""

import os
import sqlite3
import tempfile
import uuid
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from gridsettle.store import settings
from gridsettle.store.sql import StorageError, value
from gridsettle.store.store import Store
from tests.rigs.live import Live, invoke, messages_of
from tests.rigs.machine import CHECKOUT
from tests.rigs.postgres import Postgres
from tests.rigs.waiting import free_port

TEXTBOOK = CHECKOUT / "tests" / "scenarios" / "textbook-one-price"


def refusal_of_serve(url):
    done = invoke("serve", "--market", TEXTBOOK, "--store", url, "--http", f"127.0.0.1:{free_port()}")
    assert done.exit_code == 2, done.output
    return done.output


def execute(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def settled(url):
    with Live(url, TEXTBOOK / "market.toml") as live:
        live.take_all(messages_of(TEXTBOOK))
        live.settle()
    return url


def new_role(url):
    """Its name, and the URL with which it logs in."""
    execute(url, f"CREATE ROLE {(role := f'role_{uuid.uuid4().hex}')} LOGIN")
    return role, url.replace("gridsettle@", f"{role}@")


def test_an_old_sqlite(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    assert "is older than 3.35" in refusal_of_serve(f"sqlite:///{tmp_path}/store.db")
    assert not list(tmp_path.iterdir())


def test_sqlite_without_json(tmp_path, monkeypatch):
    class WithoutJson(sqlite3.Connection):
        def execute(self, statement, *parameters):
            return super().execute(statement.replace("json_each", "absent_each"), *parameters)

    monkeypatch.setattr(sqlite3, "connect", WithoutJson)
    assert "without JSON1" in refusal_of_serve(f"sqlite:///{tmp_path}/store.db")


def test_a_file_that_is_no_database_is_left_alone(tmp_path):
    (path := tmp_path / "readings.csv").write_text(text := "meter,start,wh\n" * 100)
    assert "not a database; --store must name a gridsettle store" in refusal_of_serve(f"sqlite:///{path}")
    assert (path.read_text(), list(tmp_path.iterdir())) == (text, [path])
    assert "the store must be a file" in refusal_of_serve(f"sqlite:///{tmp_path}")


def test_a_sqlite_file_that_was_cut_short(tmp_path):
    url = settled(f"sqlite:///{tmp_path}/store.db")
    os.truncate(tmp_path / "store.db", 8192)
    assert "restore a backup" in refusal_of_serve(url)


@contextmanager
def without_root():
    """Root may write any file."""
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)


def test_a_read_only_sqlite_file_can_be_read_but_not_served():
    with tempfile.TemporaryDirectory() as folder:
        url = settled(f"sqlite:///{folder}/store.db")
        Path(folder).chmod(0o777)
        Path(folder, "store.db").chmod(0o444)
        with without_root(), Store(url, create=True) as store:
            assert store.read(store.market).areas
            with pytest.raises(
                StorageError, match="readonly database; the store must be a file that this user may"
            ):
                store.database.claim()


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_postgres_in_another_encoding(encoding, postgres):
    url = postgres.new_database(template=f"template0 ENCODING '{encoding}'")
    assert f"has the encoding {encoding}" in refusal_of_serve(url)


def test_a_client_encoding_from_the_shell_is_overruled(postgres, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with Store(postgres.new_database(), create=True) as store:
        store.write(lambda tx: settings.put(tx, "note", "Győr"))
        assert store.read(lambda tx: settings.get(tx, "note")) == "Győr"


def test_an_old_postgres(postgres, monkeypatch):
    monkeypatch.setattr("gridsettle.store.postgres._OLDEST", 99)
    assert "is too old; 99 or newer" in refusal_of_serve(postgres.new_database())


def test_a_standby_can_be_read_but_not_written(tmp_path):
    with Postgres() as server:
        url, empty = settled(server.new_database()), server.new_database()
        server.stop()
        (server._data / "standby.signal").touch()
        server.start()
        assert invoke("export", "--store", url, "--out", tmp_path).exit_code == 0
        assert invoke("audit", "--store", url).exit_code == 0
        for each in (url, empty):
            assert "a standby or a read-only session" in refusal_of_serve(each)
        closing = invoke("close", "--store", url, "--from", "2009-01-05", "--to", "2009-01-06")
        assert (closing.exit_code, "a standby" in closing.output) == (2, True), closing.output


def test_a_role_that_may_not_create_tables(postgres):
    _, limited = new_role(url := postgres.new_database())
    execute(url, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    assert "CREATE on the schema" in refusal_of_serve(limited)
    execute(url, "DROP SCHEMA public")
    assert "search_path must name a schema" in refusal_of_serve(limited)


def test_a_role_needs_the_rights_that_the_refusal_names_and_no_more(postgres, tmp_path):
    Store(url := postgres.new_database(), create=True).database.close()
    role, limited = new_role(url)
    for rights, lacking in (
        ("SELECT ON ALL TABLES", "permission denied for table settings; the role needs"),
        ("INSERT, UPDATE, DELETE ON ALL TABLES", "lacks DELETE on"),
        ("USAGE ON ALL SEQUENCES", "lacks USAGE on"),
    ):
        assert lacking in refusal_of_serve(limited)
        execute(url, f"GRANT {rights} IN SCHEMA public TO {role}")
    with Store(settled(limited)) as store:
        store.database.claim()


@pytest.mark.parametrize(("given", "used"), [("off", "on"), ("local", "local"), ("remote_apply", "remote_apply")])
def test_every_commit_waits_for_the_disk(given, used, postgres):
    url = postgres.new_database()
    execute(url, f"ALTER DATABASE {url.rpartition('/')[2]} SET synchronous_commit = {given}")
    with Store(url, create=True) as store:
        assert store.write(lambda tx: value(tx, "SHOW synchronous_commit")) == used
