"""The embedded service as a process."""

import shutil

from gridsettle.store import sources
from gridsettle.store.store import Store
from tests.rigs.live import assert_export_equals_replay, invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

CASE = CHECKOUT / "tests" / "scenarios" / "awkward-one-price"
TABLES = {path.name for path in CASE.glob("*.csv")}


def taken(url):
    with Store(url) as store:
        return set(store.read(sources.files_taken))


def test_files_already_there_and_later_ones_are_settled(url, tmp_path):
    inbox = shutil.copytree(CASE, tmp_path / "inbox", ignore=shutil.ignore_patterns("meters.csv"))
    with Serving(CASE / "market.toml", url, "--inbox", inbox) as service:
        service.ready()
        eventually(lambda: taken(url) == TABLES - {"meters.csv"})
        shutil.copy(CASE / "meters.csv", inbox)
        eventually(lambda: taken(url) == TABLES)
        balance = float((CASE / "expected" / "account.csv").read_text().split(",")[-1])
        eventually(lambda: f'gridsettle_account_balance{{area="A1"}} {balance}' in service.get("/metrics")[1])
        assert service.get("/healthz") == (200, "ok\n")
        assert service.stop() == 0
    assert_export_equals_replay(url, CASE, tmp_path)


def test_a_half_written_file_waits_and_a_bad_one_is_refused_whole(url, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    rows = "meter,start,wh\nm,2025-06-01T22:00Z,12"
    with Serving(CASE / "market.toml", url, "--inbox", inbox) as service, (inbox / "open.csv").open("w") as writer:
        service.ready()
        print(rows, file=writer, flush=True)
        (inbox / "mid-line.csv").write_text(rows)
        (inbox / "readings.csv.part").write_text(rows + "\n")
        (inbox / "z.csv").write_text(rows.replace("m,", "only-in-the-bad-file,") + "\nm,yesterday,1\n")
        eventually(lambda: taken(url))
        assert taken(url) == {"z.csv"}
        writer.close()
        eventually(lambda: "open.csv" in taken(url))
    done = invoke("export", "--store", url, "--out", tmp_path / "out")
    assert "z.csv, row 3, start: 'yesterday'" in done.output
    assert "only-in-the-bad-file" not in done.output
