import csv
import json

import pytest

from gridsettle.billing.closing import close
from gridsettle.model.periods import Span, moment_of
from gridsettle.store.sql import value
from tests.billing.conftest import END, FACTS, HOUR, MARKET, PARTY, START
from tests.rigs.live import Live, invoke


def command(live, name, *args, status=0):
    done = invoke(*name.split(), "--store", live.url, *args)
    assert done.exit_code == status, done.output
    return done.output


def totals(live):
    return [
        (m["number"], m["run"], m["party"], m["total"])
        for m in live.published("journal")
        if m["type"] == "invoice"
    ]


def unbilled(live):
    return {
        each["party"]: each["unbilled"]
        for each in json.loads(command(live, "account exposure", "--json"))["parties"]
    }


def test_a_late_fact_changes_no_invoice_and_comes_on_the_next_run(live, tmp_path):
    assert unbilled(live) == {PARTY: "1008.00", "alder": "-347.00", "p": "-300.00"}
    assert "is final as run 1" in command(live, "close", *HOUR)
    assert "nothing new" in command(live, "close", *HOUR)
    command(live, "invoice", "--out", tmp_path / "out")
    first = {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()}
    assert totals(live) == [(1, 1, PARTY, "1038.00"), (2, 1, "alder", "-317.00"), (3, 1, "p", "-300.00")]
    assert set(unbilled(live).values()) == {"0.00"}

    live.take("readings", {"meter": "m", "start": START, "mwh": 0, "version": 2})
    live.settle()
    assert "0 new documents" in command(live, "invoice", "--out", tmp_path / "out")
    assert unbilled(live)["alder"] == "149.00"
    command(live, "close", *HOUR)
    command(live, "invoice", "--out", tmp_path / "out")
    assert totals(live)[3:] == [(4, 2, "alder", "149.00")]
    assert {name: (tmp_path / "out" / name).read_bytes() for name in first} == first
    with (tmp_path / "out" / "A-000004.csv").open() as file:
        assert [row[6:] for row in csv.reader(file)][1:] == [
            ["2025-07-01", "fees", "true", "0.000000", "-1.00"],
            ["2025-07-01", "imbalance", "true", "-1.000000", "150.00"],
        ]
    record = [
        (m["revision"], m["status"]) for m in live.published("settlements") if m["id"] == f"A/{START}/alder/total"
    ]
    assert record == [(1, "preliminary"), (2, "final"), (3, "preliminary"), (4, "final")]
    assert "0 differences" in command(live, "audit")


def test_a_party_s_name_stays_text_on_its_invoice(live, tmp_path):
    command(live, "close", *HOUR)
    command(live, "invoice", "--out", tmp_path)
    with (tmp_path / "A-000001.csv").open() as file:
        assert {row["party"] for row in csv.DictReader(file)} == {"'" + PARTY}
    assert "=SUM(1)&lt;b&gt;&quot;x&quot;" in (tmp_path / "A-000001.html").read_text()
    assert "<h1>Credit note A-000002</h1>" in (tmp_path / "A-000002.html").read_text()


def test_a_clearing_is_billed_once_and_a_monthly_fee_once_a_month(live, tmp_path):
    command(live, "close", "--from", START, "--to", "2025-06-30T22:30Z")
    command(live, "close", *HOUR)
    command(live, "account clear", *HOUR, "--target", "61")
    command(live, "close", *HOUR)
    assert "nothing new" in command(live, "close", *HOUR)
    command(live, "invoice", "--out", tmp_path)
    alder = [(run, total) for _, run, party, total in totals(live) if party == "alder"]
    assert alder == [(1, "-119.00"), (2, "-198.00"), (3, "-300.00")]
    assert "0 differences" in command(live, "audit")


def test_close_says_all_that_is_lacking_and_closes_only_when_forced(live):
    live.take("meters", FACTS["meters"][0] | {"meter": "silent"})
    live.take("readings", {"meter": "stray", "start": START, "wh": 1})
    live.take("schedules", FACTS["schedules"][0] | {"start": END, "minutes": 30})
    span = ("--from", START, "--to", "2025-07-01T00:00Z")
    refusal = command(live, "close", *span, status=2)
    for lack in ("1 period without any fact", "1 period not priced", "2 readings of 'alder' missing", "'stray'"):
        assert lack in refusal
    assert {message["status"] for message in live.published("settlements")} == {"preliminary"}
    assert command(live, "close", *span, "--force").count("despite") == 4
    assert "has not ended" in command(live, "close", "--from", START, "--to", "2099-01-01", "--force", status=2)


