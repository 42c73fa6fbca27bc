"""What is on the output topics stands, whatever happens to the store."""

import asyncio
import json
import sqlite3
import time
import uuid
from contextlib import closing

import pytest
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic

from gridsettle.agents import outbox
from gridsettle.agents.outbox import SetBack
from gridsettle.model.outputs import Published
from gridsettle.model.refusal import Refusal
from gridsettle.store import messages
from gridsettle.store.store import Store
from tests.lives.life import without_waiting
from tests.lives.services import OnKafka
from tests.rigs.desk import DAY, MARKET, NEXT_DAY, desk_at
from tests.rigs.kafka import read_topic, send
from tests.rigs.live import invoke
from tests.rigs.service import Serving, latest_on
from tests.rigs.stored import messages_in
from tests.rigs.waiting import eventually

START = "2025-06-02T00:00:00Z"
METER = {"meter": "m1", "area": "A", "brp": "B1", "kind": "consumption"}
READING = {"meter": "m1", "start": START, "minutes": 2880, "mwh": 48}
PRICE = {"area": "A", "series": "day_ahead_price", "start": START, "minutes": 2880, "value": 50}
TRADE = {"area": "A", "brp": "B1", "kind": "trade", "start": START, "minutes": 1440, "mwh": 24}


class Operator:
    def __init__(self, address, prefix, folder, run):
        self.address, self.prefix, self.folder, self.run = address, prefix, folder, run
        self.service, self.url = OnKafka(address, prefix), None

    def use(self, name):
        if self.url:
            self.run(self.service.close())
        self.url = f"sqlite:///{self.folder}/{name}.db"
        self.run(self.service.open(self.url))

    def start(self, market=None, restate=False):
        if market:
            (self.folder / "market.toml").write_text(market)
        self.run(self.service.start(self.folder / "market.toml", restate))
        self.turn()

    def turn(self):
        self.run(self.service.turn())

    def send(self, topic, *messages, partition=0):
        send(self.address, f"{self.prefix}.{topic}", [("key", message) for message in messages], partition)

    def sql(self, statement, *parameters):
        with closing(sqlite3.connect(self.url.removeprefix("sqlite:///"))) as store, store:
            return store.execute(statement, parameters).fetchall()

    def back_up(self):
        self.sql("VACUUM INTO ?", str(self.folder / "backup.db"))

    def command(self, name, *options, status=0, broker=True):
        done = invoke(*name.split(), "--store", self.url, *options, *self.service.options * broker)
        assert done.exit_code == status, done.output
        return done.output

    def latest(self, topic):
        return latest_on(self.address, f"{self.prefix}.{topic}")

    def invoices(self):
        return [
            (m["number"], m["run"], m["total"]) for m in self.latest("journal").values() if m["type"] == "invoice"
        ]

    def bill(self, *span):
        self.command("close", *span)
        self.command("invoice", "--out", self.folder / "invoices")

    def assert_rebuilds(self):
        before = sorted(messages_in(self.url))
        self.use(uuid.uuid4().hex)
        assert " 0 new revisions" in self.command("rebuild")
        assert sorted(messages_in(self.url)) == before
        self.command("audit")


@pytest.fixture
def bare(kafka, prefix, tmp_path):
    with without_waiting(), asyncio.Runner() as runner:
        operator = Operator(kafka.address, prefix, tmp_path, runner.run)
        yield operator
        runner.run(operator.service.close())


@pytest.fixture
def operator(bare):
    bare.use("store")
    bare.start(MARKET)
    for topic, message in (("meters", METER), ("readings", READING), ("market-data", PRICE)):
        bare.send(topic, message)
    bare.turn()
    return bare


def test_a_store_that_was_set_back_sends_nothing_until_it_has_the_published_again(operator):
    operator.back_up()
    # Read in order of partition, the loser of this conflict comes first.
    for partition, mwh in ((3, 96), (1, 480)):
        operator.send("readings", READING | {"mwh": mwh, "version": 2}, partition=partition)
        operator.turn()
    operator.command("lacks", "--dismiss", "rejection", "--reason", "the first is right")
    operator.bill(*DAY)
    published = operator.latest("settlements")

    operator.use("backup")
    for command in (["close", *DAY], ["account clear", *DAY, "--target", 0]):
        assert "the store lacks" in operator.command(*command, status=2)
    assert "is on its topic, but not in the store" in operator.command("audit", status=3)
    with pytest.raises(SetBack):
        operator.turn()
    operator.start()
    assert operator.latest("settlements") == published
    operator.bill(*NEXT_DAY)
    assert operator.invoices() == [(1, 1, "2400.00"), (2, 2, "2400.00")]
    operator.assert_rebuilds()


