"""Rejected messages are listed, and sent again as they came."""

import base64
import json

import pytest

from gridsettle.model import limits
from gridsettle.model.outputs import REJECTED, Rejected
from gridsettle.store import messages
from tests.rigs.kafka import read_topic, send
from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of
from tests.rigs.offsets import applied
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually
from tests.service.test_kafka import TEXTBOOK

OTHER_AREA = '[areas.B]\ntimezone = "UTC"\nperiod_minutes = 60\nrules = "one-price"\n'


def rejected(url, *args, status=0):
    done = invoke("rejected", "--store", url, *args)
    assert done.exit_code == status, done.output
    return done.output


def listed(url, *args):
    return json.loads(rejected(url, "--json", *args))


def test_facts_count_once_their_area_is_added_and_they_are_sent_again(store_url, tmp_path):
    (market := tmp_path / "market.toml").write_text(OTHER_AREA)
    with Live(store_url, market) as live:
        assert (rejected(store_url), listed(store_url)) == ("No rejected messages.\n", [])
        live.take_all(messages_of(TEXTBOOK))
    market.write_text(OTHER_AREA + (TEXTBOOK / "market.toml").read_text())
    with Live(store_url, market):
        for topic in sorted({each["topic"] for each in listed(store_url)}) * 2:
            assert "; 0 rejected again" in rejected(store_url, "--resend", "--topic", topic)
    assert_export_equals_replay(store_url, TEXTBOOK, tmp_path)


@pytest.fixture
def ids(url):
    """Of the rejections in the store at `url`."""
    with Live(url, TEXTBOOK / "market.toml") as live:
        live.take("readings", b"\xff{")
        live.take("meters", b" " * (limits.MESSAGE_BYTES + 1))
        file = Rejected.of("", "inbox/\x1b[2J.csv", "no header", b"", [])
        live.store.write(lambda tx: messages.add(tx, [file.published_on(REJECTED)]))
        return {each["topic"]: each["id"] for each in live.published(REJECTED)}


def test_the_list_is_filtered_by_topic_or_id(url, ids):
    table = rejected(url)
    assert [line.split()[0] for line in table.splitlines()] == ["id", ids[""], ids["meters"], ids["readings"]]
    assert r"inbox/\x1b[2J.csv" in table
    (found,) = listed(url, "--topic", "readings")
    assert base64.b64decode(found["payload_base64"]) == b"\xff{"
    assert listed(url, "--id", found["id"]) == [found]
    assert "no rejection has the id" in rejected(url, "--json", "--id", "typo", status=2)


def test_what_cannot_be_sent_as_it_came_is_refused_with_nothing_sent(url, ids):
    resend = ("--resend", "--id", ids["readings"])
    assert "was cut" in rejected(url, *resend, "--id", ids["meters"], status=2)
    assert "whole file" in rejected(url, *resend, "--id", ids[""], status=2)
    assert "choose the messages" in rejected(url, "--resend", status=2)
    assert len(listed(url)) == 3
    assert "1 rejected again" in rejected(url, *resend, status=3)
    assert "message 0, sent again" in rejected(url)


def test_a_store_on_kafka_takes_them_only_through_its_own_topics(kafka, prefix, on_kafka, url):
    payloads = [b"\xff{", b'{"meter": "m",  "area": "B", "brp": "alder", "kind": "production"}']
    with Serving(TEXTBOOK, url, *on_kafka) as service:
        service.ready()
        send(kafka.address, f"{prefix}.meters", [(None, payload) for payload in payloads], partition=0)
        eventually(lambda: applied(url) == 2)
    resend = ("--resend", "--topic", "meters")
    assert "--broker: is needed" in rejected(url, *resend, status=2)
    assert "check --prefix" in rejected(url, *resend, "--broker", kafka.address, status=2)
    assert "Sent 2 messages" in rejected(url, *resend, *on_kafka)
    records = read_topic(kafka.address, f"{prefix}.meters")
    assert sorted(record.value for record in records) == sorted(payloads * 2)
    assert [record.value for record in records if record.key == b"m"] == payloads[1:]
