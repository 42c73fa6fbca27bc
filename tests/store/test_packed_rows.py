"""Packed rows give back what rows kept one by one would."""

import json
import os
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model.outputs import Published
from gridsettle.model.periods import Span, hull
from gridsettle.store import bundles, file_rows, messages, packing, settings, sqlite
from gridsettle.store.bundles import Closing
from gridsettle.store.file_rows import LEFT, SAID, FileRow
from gridsettle.store.sql import StorageError
from gridsettle.store.store import Store
from tests.rigs.stored import messages_in

PERIOD = "A/2025-06-02T00:00:00Z"


def record(party, revision, status="preliminary", period=PERIOD, **more):
    fields = {
        "id": f"{period}/{party}/total",
        "revision": revision,
        "status": status,
        "revised_at": "then",
        **more,
    }
    return Published("settlements", fields["id"], revision, json.dumps(fields))


@pytest.fixture
def store(store_url):
    with Store(store_url, create=True) as opened:
        yield opened


def close(store, count, run=1):
    closing = Closing({"run": run, "revised_at": "now"}, {f"{PERIOD}/b/total": {"down_amount": "1.00"}})
    store.write(lambda tx: messages.add_closings(tx, "settlements", {PERIOD: (count, closing)}))


def outbox(store):
    return [message for each in store.read(lambda tx: messages.unsent(tx, 99, 10**6)) for message in each.messages]


def test_a_closing_always_gives_these_bytes(store):
    before = [record("b", 1), record('é"', 1), record("c", 1), record("b", 2), record("c", 2, "final")]
    store.write(partial(messages.append, messages=before, sent=1))
    close(store, 2)
    store.write(partial(messages.append, messages=[record("b", 4), record("d", 1)], sent=1))
    assert [message.payload for message in outbox(store)] == [
        f'{{"id":"{PERIOD}/b/total","revision":3,"status":"final","revised_at":"now","run":1,"down_amount":"1.00"}}',
        f'{{"id":"{PERIOD}/é\\"/total","revision":2,"status":"final","revised_at":"now","run":1}}',
    ]


def test_what_was_published_replaces_a_revision_and_changes_no_other(store):
    store.write(partial(messages.add, messages=[record("a", 1), record("b", 1)]))
    close(store, 2)
    before, theirs = messages_in(store), [record("a", 1, amount="5"), record("z", 1)]
    store.write(partial(messages.restore, messages=theirs))
    assert messages_in(store) == [theirs[0], *before[1:], theirs[1]]
    assert outbox(store) == [theirs[0], *before[1:]]


def test_a_closing_is_not_taken_for_sent_before_what_it_rests_on(store):
    store.write(partial(messages.add, messages=[record("a", 1), record("b", 1)]))
    close(store, 2)
    everything = messages_in(store)
    store.write(partial(messages.restore, messages=everything[1:]))
    assert outbox(store) == everything
    store.write(partial(messages.restore, messages=everything))
    assert (outbox(store), messages_in(store)) == ([], everything)


def test_the_outbox_notices_other_content_under_its_numbers(store):
    store.write(partial(messages.add, messages=[record("a", 1)]))
    queued = store.read(lambda tx: messages.unsent(tx, 9, 9))
    assert store.read(partial(messages.still_are, queued=queued))
    store.write(partial(messages.restore, messages=[record("a", 1, amount="5")]))
    assert not store.read(partial(messages.still_are, queued=queued))


def test_a_record_cannot_start_again_from_its_first_revision(store):
    store.write(partial(messages.add, messages=[record("a", 1)]))
    with pytest.raises(StorageError, match="a/total has been published"):
        store.write(partial(messages.add, messages=[record("b", 1), record("a", 1, amount="5")]))
    assert messages_in(store) == [record("a", 1)]


def test_a_revision_is_found_without_reading_the_whole_history_of_its_period(store, monkeypatch):
    def work(tx):
        for revision in range(1, 200):
            messages.add(tx, [record("a", revision)])

    store.write(work)
    opened = []
    monkeypatch.setattr(bundles, "unpack", lambda cell: opened.append(cell) or packing.unpack(cell))
    store.write(partial(messages.restore, messages=[record("a", 200)]))
    assert store.read(partial(messages.absent, wanted=[record("a", 7), record("a", 201)])) == [record("a", 201)]
    assert len(opened) < 40