def test_a_sender_that_was_frozen_across_a_failover_sends_nothing_stale(operator, monkeypatch):
    produce = outbox.Outbox._produce

    async def freeze_first(*arguments):
        operator.sql("DELETE FROM messages WHERE is_sent = 0")
        time.sleep(outbox._FRESH_SECONDS + 0.1)
        return await produce(*arguments)

    published = operator.latest("settlements")
    monkeypatch.setattr(outbox.Outbox, "_produce", freeze_first)
    operator.send("schedules", TRADE)
    with pytest.raises(SetBack):
        operator.turn()
    operator.run(asyncio.sleep(0.3))
    assert operator.latest("settlements") == published


def test_a_stop_in_the_middle_of_a_send_leaves_nothing_to_read_back_or_to_send_twice(operator, monkeypatch):
    produce, service, arrived = outbox.Outbox._produce, operator.service, asyncio.Event()

    async def answer_late(*arguments):
        offsets = await produce(*arguments)
        arrived.set()
        await asyncio.sleep(0.2)
        return offsets

    async def stop_and_drain():
        await service._watch.fill_all()
        await service.worker.settle()
        job = asyncio.create_task(service._outbox.run(lambda: True))
        await arrived.wait()
        job.cancel()
        await asyncio.wait([job])
        await service._outbox.send()

    monkeypatch.setattr(outbox.Outbox, "_produce", answer_late)
    monkeypatch.setattr(service._outbox.topics, "read", lambda *_: pytest.fail("an output topic was read"))
    operator.send("schedules", TRADE)
    operator.run(stop_and_drain())
    stored = operator.sql("SELECT is_sent, sum(count) FROM messages WHERE topic = 'settlements' GROUP BY is_sent")
    assert stored == [(1, len(read_topic(operator.address, f"{operator.prefix}.settlements")))]


def test_marks_are_published_from_a_file_and_survive_a_rebuild(operator, tmp_path):
    operator.start(MARKET + 'require_complete = ["activations"]\n')
    (marks := tmp_path / "marks.csv").write_text("area,table,complete_until\nA,activations,2025-06-03\n")
    assert "activations: 1 message" in invoke("publish", marks, *operator.service.options).output
    operator.turn()
    operator.assert_rebuilds()
    operator.command("close", *DAY)
    assert "not marked complete after" in operator.command("close", *NEXT_DAY, status=2)


def test_a_run_whose_entry_was_lost_is_made_again_under_a_new_number(operator):
    operator.command("close", *DAY)
    operator.sql("DELETE FROM messages WHERE id LIKE 'close/%'")
    operator.turn()
    operator.use("new")
    operator.start()
    assert {message["status"] for message in operator.latest("settlements").values()} == {"preliminary"}
    operator.bill(*DAY)
    assert operator.invoices() == [(1, 2, "1200.00")]
    operator.assert_rebuilds()


def test_an_invoice_is_put_on_the_topics_or_says_that_it_is_not(operator):
    operator.command("close", *DAY)
    assert "not on the Kafka topics" in operator.command("invoice", "--out", operator.folder / "out", broker=False)
    assert "Warning" not in operator.command("invoice", "--out", operator.folder / "out")
    assert operator.invoices() == [(1, 1, "1200.00")]


def test_the_audit_finds_what_the_topics_do_not_bear_out(operator):
    operator.sql("UPDATE market_data SET value = '51'")
    with Store(operator.url) as store:
        store.write(lambda tx: messages.append(tx, [Published("prices", "x", 1, "{}")], sent=1))
    message = operator.latest("settlements")[f"A/{START}/B1/total"]
    operator.send("settlements", message | {"amount": "1.00"})
    found = operator.command("audit", status=3)
    for words in ("market data differ from the input topics", "prices x was sent, but is not", "two contents"):
        assert words in found


def test_a_store_is_not_served_from_another_source(operator, kafka, prefix, tmp_path):
    with Serving(tmp_path / "market.toml", operator.url, "--inbox", tmp_path / "drop") as service:
        assert service.process.wait(60) == 2
        assert f"takes its facts from the Kafka topics {prefix}.*" in service.output()
    other = invoke("rebuild", "--store", operator.url, "--broker", kafka.address, "--prefix", f"{prefix}-2")
    assert (other.exit_code, f"from {prefix}.*, not" in other.output) == (2, True)

    with desk_at(f"sqlite:///{tmp_path}/embedded.db", tmp_path) as desk:
        desk.save(meters=("meter,area,brp,kind", "m1,A,B1,consumption"))
        desk.start(MARKET)
        assert "facts from an inbox" in desk.command("rebuild", *operator.service.options, status=2)

    operator.sql("UPDATE messages SET payload = replace(payload, '\"at\":\"2', '\"at\":\"1') WHERE id = 'market'")
    with pytest.raises(Refusal, match="the journal of another store"):
        operator.start()


