"""`invoice --parties`: its lines, its corrections and its files, on a market that can be worked by hand."""

import hashlib
import os
import re
import shutil
import sqlite3
from contextlib import closing

import pytest

from gridsettle.model.refusal import Refusal
from gridsettle.store.ledger import add_postings
from tests.rigs.desk import BIDS, DAY, MARKET, METERS, NEXT_DAY, PRICES, READINGS, TRADES
from tests.rigs.parties import OPERATOR, REVERSE_CHARGE, STANDARD, files_in, lines_in, ubl, write_parties
from tests.rigs.stored import postings_in

on_sqlite = pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)
PRICED = ("kind", "reversal", "quantity", "price", "amount")
BOTH_DAYS = (*DAY[:2], *NEXT_DAY[2:])


def send(desk, *options, status=0, **parties):
    path = write_parties(desk.folder / "parties.toml", {"B1": {}} | parties)
    return desk.command(
        "invoice", "--out", desk.invoices, "--parties", path, "--format", "ubl", *options, status=status
    )


def bill(desk, span=DAY, **parties):
    desk.command("close", *span)
    said = send(desk, **parties)
    assert " 0 differences" in desk.command("audit")
    return said


def correct(desk, version, mwh, day="02"):
    desk.put(**{f"late-{day}": (READINGS + ",version", f"m1,2025-06-{day}T00:00Z,1440,{mwh},{version}")})


def corrected_by(desk, number):
    root = ubl(desk.invoices / f"A-{number:06}.xml")
    return [int(each.text[2:]) for each in root.iterfind("BillingReference/InvoiceDocumentReference/ID")]


def long_then_short(desk, second_price):
    desk.put(
        trades=(TRADES, "A,B2,trade,,2025-06-02T00:00Z,60,10", "A,B2,trade,,2025-06-02T01:00Z,60,-10"),
        dearer=(PRICES + ",version", f"A,day_ahead_price,2025-06-02T01:00Z,60,{second_price},2"),
    )


@pytest.mark.parametrize(
    ("price", "sale", "payable"),
    [
        (100, ("sale", "false", "10.000000", "100.00", "1000.00"), "625.00"),
        (50, ("sale", "false", "10.000000", "50.00", "500.00"), "0.00"),
        (-20, ("sale_at_negative_price", "false", "-10.000000", "20.00", "-200.00"), "875.00"),
    ],
)
def test_long_and_then_short_is_a_purchase_and_a_sale(desk, price, sale, payable):
    long_then_short(desk, price)
    bill(desk, B2={"payment_days": 30})
    assert lines_in(desk.invoices / "A-000002.csv", *PRICED) == [
        ("purchase", "false", "-10.000000", "50.00", "-500.00"),
        sale,
    ]
    root = ubl(desk.invoices / "A-000002.xml")
    assert (root.tag, root.findtext("LegalMonetaryTotal/PayableAmount")) == (
        "CreditNote" if price < 0 else "Invoice",
        payable,
    )
    assert "Issued 0 new" in send(desk, B2={})


@on_sqlite
def test_a_providers_two_directions_are_apart_though_its_bids_change_after_the_close(desk):
    bids = ["A,u,2025-06-02T00:00Z,60,up,3,80,P", "A,d,2025-06-02T00:00Z,60,down,3,20,P"]
    desk.put(bids=(BIDS, *bids, "A,nobody,2025-06-02T05:00Z,60,up,1,70,"))
    desk.command("close", *DAY)
    desk.put(later=(BIDS + ",version", bids[1].replace(",20,", ",30,") + ",2"))
    assert "No UBL for activations that name no provider: A-000002." in send(desk, P={})
    assert lines_in(desk.invoices / "A-000003.csv", "kind", "quantity", "amount") == [
        ("purchase", "-3.000000", "-240.00"),
        ("sale", "3.000000", "60.00"),
    ]
    assert sorted(path.name[8:] for path in desk.invoices.glob("A-000002*")) == ["-annex.csv", ".csv", ".html"]
    assert "1 record the same" in desk.command("reconcile", "--statement", desk.invoices / "A-000002-annex.csv")
    said = desk.command("reconcile", "--statement", desk.invoices / "A-000003-annex.csv", status=3)
    assert "The statement less our records: 30.00 EUR" in said
    bill(desk, P={})
    assert lines_in(desk.invoices / "A-000004.csv", *PRICED) == [
        ("sale", "true", "-3.000000", "20.00", "-60.00"),
        ("sale", "false", "3.000000", "30.00", "90.00"),
    ]