def test_the_records_of_a_shadow_whose_name_looks_like_a_period_are_found(store):
    own = [
        Published("shadows", f"x/2025-06-02T00:00:00Z/{kind}/{PERIOD}", 1, kind) for kind in ("account", "prices")
    ]
    store.write(partial(messages.add, messages=own))
    with store.reading() as tx:
        assert list(messages.starting_with(tx, "shadows", "x/2025-06-02T00:00:00Z/prices/A/")) == ["prices"]


MESSAGE = st.builds(
    Published,
    st.sampled_from(["settlements", "journal"]),
    st.sampled_from([f"{PERIOD}/a", f"{PERIOD}/a-1", PERIOD, "A/2025-06-02T00:15:00Z/a", "A/odd\nid"]),
    st.sampled_from([1, 2, 15, 16, 40]),
    st.sampled_from(["{}", '{"é": 1}\n', "x" * 400]),
)


@given(st.lists(st.tuples(st.booleans(), st.lists(MESSAGE, max_size=6)), max_size=5))
def test_messages_are_kept_as_a_dict_would_keep_them(tmp_path_factory, steps):
    kept = {}
    with Store(f"sqlite:///{tmp_path_factory.mktemp('store')}/store.db", create=True) as store:

        def work(tx):
            for restores, batch in steps:
                assert messages.unlike(tx, batch) == [each for each in batch if kept.get(each[:3]) != each]
                (messages.restore if restores else messages.add_once)(tx, batch)
                for each in batch:
                    kept[each[:3]] = each if restores else kept.get(each[:3], each)
            for topic in ("settlements", "journal"):
                own = sorted(each for each in kept.values() if each.topic == topic)
                assert list(messages.starting_with(tx, topic, "A/")) == [each.payload for each in own]
                assert all(messages.payload_of(tx, *each[:3]) == each.payload for each in own)

        store.write(work)
        assert sorted(messages_in(store)) == sorted(kept.values())


def test_the_rows_of_a_file_are_found_and_removed_one_by_one(store):
    rows = [
        FileRow(0, "f\udcff", 1, SAID, "readings", "ab"[n % 2], Span(n * 10, n * 10 + 5), f"row {n}", b"%d" % n)
        for n in range(700)
    ]

    def near(tx, span):
        return [row._replace(seq=0) for row in file_rows.near(tx, ["a"], span)]

    def work(tx):
        file_rows.add(tx, rows)
        assert near(tx, Span(0, 10**6)) == rows[::2]
        assert (near(tx, Span(5, 20)), file_rows.files_in(tx, Span(5, 10))) == ([], [])
        found = file_rows.near(tx, ["a"], Span(0, 10**6))
        file_rows.remove(tx, found[:3])
        file_rows.remove(tx, found[5:300])
        file_rows.purge(tx, Span(6100, 6902))
        assert near(tx, Span(0, 10**6)) == [rows[6], rows[8], *rows[600:610:2], *rows[690::2]]
        gone = file_rows.not_found(tx, "f\udcff", 2, Span(62, 101), of_meters=False)
        assert gone == hull([row.span for row in rows[7:10]])
        file_rows.leave(tx, "f\udcff", 2)
        pages = file_rows.of_file(tx, "f\udcff", LEFT, Span(0, 65))
        assert sorted(row.place for page in pages for row in page) == ["row 1", "row 3", "row 5", "row 6"]

    store.write(work)


@pytest.mark.parametrize("damage", [lambda cell: cell[:-3], lambda cell: cell[:5] + cell[9:], lambda _: b"\xc1"])
def test_a_damaged_cell_is_a_storage_error(damage):
    with pytest.raises(StorageError, match="restore a backup"):
        packing.unpack(damage(packing.pack([(n, "text") for n in range(200)])))


def test_the_log_is_bounded_and_a_long_reader_holds_up_no_write(tmp_path, monkeypatch):
    for name, setting in {
        "_LOG_BYTES": 1 << 20,
        "_READERS_PATIENCE_SECONDS": 0,
        "_LONG_READER_SECONDS": 0,
    }.items():
        monkeypatch.setattr(sqlite, name, setting)

    def log_sizes():
        for _ in range(15):
            store.write(partial(settings.put, name=os.urandom(8).hex(), text=os.urandom(100_000).hex()))
            yield (tmp_path / "store.db-wal").stat().st_size

    with Store(f"sqlite:///{tmp_path}/store.db", create=True) as store:
        with store.reading() as tx:
            settings.get(tx, "format")
            assert max(log_sizes()) > 2 << 20
        assert max(log_sizes()) < 2 << 20