def test_facts_behind_an_open_transaction_hold_up_their_span(operator, kafka, prefix, tmp_path):
    async def begin():
        await (sender := AIOKafkaProducer(bootstrap_servers=kafka.address, transactional_id=prefix)).start()
        await sender.begin_transaction()
        await sender.send_and_wait(f"{prefix}.schedules", json.dumps(TRADE | {"brp": "never"}).encode())
        return sender

    sender = operator.run(begin())
    operator.send("schedules", TRADE)
    operator.run(operator.service.close())
    with Serving(tmp_path / "market.toml", operator.url, *operator.service.options) as service:
        service.ready()
        assert "2 messages of schedules in or behind an open" in operator.command("close", *DAY, status=2)
        assert "cannot be dismissed" in operator.command(
            "lacks", "--dismiss", "transaction", "--reason", "x", status=2
        )
        operator.command("close", *NEXT_DAY)
        assert [item["kind"] for item in json.loads(service.get("/api/v1/lacks")[1])["items"]] == ["transaction"]
        for line in ('consumer_lag_messages{topic="schedules"} 2.0', 'lacks{area="A",kind="transaction"} 1.0'):
            eventually(lambda line=line: f"gridsettle_{line}" in service.get("/metrics")[1])
        operator.run(sender.abort_transaction())
        operator.run(sender.stop())
        eventually(lambda: operator.command("close", *DAY))
    operator.command("invoice", "--out", tmp_path / "out")
    assert operator.invoices() == [(1, 1, "1200.00")]


def test_an_entry_that_is_too_large_for_the_broker_goes_in_parts(bare, kafka, prefix):
    async def create():
        await (admin := AIOKafkaAdminClient(bootstrap_servers=kafka.address)).start()
        await admin.create_topics(
            [NewTopic(f"{prefix}.journal", 1, 1, topic_configs={"max.message.bytes": "6000"})]
        )
        await admin.close()

    asyncio.run(create())
    bare.use("store")
    bare.start(MARKET + "parameters = { monthly_fee = 30 }\n")
    names = [uuid.uuid5(uuid.NAMESPACE_OID, str(number)).hex for number in range(300)]
    bare.send("schedules", *(TRADE | {"brp": name, "minutes": 60} for name in names))
    bare.send("market-data", PRICE | {"minutes": 60})
    bare.turn()
    bare.command("close", "--from", START, "--to", "2025-06-02T01:00Z")
    bare.turn()
    assert bare.sql("SELECT count(*) FROM messages WHERE is_sent = 0") == [(0,)]
    assert sum(message["type"] == "part" for message in bare.latest("journal").values()) > 1
    bare.assert_rebuilds()


def test_a_reading_keeps_the_length_that_it_was_lent(bare):
    run = {"meter": "m1", "start": START, "mw": [10] * 24}
    bare.use("store")
    bare.start(MARKET)
    bare.send("market-data", PRICE)
    bare.send("meters", METER)
    bare.send("readings", run, run | {"meter": "m2"})
    bare.turn()
    bare.start(MARKET + MARKET.replace("A]", "B]").replace("60", "15"))
    bare.send("market-data", PRICE | {"area": "B"})
    bare.send("meters", METER | {"meter": "m2", "area": "B"}, METER | {"meter": "m3"})
    bare.turn()
    bare.send("readings", run | {"meter": "m3"})
    bare.turn()
    bare.send("meters", *(METER | {"meter": meter, "area": "B", "version": 2} for meter in ("m1", "m3")))
    bare.turn()
    assert bare.latest("settlements")["B/2025-06-02T23:45:00Z/B1/total"]["consumption_mwh"] == "7.500000"
    bare.assert_rebuilds()


def test_a_rebuild_under_an_old_market_file_keeps_the_newer_areas(operator):
    operator.start(MARKET + MARKET.replace("A]", "B]"))
    operator.send("market-data", PRICE | {"area": "B"})
    operator.turn()
    operator.use("new")
    with pytest.raises(Refusal, match="holds facts of area B"):
        operator.start(MARKET)
    assert read_topic(operator.address, f"{operator.prefix}.rejected") == []
