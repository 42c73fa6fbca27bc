"""A store that is lost, or set back to a backup, comes back from the topics."""

import sqlite3
from contextlib import closing

from tests.billing.conftest import FACTS, HOUR, MARKET, START
from tests.rigs.kafka import read_topic, send
from tests.rigs.live import invoke
from tests.rigs.offsets import applied
from tests.rigs.results import assert_same_bytes
from tests.rigs.service import Serving, assert_topics_agree, latest_on
from tests.rigs.stored import messages_in
from tests.rigs.waiting import eventually


def command(*args, status=0):
    done = invoke(*args)
    assert done.exit_code == status, done.output
    return done.output


def state_of(url, out):
    """All that a user can see of a store."""
    command("export", "--store", url, "--out", out, status=3)
    command("invoice", "--store", url, "--out", out)
    assert "0 differences" in command("audit", "--store", url)
    return (
        sorted(messages_in(url)),
        command("account", "exposure", "--store", url),
        command("account", "--store", url, status=3),
    )


def test_rebuild_and_restore_keep_figures_revisions_conflicts_and_invoices(
    kafka, prefix, on_kafka, url, postgres, tmp_path
):
    (market := tmp_path / "market.toml").write_text(MARKET + 'shadows = ["two-price"]\n')
    sent = []

    def apply(url, table, message, partition=0):
        send(kafka.address, f"{prefix}.{table.replace('_', '-')}", [("key", message)], partition)
        sent.append(message)
        eventually(lambda: applied(url) == len(sent))

    with Serving(market, url, *on_kafka) as service:
        service.ready()
        for table, (message,) in FACTS.items():
            apply(url, table, message, partition=3 if table == "readings" else 0)
        with closing(sqlite3.connect(tmp_path / "store.db")) as live:
            live.execute("VACUUM INTO ?", [str(tmp_path / "backup.db")])
        # Read in order of partition, the loser of this conflict would come first.
        apply(url, "readings", FACTS["readings"][0] | {"mwh": [7, 2]})
        apply(url, "meters", FACTS["meters"][0] | {"meter": "silent"})
        apply(url, "readings", {"meter": "silent", "start": "2025-06-23T22:00Z", "mwh": [1, 1]})
        command("estimate", "--store", url, *HOUR)
        assert "no --broker" in command("close", "--store", url, *HOUR, status=2)
        assert "conflict" in command("account", "clear", "--store", url, *HOUR, "--target", 0, status=2)
        command("lacks", "--store", url, "--dismiss", "rejection", "--reason", "the first is right")
        command("account", "clear", "--store", url, *HOUR, "--target", 0)
        command("close", "--store", url, *HOUR, *on_kafka)
        command("invoice", "--store", url, "--out", tmp_path / "original")
        apply(url, "readings", {"meter": "m", "start": START, "mwh": 3, "version": 2})
        assert service.stop() == 0
    original = state_of(url, tmp_path / "original")

    rebuilt = postgres.new_database()
    assert "0 new revisions" in command("rebuild", "--store", rebuilt, *on_kafka)
    assert state_of(rebuilt, tmp_path / "rebuilt") == original
    assert_same_bytes(tmp_path / "original", tmp_path / "rebuilt")

    restored = f"sqlite:///{tmp_path}/backup.db"
    with Serving(market, restored, *on_kafka) as service:
        service.ready()
        assert "rebuilding it first" in service.output()
        assert state_of(restored, tmp_path / "restored") == original
        before = latest_on(kafka.address, f"{prefix}.account")[f"A/{START}"]["revision"]
        apply(restored, "readings", {"meter": "m", "start": START, "mwh": 4, "version": 3})
        assert service.stop() == 0
    assert latest_on(kafka.address, f"{prefix}.account")[f"A/{START}"]["revision"] == before + 1
    command("export", "--store", restored, "--out", tmp_path / "last", status=3)
    assert_topics_agree(kafka.address, prefix, tmp_path / "last")

    send(kafka.address, f"{prefix}.readings", [("key", sent[-1])])
    assert "1 message behind" in command("close", "--store", restored, *HOUR, *on_kafka, status=2)


def test_a_second_store_does_not_join_topics_that_are_being_settled(kafka, prefix, on_kafka, url, tmp_path):
    (market := tmp_path / "market.toml").write_text(MARKET)
    with Serving(market, url, *on_kafka) as service:
        service.ready()
        eventually(lambda: read_topic(kafka.address, f"{prefix}.journal"))
        refusal = command("rebuild", "--store", f"sqlite:///{tmp_path}/other.db", *on_kafka, status=2)
    assert "workers of another store" in refusal
