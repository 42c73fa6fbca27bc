"""What the manual promises of topics, backups and the store's format."""

import asyncio
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from gridsettle.store import settings
from tests.rigs.kafka import create_topic, send
from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of
from tests.rigs.machine import require
from tests.rigs.offsets import applied
from tests.rigs.results import assert_same_bytes
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually
from tests.service.test_kafka import TEXTBOOK, publish


def administer(kafka, work):
    async def connected():
        admin = AIOKafkaAdminClient(bootstrap_servers=kafka.address)
        try:
            await admin.start()
            return await work(admin)
        finally:
            await admin.close()

    return asyncio.run(connected())


def refusal_of_serve(url, *args):
    with Serving(TEXTBOOK, url, *args) as service:
        assert service.process.wait(60) == 2
        assert "Traceback" not in service.output()
        return service.output()


def test_the_service_does_not_start_when_messages_that_it_needs_were_deleted(kafka, prefix, on_kafka, url):
    create_topic(kafka.address, topic := f"{prefix}.schedules")
    send(kafka.address, topic, [(None, b"{}")] * 3)
    administer(kafka, lambda admin: admin.delete_records({TopicPartition(topic, 0): RecordsToDelete(2)}))
    output = refusal_of_serve(url, *on_kafka)
    assert f"{topic}, partition 0: the store needs the messages from offset 0, but Kafka has deleted" in output


def test_a_running_service_stops_when_a_topic_is_made_anew(kafka, prefix, on_kafka, url):
    topic = f"{prefix}.schedules"
    count = publish(TEXTBOOK, on_kafka)
    with Serving(TEXTBOOK, url, *on_kafka) as service:
        service.ready()
        eventually(lambda: applied(url) == count)
        administer(kafka, lambda admin: admin.delete_topics([topic]))
        create_topic(kafka.address, topic)
        assert service.process.wait(60) == 2
        assert "The topic was made anew" in service.output()
        assert "Traceback" not in service.output()
    assert "The topic was made anew" in refusal_of_serve(url, *on_kafka)


def test_new_topics_keep_everything_and_others_draw_a_warning(kafka, prefix, on_kafka, caplog):
    own = {
        f"{prefix}.journal": {"cleanup.policy": "compact", "retention.ms": "-1"},
        f"{prefix}.readings": {"retention.ms": "86400000"},
    }
    new = [NewTopic(topic, 1, 1, topic_configs=configs) for topic, configs in own.items()]
    administer(kafka, lambda admin: admin.create_topics(new))
    publish(TEXTBOOK, on_kafka)
    assert sorted(message.split(",")[0] for message in caplog.messages) == [
        f"the topic {prefix}.journal has cleanup.policy=compact",
        f"the topic {prefix}.readings has retention.ms=86400000",
    ]
    created = {t for t in administer(kafka, lambda admin: admin.list_topics()) if t.startswith(prefix)} - set(own)
    wanted = [ConfigResource(ConfigResourceType.TOPIC, topic) for topic in created]
    (answer,) = administer(kafka, lambda admin: admin.describe_configs(wanted))
    assert len(answer.resources) >= 10
    for *_, name, entries in answer.resources:
        kept = {("cleanup.policy", "delete"), ("retention.ms", "-1"), ("retention.bytes", "-1")}
        if name == f"{prefix}.running":
            kept = {("cleanup.policy", "delete"), ("retention.ms", "86400000")}
        assert kept <= {entry[:2] for entry in entries}


def tool(*command):
    require(shutil.which(command[0]), f"{command[0]} is not installed")
    subprocess.run(command, check=True, capture_output=True)


def test_a_backup_of_a_store_in_use_restores_to_the_same_export(store_url, request, tmp_path):
    facts = messages_of(TEXTBOOK, runs=False)
    late = [fact for fact in facts if fact[0] == "readings"][-3:]
    with Live(store_url, TEXTBOOK / "market.toml") as live:
        live.take_all(fact for fact in facts if fact not in late)
        live.settle()
        invoke("export", "--store", store_url, "--out", tmp_path / "then")
        if store_url.startswith("sqlite"):
            tool("sqlite3", store_url.removeprefix("sqlite:///"), f"VACUUM INTO '{tmp_path}/backup.db'")
            restored = f"sqlite:///{shutil.copy(tmp_path / 'backup.db', tmp_path / 'restored.db')}"
        else:
            tool("pg_dump", "--format=custom", f"--file={tmp_path}/backup.dump", store_url)
            restored = request.getfixturevalue("postgres").new_database()
            tool("pg_restore", "--single-transaction", "--no-owner", "-d", restored, tmp_path / "backup.dump")
    invoke("export", "--store", restored, "--out", tmp_path / "restored")
    assert_same_bytes(tmp_path / "then", tmp_path / "restored")
    with Live(restored, TEXTBOOK / "market.toml") as live:
        live.take_all(late)
        live.settle()
    assert_export_equals_replay(restored, TEXTBOOK, tmp_path)
    assert "0 differences" in invoke("audit", "--store", restored).output


@pytest.mark.parametrize("journal_mode", ["WAL", "DELETE"])
def test_serve_leaves_a_newer_store_untouched(journal_mode, url, tmp_path):
    with Live(url, TEXTBOOK / "market.toml") as live:
        live.store.write(lambda tx: settings.put(tx, "format", "999"))
    with closing(sqlite3.connect(tmp_path / "store.db")) as connection:
        connection.execute(f"PRAGMA journal_mode = {journal_mode}")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "is in store format 999" in refusal_of_serve(url)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_second_serve_on_one_sqlite_file_is_refused(url, tmp_path):
    with Serving(TEXTBOOK, url) as first:
        first.ready()
        (tmp_path / "alias.db").symlink_to("store.db")
        assert "another worker is using it" in refusal_of_serve(f"sqlite:///{tmp_path}/alias.db")
        assert first.get("/readyz")[0] == 200
        assert first.stop() == 0
