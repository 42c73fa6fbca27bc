"""What release 84f0c88 stored opens whole, and an upgrade alone revises none of it."""

import asyncio
import json
import sqlite3
from contextlib import closing
from decimal import Decimal
from itertools import groupby
from pathlib import Path

import psycopg
import pytest
from aiokafka.admin import AIOKafkaAdminClient

from gridsettle.agents.cluster import Cluster
from gridsettle.service.inbox.files import listed
from tests.rigs.desk import desk_at
from tests.rigs.documents import rows_of
from tests.rigs.kafka import read_topic, send
from tests.rigs.live import invoke
from tests.rigs.parties import files_in, ubl, write_parties
from tests.rigs.service import Serving, latest_on
from tests.rigs.stored import messages_in
from tests.rigs.waiting import eventually
from tests.upgrade.market import FIRST, HOURS, LATER, REFUSED, SPAN, save

WRITTEN = Path(__file__).parent / "format-1"
HELD = f"2 periods awaiting restatement: {HOURS[1]} to {HOURS[3]}"
ON_A_GRID = [f"{line},{name}" for line, name in zip(FIRST["meters"], ("grid_area", "town", "town"), strict=True)]
BORDER_AND_LOSS = ["x,A,,exchange,,abroad,town", "loss,A,grid,loss,town,,"]


def restore(name, url):
    script = (WRITTEN / f"{name}.sql").read_text()
    with closing(
        sqlite3.connect(url.removeprefix("sqlite:///")) if name != "postgresql" else psycopg.connect(url)
    ) as store:
        (store.execute if name == "postgresql" else store.executescript)(script)
        store.commit()


def command(url, *arguments):
    done = invoke(*arguments, "--store", url)
    assert done.exit_code in (0, 3), done.output
    return done.stdout


def assert_unchanged(name, url, out):
    for writer in ("export", "invoice"):
        command(url, writer, "--out", out)
    seen = {path.name: path.read_bytes().decode() for path in out.iterdir()}
    seen |= {report: command(url, "account", report, "--json") for report in ("statement", "exposure")}
    assert "A-000005.html" in seen
    assert seen == json.loads((WRITTEN / f"{name}.seen.json").read_text())
    audit = invoke("audit", "--store", url)
    assert (audit.exit_code, HELD in audit.output) == (0, True), audit.output


@pytest.fixture
def upgraded(store_url, tmp_path):
    restore(store_url.partition(":")[0], store_url)
    with desk_at(store_url, tmp_path) as desk:
        save(desk.inbox, FIRST | LATER | REFUSED)
        yield desk


def records_of(desk):
    return {each[:3] for each in messages_in(desk.service.store) if each.topic not in ("journal", "rejected")}


def test_every_figure_and_document_is_unchanged(upgraded, tmp_path, caplog):
    name, before = upgraded.url.partition(":")[0], records_of(upgraded)
    assert_unchanged(name, upgraded.url, tmp_path / "opened")
    upgraded.start()
    assert HELD in caplog.text
    assert records_of(upgraded) == before
    assert upgraded.kinds(*SPAN) == ["rejection", "restatement"]


def test_its_invoices_are_listed_and_owed_and_can_be_corrected_by_ones_to_send(upgraded, tmp_path):
    upgraded.command("invoice", "--out", upgraded.invoices)
    plain = files_in(upgraded.invoices)
    billed = {name.removeprefix("'"): amount for name, amount in upgraded.billed().items()}
    covers = json.loads(command(upgraded.url, "account", "collateral", "--json"))["items"]
    assert {each["brp"]: Decimal(each["unpaid"]) for each in covers}.items() <= billed.items() and covers
    upgraded.start(restate=True)
    upgraded.command("close", *SPAN, "--force")
    parties = write_parties(tmp_path / "parties.toml", {name: {} for name in billed})
    upgraded.command("invoice", "--out", upgraded.invoices, "--parties", parties, "--format", "ubl")
    assert files_in(upgraded.invoices).items() > plain.items()
    named = {
        each.findtext("*/ID")
        for path in upgraded.invoices.glob("*.xml")
        for each in ubl(path).iter("BillingReference")
    }
    assert named and {f"{name}.csv" for name in named} <= plain.keys()
    assert " 0 differences" in upgraded.command("audit")


def test_a_file_that_the_release_refused_holds_up_a_close_before_the_store_is_served(upgraded):
    assert "bad.csv, row 2" in upgraded.command("close", *SPAN, status=2)


def test_restating_revises_the_held_periods_and_no_others(upgraded):
    before = records_of(upgraded)
    upgraded.start(restate=True)
    assert {identity.split("A/")[1][:20] for _, identity, _ in records_of(upgraded) - before} == set(HOURS[1:3])
    assert upgraded.kinds(*SPAN) == ["rejection", "unpriced", "readings"]
    assert "awaiting" not in upgraded.command("audit")


