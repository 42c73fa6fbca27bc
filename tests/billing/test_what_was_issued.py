"""Documents, monthly fees and clearings: each reaches the right invoice, and none gets a second meaning."""

import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest

from gridsettle.model.refusal import Refusal
from gridsettle.writers.invoices import folder
from tests.rigs.desk import DAY, FILES, MARKET, METERS, NEXT_DAY, READINGS

on_sqlite = pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)


def with_fee(fee):
    return MARKET + f"parameters = {{ monthly_fee = {fee} }}\n"


def files_of(desk):
    return {path.name: path.read_bytes() for path in desk.invoices.iterdir()}


def test_a_monthly_fee_is_rounded_taken_back_with_its_cause_and_restated(desk):
    desk.start(with_fee(33.333))
    assert desk.bill(*DAY) == {"B1": Decimal("1233.33")}
    desk.put(meters=(METERS, "m1,A,RIGHT,consumption"))
    assert desk.bill(*DAY) == {"RIGHT": Decimal("1233.33")}
    with pytest.raises(Refusal, match=r"the monthly fee of 2025-06: 33\.33 becomes 20\.00"):
        desk.start(with_fee(20))
    desk.start(restate=True)
    assert desk.bill(*DAY) == {"RIGHT": 1220}
    assert desk.bill(*NEXT_DAY) == {"RIGHT": 2420}


def test_a_clearing_of_a_closed_span_is_on_the_next_invoices_and_follows_its_energy(desk):
    desk.bill(*DAY)
    desk.command("account clear", *DAY, "--target", 0)
    assert desk.bill(*NEXT_DAY) == {"B1": 1200}
    desk.put(meters=(METERS, "m1,A,RIGHT,consumption"))
    desk.bill(*DAY)
    assert desk.billed("clearing") == {"RIGHT": -1200}


def test_a_forced_clearing_can_be_completed(desk):
    asked = ("account clear", *DAY, "--target", 0)
    desk.put(meters=(*FILES["meters"], "m2,A,B2,consumption"))
    assert "24 readings of 'B2' missing" in desk.command(*asked, status=2)
    assert "despite: 24 readings" in desk.command(*asked, "--force")
    desk.put(late=(READINGS, "m2,2025-06-02T00:00Z,1440,72"))
    assert "as a correction" in desk.command(*asked)
    assert "Already posted" in desk.command(*asked)
    assert desk.bill(*DAY) == {}
    assert desk.billed("clearing") == {"B1": -1200, "B2": -3600}


@on_sqlite
def test_after_a_restore_an_issued_number_is_not_used_again_and_the_rest_is_billed(desk, tmp_path):
    desk.put(meters=(METERS, "m1,A,=B1,consumption"))
    desk.bill(*NEXT_DAY)
    with closing(sqlite3.connect(tmp_path / "store.db")) as store:
        store.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    desk.bill(*DAY)
    issued = files_of(desk)
    desk.switch_to(f"sqlite:///{tmp_path}/backup.db")
    desk.save(late=(READINGS + ",version", "m1,2025-06-02T00:00Z,1440,36,2"))
    desk.start()
    assert "does not know 1 document" in desk.command("invoice", "--out", desk.invoices)
    desk.command("close", *DAY)
    for out in (desk.invoices, tmp_path / "other"):
        assert "A-000002.csv is another document" in desk.command("invoice", "--out", out, status=2)
    assert files_of(desk) == issued

    (desk.invoices / "A-000002.csv").write_bytes(issued["A-000002.csv"].replace(b"1200.00", b"1200"))
    assert "use the original" in desk.command("invoice", "--out", desk.invoices, "--recover", status=2)
    (desk.invoices / "A-000002.csv").write_bytes(issued["A-000002.csv"])
    assert "Recovered 1 document" in desk.command("invoice", "--out", desk.invoices, "--recover")
    assert files_of(desk).items() > issued.items()
    assert desk.bill(*DAY) == {"'=B1": 3000}
    assert " 0.00" in desk.command("account exposure")


@on_sqlite
def test_an_older_run_that_billed_nothing_does_not_reverse_what_is_recovered(desk, tmp_path):
    def correct(version, mwh):
        desk.put(late=(READINGS + ",version", f"m1,2025-06-02T00:00Z,1440,{mwh},{version}"))

    billed = desk.bill(*DAY)
    correct(2, 30)
    correct(3, 24)
    assert "final as run 2" in desk.command("close", *DAY)
    assert desk.bill(*DAY) == billed
    with closing(sqlite3.connect(tmp_path / "store.db")) as store:
        store.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    correct(4, 36)
    assert desk.bill(*DAY) == {"B1": 1800}
    issued = files_of(desk)
    desk.switch_to(f"sqlite:///{tmp_path}/backup.db")
    assert "Issued 0 new" in desk.command("invoice", "--out", desk.invoices, "--recover")
    desk.start()
    assert (desk.bill(*DAY), files_of(desk)) == ({"B1": 1800}, issued)


@on_sqlite
def test_a_file_is_written_whole_or_not_at_all(desk, monkeypatch):
    def no_space(_):
        raise OSError(28, "No space left on device")

    desk.command("close", *DAY)
    with monkeypatch.context() as patch:
        patch.setattr(folder.os, "fsync", no_space)
        desk.command("invoice", "--out", desk.invoices, status=2)
    assert files_of(desk) == {}
    assert desk.bill(*DAY) == {"B1": 1200}
    whole = files_of(desk)
    (desk.invoices / "A-000001.csv").write_bytes(whole["A-000001.csv"][:50])
    desk.command("invoice", "--out", desk.invoices)
    assert files_of(desk) == whole


def test_an_old_market_file_is_refused_and_a_change_is_logged(desk, caplog):
    desk.start(MARKET + "parameters = { imbalance_fee = { 2025-07-01 = 5 } }\n")
    assert "revision 2 of the market" in caplog.text
    with pytest.raises(Refusal, match="out of date: it is revision 1"):
        desk.start(MARKET)
    desk.start(restate=True)
    assert "revision 3 of the market" in caplog.text


@on_sqlite
def test_a_recovered_clearing_is_not_billed_again(desk, tmp_path):
    desk.bill(*DAY)
    with closing(sqlite3.connect(tmp_path / "store.db")) as store:
        store.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    for _ in ("before the loss", "after it"):
        desk.command("account clear", *DAY, "--target", 0)
        assert desk.bill(*NEXT_DAY) == {"B1": 1200}
        desk.switch_to(f"sqlite:///{tmp_path}/backup.db")
        desk.command("invoice", "--out", desk.invoices, "--recover")