def test_each_fee_has_its_line_and_a_restated_one_is_taken_back_at_its_old_rate(desk):
    fees = (
        "parameters = {{ imbalance_fee = {}, consumption_fee = 0.333, weekly_fee = {}, monthly_fee = 9 }}\n".format
    )
    desk.start(MARKET + fees(1.115, 30), restate=True)
    bill(desk)
    # Each hour's 1.448 is billed as 1.45.
    assert lines_in(desk.invoices / "A-000001.csv", "date", "kind", "quantity", "unit", "amount")[1:] == [
        ("2025-06-02", "consumption_fee", "24.000000", "MWH", "7.92"),
        ("2025-06-02", "imbalance_fee", "24.000000", "MWH", "26.88"),
        ("2025-06", "monthly_fee", "1", "MON", "9.00"),
        ("2025-W23", "weekly_fee", "1", "WEE", "30.00"),
    ]
    with pytest.raises(Refusal, match=r"the weekly fee of 2025-W23: 30\.00 becomes 20\.00"):
        desk.start(MARKET + fees(1.115, 20))
    desk.start(MARKET + fees(2, 20), restate=True)
    bill(desk)
    assert lines_in(desk.invoices / "A-000002.csv", *PRICED) == [
        ("imbalance_fee", "true", "-24.000000", "1.12", "-26.88"),
        ("imbalance_fee", "false", "24.000000", "2.00", "48.00"),
        ("weekly_fee", "false", "-1", "10.00", "-10.00"),
    ]
    bill(desk, NEXT_DAY)
    assert desk.billed("weekly_fee") == {"B1": 20}


@on_sqlite
def test_a_weekly_fee_follows_local_weeks_and_needs_no_parties(desk):
    desk.start(MARKET + "parameters = { weekly_fee = { 2025-05-26 = 10, 2025-06-02 = 30 } }\n")
    desk.put(
        sunday=(READINGS, "m1,2025-06-01T00:00Z,1440,0"),
        its=(PRICES, "A,day_ahead_price,2025-06-01T00:00Z,1440,1"),
    )
    assert desk.bill("--from", "2025-06-01", *DAY[2:]) == {"B1": 1240}
    assert lines_in(desk.invoices / "A-000001.csv", "date", "amount")[1:] == [
        ("2025-W22", "10.00"),
        ("2025-W23", "30.00"),
    ]
    desk.put(meters=(METERS, "m1,A,RIGHT,consumption"))
    assert desk.bill("--from", "2025-06-01", *DAY[2:]) == {"RIGHT": 1240}


@on_sqlite
def test_vat_goes_by_the_day_of_delivery_and_is_rounded_once_for_each_rate(desk):
    desk.start(MARKET + "parameters = { consumption_fee = 0.01, imbalance_fee = 0.01 }\n", restate=True)
    vat = {"2025-01-01": {"category": "S", "rate": 2.1}, "2025-06-03": REVERSE_CHARGE}
    bill(desk, BOTH_DAYS, B1={"vat": vat})
    sums = [
        [x.text for x in each.iter() if not len(x)]
        for each in ubl(desk.invoices / "A-000001.xml").iter("TaxSubtotal")
    ]
    # Line by line it would be 25.20 + 0.01 + 0.01.
    assert sums == [
        ["1200.48", "0.00", "AE", "0", "Reverse charge", "VAT"],
        ["1200.48", "25.21", "S", "2.1", "VAT"],
    ]
    correct(desk, 2, 48)
    assert "Warning" not in bill(desk, B1={"vat": vat})
    assert set(lines_in(desk.invoices / "A-000002.csv", "vat_rate")) == {("2.1",)}
    correct(desk, 3, 24)
    assert "VAT of B1 for 2025-06-02 is 2.1% on A-000001, and 25% on its correction" in bill(desk)