def test_a_new_fact_revises_its_own_period_only_and_an_old_file_can_be_edited(upgraded):
    upgraded.start()
    before = records_of(upgraded)
    upgraded.put(readings=[line.replace(",15,7", ",60,28") for line in FIRST["readings"]])
    upgraded.put(more=["area,series,start,value,version", f"A,day_ahead_price,{HOURS[1]},51,2"])
    assert {identity.split("A/")[1][:20] for _, identity, _ in records_of(upgraded) - before} == {HOURS[1]}
    assert f"1 period awaiting restatement: {HOURS[2]}" in upgraded.command("audit")
    assert upgraded.kinds(*SPAN) == ["rejection", "restatement"]


def test_it_can_then_take_grid_areas(upgraded):
    upgraded.start(restate=True)
    before = records_of(upgraded)
    upgraded.put(meters=ON_A_GRID)
    assert {topic for topic, _, _ in records_of(upgraded) - before} == {"grid_areas", "suppliers"}
    upgraded.put(
        grid=["meter,area,brp,kind,grid_area,from_grid_area,to_grid_area", *BORDER_AND_LOSS],
        border=["meter,start,minutes,mwh", f"x,{HOURS[0]},60,5"],
    )
    upgraded.command("export", "--out", out := upgraded.folder / "out", *SPAN, status=3)
    # 5 MWh came in and 3 were produced, of which 7 were consumed. It is short at 150, and pays the fee.
    bearer = next(row for row in rows_of(out / "settlements.csv") if row["brp"] == "grid")
    assert (bearer["consumption_mwh"], bearer["amount"], bearer["fees"]) == ("1.000000", "-150.00", "1.15")
    assert " 0 differences" in upgraded.command("audit")


def test_grid_areas_that_the_release_passed_over_are_taken_when_their_file_is_saved_again(upgraded, caplog):
    save(upgraded.inbox, {"meters": ON_A_GRID})
    stamp = listed(upgraded.inbox)["meters.csv"].stamp
    upgraded.service.store.write(
        lambda tx: tx.rows("UPDATE inbox_files SET stamp = ? WHERE name = ?", stamp, b"meters.csv")
    )
    before = records_of(upgraded)
    upgraded.start()
    assert ("left out its grid areas" in caplog.text, records_of(upgraded)) == (True, before)
    upgraded.put(meters=ON_A_GRID)
    assert "meters" not in upgraded.command("rejected")
    assert {"grid_areas", "suppliers"} <= {topic for topic, _, _ in records_of(upgraded)}


async def create_old_topics(address):
    await Cluster(address, "format-1").prepare(60)
    admin = AIOKafkaAdminClient(bootstrap_servers=address)
    await admin.start()
    await admin.delete_topics(["format-1.grid-areas", "format-1.suppliers"])
    await admin.close()


def test_its_topics_serve_its_store_and_rebuild_a_new_one(kafka, tmp_path):
    options = ("--broker", kafka.address, "--prefix", "format-1")
    asyncio.run(create_old_topics(kafka.address))
    messages = [json.loads(line) for line in (WRITTEN / "topics.jsonl").read_text().splitlines()]
    for (topic, partition), group in groupby(messages, lambda message: message[:2]):
        send(kafka.address, f"format-1.{topic}", [message[2:] for message in group], partition)
    old, new = (f"sqlite:///{tmp_path}/{name}.db" for name in ("old", "new"))
    restore("kafka", old)
    save(tmp_path, {})
    with Serving(tmp_path / "market.toml", old, *options) as service:
        service.ready()
        assert service.stop() == 0
        assert (HELD in service.output(), "rebuilding" in service.output()) == (True, False)
    assert " 0 new revisions" in command(new, "rebuild", *options)
    for url in (old, new):
        assert_unchanged("kafka", url, tmp_path / url[-6:-3])
        assert invoke("audit", "--store", url, *options).exit_code == 0
    assert len(read_topic(kafka.address, "format-1.settlements")) == sum(m[0] == "settlements" for m in messages)

    row = {"meter": "loss", "area": "A", "brp": "grid", "kind": "loss", "grid_area": "town"}
    with Serving(tmp_path / "market.toml", old, *options) as service:
        service.ready()
        send(kafka.address, "format-1.meters", [("loss", row)])
        eventually(lambda: "town" in service.get("/api/v1/grid_areas")[1])
        assert service.stop() == 0
    assert {each["grid_area"] for each in latest_on(kafka.address, "format-1.grid-areas").values()} == {"town"}