def test_a_missing_reading_is_estimated_from_a_like_day_until_the_real_one_comes(live):
    def alder():
        live.settle()
        record = [m for m in live.published("settlements") if m["id"] == f"A/{START}/alder/total"][-1]
        return record["production_mwh"], record["missing_meters"], record["estimated_meters"]

    live.take("meters", *(FACTS["meters"][0] | {"meter": meter} for meter in ("weekly", "weekend")))
    # START is midnight of a Tuesday. Of the Tuesday before, only the first period is measured.
    earlier = {"2025-06-23T22:00Z": [10, None], "2025-06-29T22:00Z": [99, 20]}
    live.take("readings", *({"meter": "weekly", "start": start, "mwh": mwh} for start, mwh in earlier.items()))
    live.take("readings", {"meter": "weekend", "start": "2025-06-28T22:00Z", "mwh": [99, 99]})
    assert "estimated 2 readings; 2 without a like day" in command(live, "estimate", *HOUR, status=3)
    assert [m["readings"][0]["wh"] for m in live.published("journal") if m["type"] == "estimates"] == [
        [10**7, 2 * 10**7]
    ]
    assert alder() == ("11.000000", 1, 1)
    assert "estimated 0 readings" in command(live, "estimate", *HOUR, status=3)

    live.take("readings", {"meter": "weekly", "start": START, "mwh": 5, "version": 0})
    assert alder() == ("6.000000", 1, 0)
    assert "0 differences" in command(live, "audit")


def test_a_higher_version_withdraws_a_schedule_and_an_activation(live):
    for table in ("schedules", "activations"):
        live.take(table, FACTS[table][0] | {"version": 2, "withdrawn": True, "mwh": None})
    live.settle()
    assert unbilled(live) == {PARTY: "0.00", "alder": "-297.00", "p": "0.00"}


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("UPDATE metered SET wh = wh + 1", "sum 2025-06-30T22:00:00Z/A/alder/production"),
        ("DELETE FROM readings", "the readings give none"),
        ("UPDATE meter_steps SET change = 2 * change", "alder/production/valid meters"),
        ("UPDATE market_data SET value = '101'", "the facts give {'price_short': '101.00'"),
        ("UPDATE settlements SET revision = 9", "is not what was published"),
        ("DELETE FROM postings WHERE cause = 'fees'", "fees from brp:alder to balancing"),
        ("UPDATE postings SET gain_cents = 1 WHERE cause = 'fees'", "fees: the store has 0.01, but the postings"),
        ("UPDATE closed_periods SET last_run = 0", "is not what was published"),
        ("UPDATE balances SET cents = '1' WHERE account = 'bsp:p'", "not 0"),
        ("UPDATE postings SET run = NULL WHERE cause = 'activation'", "invoice of run 1 to bsp:p"),
        ("DELETE FROM messages WHERE id = 'invoice/A/000000001'", "is the area's invoice number 1"),
    ],
)
def test_the_audit_finds_damage(live, tmp_path, damage, finding):
    command(live, "close", *HOUR)
    command(live, "invoice", "--out", tmp_path)
    live.store.write(lambda tx: tx.rows(damage))
    assert finding in command(live, "audit", status=3)


def test_a_close_writes_no_more_rows_for_many_brps_than_for_few(tmp_path):
    def rows_written(brps):
        (market := tmp_path / "market.toml").write_text(MARKET)
        with Live(f"sqlite:///{tmp_path}/{brps}.db", market) as live:
            live.take("market_data", *FACTS["market_data"])
            live.take("schedules", *(FACTS["schedules"][0] | {"brp": f"B{number}"} for number in range(brps)))
            live.settle()

            def work(tx):
                before = value(tx, "SELECT total_changes()")
                close(tx, live.store, live.store.market(tx).area("A"), Span(*map(moment_of, (START, END))), 2**31)
                return value(tx, "SELECT total_changes()") - before

            written = live.store.write(work)
            assert [m["status"] for m in live.published("settlements")].count("final") == 2 * brps
            return written

    assert rows_written(200) == rows_written(2)