@on_sqlite
def test_vat_on_the_correction_of_a_plain_document_is_not_added_in_silence(desk):
    desk.bill(*DAY)
    assert "No UBL for 1 document issued without" in send(desk)
    correct(desk, 2, 0)
    desk.command("close", *DAY)
    assert "is not stated on A-000001, and 25% on its correction A-000002" in send(desk, "--dry-run")
    assert "Warning" not in send(desk, "--dry-run", B1={"vat": REVERSE_CHARGE})


@on_sqlite
@pytest.mark.parametrize(("country", "means"), [("DK", "1"), ("SE", "30")])
def test_the_ubl_keeps_to_peppols_rules_between_danish_parties(desk, country, means):
    desk.switch_to(f"sqlite:///{desk.folder}/kroner.db")
    desk.start(MARKET + "currency = 'DKK'\n")
    desk.put()
    bill(desk, B1={"country": country, "vat": {"category": "O", "reason": "Outside the scope"}})
    root = ubl(desk.invoices / "A-000001.xml")
    assert [each.text for each in root.find("PaymentMeans").iter() if not len(each)] == [
        *(means, "A-000001", OPERATOR["iban"])
    ]
    assert root.find("AccountingCustomerParty/Party/PartyIdentification") is None


@on_sqlite
def test_the_total_with_vat_decides_whether_it_is_a_credit_note(desk):
    desk.put(trades=(TRADES, "A,B1,trade,,2025-06-03T00:00Z,1440,51"))
    bill(desk, BOTH_DAYS, B1={"vat": {"2025-01-01": STANDARD, "2025-06-03": REVERSE_CHARGE}})
    root = ubl(desk.invoices / "A-000001.xml")
    assert (root.tag, [each.text for each in root.find("LegalMonetaryTotal")][1:3]) == (
        "Invoice",
        ["-150.00", "150.00"],
    )


def test_a_correction_names_what_it_corrects_and_its_annex_has_the_whole_span(desk):
    desk.bill(*BOTH_DAYS)
    for version, day in ((2, "02"), (2, "03"), (3, "03")):
        correct(desk, version, 24 * version, day)
        bill(desk, BOTH_DAYS)
    assert [corrected_by(desk, number) for number in (2, 3, 4)] == [[1], [1], [1, 3]]
    assert not (desk.invoices / "A-000001.xml").exists()
    rows = lines_in(desk.invoices / "A-000004-annex.csv", "amount", "earlier_amount")
    assert rows == [("-100.00", "-100.00")] * 24 + [("-150.00", "-100.00")] * 24
    assert "48 records the same" in desk.command("reconcile", "--statement", desk.invoices / "A-000004-annex.csv")
    said = desk.command("reconcile", "--statement", desk.invoices / "A-000001-annex.csv", status=3)
    assert "our records: 3600.00 EUR" in said


def test_what_was_issued_keeps_its_bytes_whatever_becomes_of_the_parties(desk):
    desk.bill(*DAY)
    plain = files_in(desk.invoices)
    assert sorted(plain) == ["A-000001.csv", "A-000001.html"]
    bill(desk, NEXT_DAY)
    issued = files_in(desk.invoices)
    assert issued.items() > plain.items()
    shutil.rmtree(desk.invoices)
    send(desk, B1={"name": "Renamed", "vat": REVERSE_CHARGE, "street": None})
    assert files_in(desk.invoices) == issued
    correct(desk, 2, 48)
    desk.command("close", *DAY)
    assert "these documents have no VAT" in desk.command("invoice", "--out", out := desk.folder / "plain")
    assert sorted(files_in(out)) == [f"A-00000{n}.{ending}" for n in (1, 2, 3) for ending in ("csv", "html")]
    assert all(issued[name] == content for name, content in files_in(out).items() if name < "A-000003")


