"""`gridsettle serve` as a process of its own, and its output topics as a plain consumer sees them."""

import csv
import json
import signal
import subprocess
import tempfile
import urllib.error
import urllib.request

from gridsettle.model.facts import topic_of
from tests.rigs.command import COMMAND
from tests.rigs.kafka import read_topic
from tests.rigs.machine import require_slow
from tests.rigs.waiting import eventually, free_port

KEYS = {
    "prices": ("area", "start"),
    "settlements": ("area", "start", "brp", "portfolio"),
    "remunerations": ("area", "start", "bsp"),
    "account": ("area", "start"),
    "grid_areas": ("area", "start", "grid_area"),
    "suppliers": ("area", "start", "grid_area", "brp", "supplier"),
}
GRID = ("grid_areas", "suppliers")


class Serving:
    def __init__(self, market, store, *args, command=COMMAND, **options):
        require_slow()
        self.url = f"http://127.0.0.1:{free_port()}"
        named = (word for option in (("--market", market), ("--store", store)) if option[1] for word in option)
        arguments = (*named, "--http", self.url.removeprefix("http://"), *args)
        self._command, self._options = [*command, "serve", *map(str, arguments)], options
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = None

    def start(self):
        self.process = subprocess.Popen(self._command, stdout=self._log, stderr=self._log, **self._options)
        return self

    def ready(self):
        def answers():
            if self.process.poll() is not None:
                raise RuntimeError(f"the service ended with {self.process.returncode}:\n{self.output()}")
            return self.get("/readyz")[0] == 200

        eventually(answers)
        return self

    def get(self, path):
        try:
            with urllib.request.urlopen(self.url + path, timeout=30) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return None, ""

    def stop(self, how=signal.SIGTERM):
        """Returns the exit status."""
        self.process.send_signal(how)
        return self.process.wait(60)

    def output(self):
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def __enter__(self):
        return self.start()

    def __exit__(self, failure, *_):
        self.stop(signal.SIGKILL)
        if failure:
            print(self.output())
        self._log.close()


def latest_on(address, topic):
    """The highest revision of each id. Fails if a revision has two contents, or one is skipped."""
    contents = {}
    for record in read_topic(address, topic):
        message = json.loads(record.value)
        assert record.key.decode() == message["id"]
        assert contents.setdefault((message["id"], message["revision"]), record.value) == record.value
    assert all(revision == 1 or (identity, revision - 1) in contents for identity, revision in contents)
    return {identity: json.loads(value) for (identity, _), value in sorted(contents.items())}


def assert_topics_agree(address, prefix, out):
    """With the result files in `out`, but for the running balance, which a correction does not republish."""
    for name, key in KEYS.items():
        if name in GRID and not (out / f"{name}.csv").exists():
            continue
        with (out / f"{name}.csv").open(encoding="utf-8") as file:
            reader = csv.DictReader(file)
            columns = [column for column in reader.fieldnames if column != "balance"]
            written = [[row[column].removeprefix("'") for column in columns] for row in reader]
        standing = [m for m in latest_on(address, f"{prefix}.{topic_of(name)}").values() if not m["withdrawn"]]
        standing.sort(key=lambda message: [message[column] for column in key])
        assert [["" if m[column] is None else str(m[column]) for column in columns] for m in standing] == written
    return True
