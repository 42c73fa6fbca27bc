import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model.consecutive_readings import Runs
from gridsettle.model.refusal import Refusal
from gridsettle.model.values import Values
from gridsettle.store import blocks, migrate, settings
from gridsettle.store.sql import StorageError
from gridsettle.store.store import Store


def test_a_failed_transaction_keeps_nothing(store_url):
    def work(tx):
        settings.put(tx, "note", "'; DROP TABLE settings; -- %s ?")
        tx.rows("SELECT * FROM nowhere")

    with Store(store_url, create=True) as store:
        with pytest.raises(StorageError):
            store.write(work)
        assert store.read(lambda tx: settings.get(tx, "note")) is None


def test_an_older_store_is_migrated_and_a_newer_one_refused_untouched(store_url, tmp_path, monkeypatch):
    with Store(store_url, create=True) as store:
        store.write(lambda tx: settings.put(tx, "note", "kept"))
    (step := tmp_path / "next.sql").write_text(
        "CREATE TABLE notes AS SELECT value FROM settings WHERE name = 'note'"
    )
    with monkeypatch.context() as newer:
        newer.setattr(migrate, "MIGRATIONS", [*migrate.MIGRATIONS, step])
        Store(store_url).database.close()
    with pytest.raises(Refusal, match=f"format {len(migrate.MIGRATIONS) + 1}, and this gridsettle reads up to"):
        Store(store_url, create=True)
    monkeypatch.setattr(migrate, "MIGRATIONS", [*migrate.MIGRATIONS, step])
    with Store(store_url) as store:
        assert store.read(lambda tx: tx.rows("SELECT value FROM notes")) == [("kept",)]


def test_a_store_that_is_not_there_is_not_made_by_reading(store_url, tmp_path):
    with pytest.raises(Refusal, match=r"no such store|holds no gridsettle store"):
        Store(store_url)
    assert not list(tmp_path.iterdir())


def test_a_second_worker_on_one_sqlite_file_is_refused(tmp_path):
    url = f"sqlite:///{tmp_path}/store.db"
    with Store(url, create=True) as first, Store(url) as second:
        first.database.claim()
        with pytest.raises(Refusal, match="another worker"):
            second.database.claim()


READING = st.tuples(
    st.integers(0, 3),
    st.integers(0, 8).map(lambda n: 4_000_000_000 + 900 * n),
    st.sampled_from([900, 3600]),
    st.integers(-9, 9) | st.sampled_from([2**15, -(2**15), 2**31, -(2**31) - 1, 10**12]),
    st.sampled_from([1, 10**18]),
    st.integers(0, 1),
    st.just(0),
)


@given(st.lists(READING, min_size=1, max_size=40))
def test_blocks_give_back_every_reading(rows):
    values = blocks.decode(*blocks.encode(Runs.of(Values.of(rows)))).values()
    assert sorted(np.array(values[:-1]).T.tolist()) == sorted(list(row[:-1]) for row in rows)


def test_a_day_that_came_a_reading_at_a_time_is_stored_as_one_run():
    rows = [(0, 1_748_815_200 + 900 * n, 900, 100 + n, 1, 0, 0) for n in reversed(range(96))]
    _, (header,), (wh,) = blocks.encode(Runs.of(Values.of(rows)))
    assert (len(header), wh) == (19, b"".join((100 + n).to_bytes(2, "little") for n in range(96)))