@on_sqlite
def test_no_form_of_a_document_changes_with_the_code(desk, monkeypatch):
    """Documents are written again from the store. A new look needs a new form, and a mark in the document."""
    monkeypatch.setattr("time.time_ns", lambda: 1_750_000_000 * 10**9)
    long_then_short(desk, -20)
    bill(desk, BOTH_DAYS, B2={"vat": REVERSE_CHARGE})
    digests = {name: hashlib.sha256(content).hexdigest()[:8] for name, content in files_in(desk.invoices).items()}
    assert " ".join(digests[name] for name in sorted(digests)) == (
        "7365fd9b 512d1394 2d65b6ce a0932b6c c17d9e3e 661f7a96 bcf3d962 d7eef9bb a1793814 03a0d172 306b93d1"
    )


def test_a_dry_run_shows_the_same_and_leaves_no_trace(desk):
    desk.command("close", *DAY)
    supposed = send(desk, "--dry-run")
    assert ("1500.00 EUR" in supposed, desk.invoices.exists()) == (True, False)
    assert re.search(
        r"Imbalance energy +-24\.000000 +1200\.00\s.*1200\.00 EUR", desk.command("invoice", "--dry-run"), re.DOTALL
    )
    assert "--out" in desk.command("invoice", status=2)
    assert " 2400.00" in desk.command("account exposure")
    assert re.search(r"sold to you +24\.000000 +50\.00 +25% +1200\.00", supposed)
    assert send(desk).splitlines()[:-1] == supposed.splitlines()[-4:-1]


@on_sqlite
def test_the_ledger_has_each_invoice_and_payment_and_replaces_no_other_file(desk):
    desk.command("close", *DAY)
    desk.invoices.mkdir()
    (ledger := desk.invoices / "ledger.csv").write_text("mine")
    assert "would be replaced" in send(desk, status=2)
    ledger.unlink()
    send(desk)
    desk.command("account record", "--brp", "B1", "--payment", 1500, "--reference", "=T1")
    send(desk)
    assert lines_in(ledger, "entry", "account", "vat_rate", "debit", "credit") == [
        ("A-000001", "receivable", "", "1500.00", "0.00"),
        ("A-000001", "imbalance_sale", "25", "0.00", "1200.00"),
        ("A-000001", "vat", "25", "0.00", "300.00"),
        ("'=T1", "bank", "", "1500.00", "0.00"),
        ("'=T1", "receivable", "", "0.00", "1500.00"),
    ]
    assert list(desk.invoices.glob("ledger*")) == [ledger]
    ours = ledger.read_text()
    for number in (1, 2):
        ledger.write_text(lost := ours.replace("=T1", f"lost {number}"))
        assert f"kept as ledger.old{number}.csv" in send(desk)
        assert (ledger.with_suffix(f".old{number}.csv").read_text(), ledger.read_text()) == (lost, ours)


@on_sqlite
def test_a_file_that_is_cut_short_is_made_whole_and_one_that_differs_is_named(desk):
    desk.invoices.mkdir()
    (annex := desk.invoices / "A-000001-annex.csv").write_text("somebody's")
    assert "such as A-000001-annex.csv: not what was issued" in bill(desk)
    annex.unlink()
    assert "Warning" not in send(desk)
    issued = files_in(desk.invoices)
    for name in ("A-000001.csv", "A-000001.html", "A-000001.xml"):
        (path := desk.invoices / name).write_bytes(altered := issued[name].replace(b"200.00", b"201.00"))
        assert f"1 file in {desk.invoices}, such as {name}" in send(desk)
        assert path.read_bytes() == altered
        path.write_bytes(b"")
        assert ("Warning" in send(desk), files_in(desk.invoices)) == (False, issued)


@on_sqlite
def test_a_recovered_plain_document_is_written_again_as_it_was(desk, tmp_path):
    with closing(sqlite3.connect(tmp_path / "store.db")) as store:
        store.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    desk.bill("--from", "2025-06-02T10:00", "--to", "2025-06-02T12:00")
    issued = files_in(desk.invoices)
    os.utime(desk.invoices / "A-000001.csv", (10**9, 10**9))
    desk.switch_to(f"sqlite:///{tmp_path}/backup.db")
    desk.command("invoice", "--out", desk.invoices, "--recover")
    desk.command("close", *NEXT_DAY, "--force")
    desk.command("invoice", "--out", tmp_path / "again")
    assert files_in(tmp_path / "again").items() >= issued.items()


