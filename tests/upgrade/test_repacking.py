"""The step to packed rows loses nothing, wherever it is interrupted, and gives the space back."""

import sqlite3
from contextlib import closing, suppress
from itertools import count

import pytest

from gridsettle.model.facts import Schedule
from gridsettle.model.periods import Span
from gridsettle.store import facts, file_rows, messages, migrate, repacking, settings
from gridsettle.store.sql import StorageError
from gridsettle.store.sqlite import Sqlite
from gridsettle.store.store import Store
from tests.rigs.stored import messages_in, postings_in
from tests.upgrade.test_format_1 import assert_unchanged, restore

DAYS = (1_748_736_000, 1_748_822_400)
LONG = [Schedule("B", f"b{n % 4}", "trade", "c" * (n % 2), "", DAYS[1] - 900, 1800, n, 0, n, 0) for n in range(12)]


class Killed(BaseException):
    pass


def format_4(url, monkeypatch):
    """The released store, brought to the last format with a row for each message, and opened as that."""
    restore(url.partition(":")[0], url)
    with monkeypatch.context() as older:
        older.setattr(migrate, "MIGRATIONS", migrate.MIGRATIONS[:4])
        store = Store(url)
    store.write(lambda tx: tx.rows("DELETE FROM settings WHERE name = 'repacking'"))
    return store


def test_it_goes_on_after_a_kill_in_every_step(store_url, tmp_path, monkeypatch):
    given = [(b"f.csv", 1, "said", "schedules", "s", n, n + 1, b"row %d" % n, b"{%d}" % n) for n in range(20)]
    columns = ["file", "reading", "state", "kind", "subject", "since", "until", "place", "payload"]
    with format_4(store_url, monkeypatch) as old:
        old.write(lambda tx: tx.insert("inbox_rows", columns, given))
        old.write(lambda tx: tx.rows("UPDATE messages SET sent = 1 WHERE seq <= 17"))
        stored = old.read(lambda tx: tx.rows("SELECT topic, id, revision, payload FROM messages ORDER BY seq"))
        old.write(
            lambda tx: tx.insert(
                "schedules", ["day", *Schedule._fields], [(day, *x) for day in DAYS for x in LONG]
            )
        )
        posted = old.read(lambda tx: tx.rows("SELECT start, cause, payer, payee, cents, wh FROM postings"))
    calls = count(1)

    def every_second_is_killed(database, tx):
        is_any_left = repacking.repack_some(database, tx)
        if next(calls) % 2:
            raise Killed
        return is_any_left

    with monkeypatch.context() as killing:
        killing.setattr(repacking, "_ROWS_AT_ONCE", 7)
        killing.setattr(repacking, "_BYTES_AT_ONCE", 2500)
        killing.setattr(migrate, "repack_some", every_second_is_killed)
        for kills in count():  # noqa: B007
            with suppress(Killed), Store(store_url):
                break
    assert kills >= len(stored) // 7
    with Store(store_url) as store, store.reading() as tx:
        assert (messages_in(store), sorted(postings_in(store, "A"))) == (stored, sorted(posted))
        assert [m for each in messages.unsent(tx, 999, 10**9) for m in each.messages] == stored[17:]
        assert [row.payload for row in file_rows.near(tx, ["s"], Span(0, 99))] == [row[-1] for row in given]
        assert sorted(facts.schedules(tx, "B", Span())) == sorted(LONG)
        assert not [table for table in store.database.tables(tx) if table.endswith("_4")]
    assert_unchanged(store_url.partition(":")[0], store_url, tmp_path / "out")


def test_a_worker_of_the_release_that_still_runs_can_send_nothing(store_url):
    restore(store_url.partition(":")[0], store_url)
    with Store(store_url) as store, pytest.raises(StorageError, match="sent"):
        store.read(lambda tx: tx.rows("SELECT seq, length(payload) FROM messages WHERE sent = 0"))


@pytest.mark.parametrize("mishap", [Killed(), StorageError("the disk is full")])
def test_the_file_shrinks_or_says_why_not(tmp_path, monkeypatch, caplog, mishap):
    path = tmp_path / "store.db"
    rows = [("settlements", f"B/2025-06-02T00:00:00Z/{n}", 1, f'{{"n":{n}}}'.ljust(500)) for n in range(12_000)]
    with format_4(url := f"sqlite:///{path}", monkeypatch) as old:
        old.write(lambda tx: tx.insert("messages", ["topic", "id", "revision", "payload"], rows))
    before = path.stat().st_size

    def fail(_):
        raise mishap

    with monkeypatch.context() as failing, suppress(Killed):
        failing.setattr(Sqlite, "shrink", fail)
        Store(url).database.close()
    with Store(url) as store:
        assert (messages_in(store)[-len(rows) :], store.read(lambda tx: settings.get(tx, "repacking"))) == (
            rows,
            "",
        )
    is_told, is_shrunk = "the disk is full" in caplog.text, path.stat().st_size < before / 10
    assert (is_told, is_shrunk) == (isinstance(mishap, StorageError), isinstance(mishap, Killed))
    with closing(sqlite3.connect(path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
