"""The live engine without a broker, and a market folder as its messages."""

import json
from itertools import groupby, islice

from click.testing import CliRunner

import gridsettle.cli.main
from gridsettle.live.engine import Engine
from gridsettle.live.intake import Delivery
from gridsettle.live.market_changes import adopt
from gridsettle.readers.as_messages import feed
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import load_market
from gridsettle.store import ledger
from gridsettle.store.store import Store
from tests.rigs.results import assert_same_bytes
from tests.rigs.stored import messages_in


def invoke(*args):
    """The command line in this process, which is quicker than `command.run`."""
    return CliRunner().invoke(gridsettle.cli.main.main, list(map(str, args)), catch_exceptions=False)


def messages_of(folder, runs=True):
    """(table, payload) for each fact of a market folder."""
    sources = Sources([folder])
    return [(fact.table, fact.sent) for fact in feed(sources, load_market(sources.market_files), runs)]


def assert_export_equals_replay(url, folder, scratch, *replay_options):
    """But for rejected.csv, whose places are rows in the one and offsets in the other."""
    live, replayed = scratch / "live", scratch / "replayed"
    assert invoke("export", "--store", url, "--out", live).exit_code in (0, 3)
    assert (done := invoke("replay", folder, "--out", replayed, *replay_options)).exit_code in (0, 3), done.output
    for out in (live, replayed):
        (out / "rejected.csv").unlink()
    assert_same_bytes(live, replayed)
    return live


class Live:
    def __init__(self, url, market_file, restate=False, **engine_options):
        self.url, self.store = url, Store(url, create=True)
        self.engine = Engine(self.store, **engine_options)
        self.sent = 0
        try:
            self.restated = adopt(self.store, load_market([market_file]), self.engine.now_ms(), restate=restate)
        except BaseException:
            self.store.database.close()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.store.database.close()

    def take(self, table, *messages):
        """Each message is bytes or a dict. Their places are "message 0", "message 1", and so on."""
        payloads = [m if isinstance(m, bytes) else json.dumps(m).encode() for m in messages]
        first, self.sent = self.sent, self.sent + len(payloads)
        return self.engine.take(Delivery(table, payloads, lambda index: f"message {first + index}"))

    def take_all(self, messages, batch_size=10_000, after_batch=lambda: None):
        for table, group in groupby(messages, lambda message: message[0]):
            while batch := list(islice(group, batch_size)):
                self.take(table, *(payload for _, payload in batch))
                after_batch()

    def settle(self):
        while self.engine.settle().more:
            pass

    def published(self, topic):
        """In the order of publication."""
        return [json.loads(message.payload) for message in messages_in(self.store) if message.topic == topic]

    def balances(self, area):
        return self.store.read(lambda tx: ledger.balances(tx, area))