@on_sqlite
def test_the_files_and_the_parties_may_lie_in_the_inbox(desk):
    desk.invoices = desk.inbox
    bill(desk)
    write_parties(desk.inbox / "parties.toml", {"B1": {}})
    desk.put()
    assert desk.lacks(*NEXT_DAY) == []


@on_sqlite
def test_a_format_of_results_in_the_environment_is_not_taken_for_one_of_invoices(desk, monkeypatch):
    monkeypatch.setenv("GRIDSETTLE_FORMAT", "parquet")
    assert desk.bill(*DAY) == {"B1": 1200}
    assert "needs the names" in desk.command("invoice", "--out", desk.invoices, "--format", "ubl", status=2)


@on_sqlite
@pytest.mark.parametrize("mwh", [24, 36])
def test_after_a_restore_it_comes_back_with_its_details(desk, tmp_path, mwh):
    with closing(sqlite3.connect(tmp_path / "store.db")) as store:
        store.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
    bill(desk)
    issued, stored = files_in(desk.invoices), desk.invoices / "A-000001.json"
    desk.switch_to(f"sqlite:///{tmp_path}/backup.db")
    desk.start()
    correct(desk, 2, mwh)
    desk.command("close", *DAY)
    assert "A-000001.json is another document" in send(desk, status=2, B1={"name": "Renamed"})
    for damage, cause in (
        (b'"300.00"', "use the original"),
        (b'"Example Trading"', "is not what A-000001.json holds"),
    ):
        stored.write_bytes(issued[stored.name].replace(damage, b'"1.00"'))
        assert cause in send(desk, "--recover", status=2)
    stored.write_bytes(issued[stored.name])
    assert "Recovered 1 document" in send(desk, "--recover")
    assert " 0 differences" in desk.command("audit")
    assert desk.billed() == {"B1": 50 * mwh}
    if mwh != 24:
        assert lines_in(desk.invoices / "A-000002.csv", "reversal", "amount") == [
            ("true", "-1200.00"),
            ("false", "1800.00"),
        ]
        assert corrected_by(desk, 2) == [1]
    desk.invoices = tmp_path / "again"
    send(desk)
    assert all(issued[name] == content for name, content in files_in(desk.invoices).items() if "000001" in name)


@on_sqlite
@pytest.mark.parametrize(
    ("old", "new", "finding"),
    [
        ('"amount":"1200.00","kind"', '"amount":"1200.01","kind"', "2025-06-02 imbalance add up to 1200.01"),
        (
            '"amount":"307.50"',
            '"amount":"307.51"',
            "its VAT is 307.51 at 25% on 1230.00, but its lines give 307.50",
        ),
        ('"total_with_vat":"1537.50"', '"total_with_vat":"1537.00"', "its total with VAT is 1537.00"),
        ('01":{"category":"S","rate":"25"', '01":{"category":"S","rate":"20"', "but the party had 20%"),
        (
            '"30.00"',
            '"31.00"',
            "fixed fee 2025-W23 of B1 after run 1: the store has 31.00, but the rules give 30.00",
        ),
        (
            '{"brp":"B1","week":"2025-W23","amount":"30.00","correction":false}',
            "",
            "the store has 0.00, but the rules",
        ),
        (
            '{"brp":"B1","week"',
            '{"brp":"B9","week"',
            "of B9 after run 1: the store has 30.00, but the rules give 0.00",
        ),
    ],
)
def test_the_audit_works_out_lines_fixed_fees_and_vat_again(desk, old, new, finding):
    desk.start(MARKET + "parameters = { weekly_fee = 30 }\n")
    bill(desk)
    damage = "UPDATE messages SET payload = replace(payload, ?, ?) WHERE topic = 'journal' AND id <> 'market'"
    desk.service.store.write(lambda tx: tx.rows(damage, old, new))
    assert finding in desk.command("audit", status=3)


@on_sqlite
def test_postings_that_are_not_the_records_issue_nothing(desk):
    desk.command("close", *DAY)
    first, *_ = postings_in(desk.service.store, "A")
    desk.service.store.write(lambda tx: add_postings(tx, "A", [first._replace(cents=1, wh=0)], 1))
    assert "run `gridsettle audit`" in send(desk, status=2)
