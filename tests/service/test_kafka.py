"""The service as a process, on Apache Kafka."""

import asyncio
import base64
import json
import signal

import pytest
from aiokafka import AIOKafkaProducer

from tests.rigs.command import run
from tests.rigs.kafka import read_topic, send
from tests.rigs.live import assert_export_equals_replay, invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.offsets import applied
from tests.rigs.results import assert_matches, assert_same_bytes
from tests.rigs.service import Serving, assert_topics_agree, latest_on
from tests.rigs.waiting import eventually

TEXTBOOK = CHECKOUT / "tests" / "scenarios" / "textbook-one-price"


def publish(folder, on_kafka):
    """Returns the number of messages."""
    done = invoke("publish", folder, *on_kafka)
    assert done.exit_code == 0, done.output
    return sum(int(line.split()[1].replace(",", "")) for line in done.stdout.splitlines())


@pytest.mark.parametrize(
    "case", ["textbook-one-price", "textbook-two-price", "awkward-one-price", "awkward-two-price"]
)
def test_a_case_matches_and_the_topics_agree_with_export(case, shared, kafka, prefix, url, tmp_path):
    assert_matches_through_kafka(shared / "cases" / case, kafka, prefix, url, tmp_path)


@pytest.mark.parametrize("name", ["grid-loss", "coupled-areas", "two-grid-areas"])
def test_losses_and_couplings_match_and_are_rebuilt(name, kafka, prefix, on_kafka, store_url, url, tmp_path):
    assert_matches_through_kafka(folder := TEXTBOOK.with_name(name), kafka, prefix, store_url, tmp_path)
    rebuilt = url.replace("store.db", "rebuilt.db")
    assert " 0 new revisions" in invoke("rebuild", "--store", rebuilt, *on_kafka).output
    assert_export_equals_replay(rebuilt, folder, tmp_path)
    assert (audit := invoke("audit", "--store", rebuilt, *on_kafka)).exit_code == 0, audit.output


def assert_matches_through_kafka(folder, kafka, prefix, url, tmp_path):
    on_kafka = "--broker", kafka.address, "--prefix", prefix
    with Serving(folder / "market.toml", url, *on_kafka) as service:
        count = publish(folder, on_kafka)
        service.ready()
        eventually(lambda: applied(url) == count, seconds=180)
        assert service.stop() == 0
    out = assert_export_equals_replay(url, folder, tmp_path)
    assert_matches(out, folder / "expected")
    assert_topics_agree(kafka.address, prefix, out)


def test_sigkill_in_mid_stream_changes_no_figure(kafka, prefix, on_kafka, url, tmp_path):
    folder = tmp_path / "market"
    invoke("simulate", "--out", folder, "--meters", 1000, "--days", 12, "--corrections", 10)
    count = publish(folder, on_kafka)
    with Serving(folder / "market.toml", url, *on_kafka, "--coalesce", 0) as service:
        service.ready()
        eventually(lambda: applied(url) > 0)
        service.stop(signal.SIGKILL)
        assert applied(url) < count
        service.start()
        eventually(lambda: applied(url) == count, seconds=120)
        assert service.stop() == 0
    assert_topics_agree(kafka.address, prefix, assert_export_equals_replay(url, folder, tmp_path))


def test_bad_and_aborted_messages_stop_nothing(kafka, prefix, on_kafka, url, tmp_path):
    async def abort_and_commit(topic):
        async with AIOKafkaProducer(bootstrap_servers=kafka.address, transactional_id=prefix) as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(topic, b"aborted", partition=0)
            await producer.abort_transaction()
            async with producer.transaction():
                await producer.send(topic, b"committed", partition=0)

    with Serving(TEXTBOOK / "market.toml", url, *on_kafka) as service:
        service.ready()
        for name in ("readings", "meters"):
            send(kafka.address, f"{prefix}.{name}", [(b"\xff", b"\xff{"), (b"key", None)], partition=0)
            asyncio.run(abort_and_commit(f"{prefix}.{name}"))
        count = publish(TEXTBOOK, on_kafka)
        # Each transaction takes two offsets, one of them for its marker.
        eventually(lambda: applied(url) == count + 12)
        assert 'gridsettle_facts_total{outcome="rejected",topic="meters"} 3.0' in service.get("/metrics")[1]
        assert service.stop() == 0
    rejected = latest_on(kafka.address, f"{prefix}.rejected").values()
    assert {message["place"]: base64.b64decode(message["payload_base64"]) for message in rejected} == {
        f"{prefix}.{name}/0/{offset}": payload
        for name in ("readings", "meters")
        for offset, payload in ((0, b"\xff{"), (1, b""), (4, b"committed"))
    }
    assert_export_equals_replay(url, TEXTBOOK, tmp_path)


def test_publish_sends_nothing_when_any_file_is_bad(kafka, prefix, on_kafka, tmp_path):
    (bad := tmp_path / "readings.csv").write_text("meter,start,wh\nm,2025-06-01T22:00Z,many\n")
    done = invoke("publish", TEXTBOOK, bad, *on_kafka)
    assert (done.exit_code, "readings.csv, row 2, wh: 'many'" in done.output) == (2, True)
    assert not latest_on(kafka.address, f"{prefix}.meters")


def test_a_paced_feed_sends_readings_one_by_one_in_order_of_time(kafka, prefix, on_kafka):
    assert invoke("publish", TEXTBOOK, *on_kafka, "--speed", 50_000).exit_code == 0
    records = sorted(read_topic(kafka.address, f"{prefix}.readings"), key=lambda record: record.timestamp)
    starts = [json.loads(record.value)["start"] for record in records]
    assert starts == sorted(starts)
    assert len(starts) == len((TEXTBOOK / "readings.csv").read_text().splitlines()) - 1


def test_the_demo_gives_the_same_files_through_kafka(kafka, tmp_path):
    for name, more in (("embedded", ()), ("kafka", ("--broker", kafka.address))):
        done = run("demo", "--periods", 6, "--out", tmp_path / name, *more)
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout.count("\n2025-06-01T") == 6
    assert_same_bytes(tmp_path / "embedded", tmp_path / "kafka")
