"""Have a release write its stores and topics: python -m tests.upgrade.write_stores PATH/TO/gridsettle FOLDER

format-1/ was written so by release 84f0c88. What a release has written is never written again.
"""

import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from gridsettle.model.facts import TABLES, topic_of
from gridsettle.model.outputs import OUTPUT_TOPICS
from tests.rigs.kafka import Broker, read_topic
from tests.rigs.postgres import Postgres, _programs
from tests.rigs.service import Serving
from tests.upgrade.market import FIRST, LATER, REFUSED, SPAN, save

RELEASE, TARGET = (Path(each).resolve() for each in sys.argv[1:])


def run(*arguments):
    done = subprocess.run([RELEASE, *arguments], capture_output=True, text=True)
    assert done.returncode in (0, 3), done.stderr
    return done.stdout


def live(name, url, *kafka):
    """Two runs with their invoices, an estimate, a clearing and a conflict. Returns all that a user sees."""
    os.chdir(tempfile.mkdtemp(dir=scratch))
    store = ("--store", url)
    save(Path("inbox"), {})
    with Serving("inbox/market.toml", url, *(kafka or ("--inbox", "inbox")), command=[RELEASE]) as service:
        service.ready()
        for number, files in enumerate((FIRST, LATER)):
            if kafka:
                save(Path(str(number)), files)
                run("publish", str(number), *kafka)
            else:
                save(Path("inbox"), files | REFUSED)
            time.sleep(5)
            run("estimate", *store, *SPAN)
            if number:
                run("account", "clear", *store, *SPAN, "--target", "100")
            run("close", *store, *SPAN, *kafka)
            run("invoice", *store, "--out", "seen")
        assert service.stop() == 0
    run("export", *store, "--out", "seen")
    seen = {path.name: path.read_bytes().decode() for path in sorted(Path("seen").iterdir())}
    seen |= {report: run("account", report, *store, "--json") for report in ("statement", "exposure")}
    (TARGET / f"{name}.seen.json").write_text(json.dumps(seen, indent=1) + "\n")


def dump_sqlite(name):
    with closing(sqlite3.connect(f"{scratch}/{name}.db")) as store:
        (TARGET / f"{name}.sql").write_text("\n".join([*store.iterdump(), ""]))


TARGET.mkdir()
with tempfile.TemporaryDirectory() as scratch, Postgres() as postgres, Broker(Path(scratch, "kafka")) as broker:
    live("sqlite", f"sqlite:///{scratch}/sqlite.db")
    dump_sqlite("sqlite")

    live("postgresql", url := postgres.new_database())
    dump = subprocess.check_output([_programs() / "pg_dump", "--inserts", "--no-owner", url], text=True)
    lines = [line for line in dump.splitlines() if line and not line.startswith(("--", "\\", "SET "))]
    (TARGET / "postgresql.sql").write_text("\n".join([*lines, ""]))

    live("kafka", f"sqlite:///{scratch}/kafka.db", "--broker", broker.address, "--prefix", "format-1")
    dump_sqlite("kafka")
    with (TARGET / "topics.jsonl").open("w") as file:
        for topic in (*map(topic_of, TABLES), *OUTPUT_TOPICS):
            for record in read_topic(broker.address, f"format-1.{topic}"):
                print(json.dumps([topic, record.partition, record.key.decode(), record.value.decode()]), file=file)
