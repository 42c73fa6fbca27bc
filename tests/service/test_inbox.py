"""The embedded service as a process."""

import json
import shutil
from urllib.request import Request, urlopen

from gridsettle.store import sources
from gridsettle.store.store import Store
from tests.rigs import documents as made
from tests.rigs.live import Live, assert_export_equals_replay, invoke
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


def test_documents_zips_and_mapped_tables_settle_as_in_a_replay(url, tmp_path):
    (inbox := tmp_path / "inbox").mkdir()
    prices = made.a85([(n, price, of) for n in range(1, 5) for price, of in ((30, "A04"), (80, "A05"))])
    made.zipped(inbox / "prices.zip", {"a85.xml": prices})
    files = {
        "market.toml": '[areas.DK1]\ntimezone = "Europe/Copenhagen"\nrules = "published"\n',
        "plant.mapping.toml": '[[meters]]\nfixed = {meter="007", area="DK1", brp="us", kind="production"}\n'
        '[[readings]]\ncolumns = {end = "Until", kw = "Output"}\nfixed = {meter = "007"}\nminutes = 45\n',
        "plant.csv": "Until;Output\n02.06.2025 01:00;4000,0\n",
        "first.edi": made.mscons(*made.quantity("2:MWH")),
        "sold.xml": made.schedule(made.flow("s", "A02", "buyer", "us", 6)),
    }
    for name, text in files.items():
        (inbox / name).write_text(text)
    with Serving(inbox / "market.toml", url, "--inbox", inbox) as service:
        service.ready()
        eventually(lambda: len(taken(url)) == 4)
        assert service.stop() == 0
    assert_export_equals_replay(url, inbox, tmp_path)
    invoke("export", "--store", url, "--out", tmp_path / "bill")
    amounts = [row["amount"] for row in made.rows_of(tmp_path / "bill/settlements.csv") if row["brp"] == "us"]
    assert amounts == ["15.00", "-40.00", "-40.00", "-40.00"]


def test_stray_readings_and_an_unused_series_draw_a_warning_however_they_come(url):
    with Live(url, CASE / "market.toml") as live:
        live.take("readings", {"meter": "nobody's", "start": "2025-06-01T22:00Z", "wh": 1})
    price = {"area": "A1", "series": "day_ahed_price", "start": "2025-06-01T22:00Z", "value": 1}
    with Serving(CASE / "market.toml", url) as service:
        post = Request(
            f"{service.ready().url}/api/v1/facts/market-data",
            json.dumps(price).encode(),
            {"Content-Type": "application/json"},
        )
        urlopen(post, timeout=30).close()
        eventually(lambda: "count for nobody" in service.output())
        assert "did you mean day_ahead_price?" in service.output()
