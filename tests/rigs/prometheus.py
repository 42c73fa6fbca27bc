"""A real Prometheus, on the configuration and the alerts that deploy/ ships."""

import json
import shutil
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager

import yaml

from tests.rigs.machine import CHECKOUT, require_slow
from tests.rigs.waiting import free_port

SHIPPED = CHECKOUT / "deploy/prometheus"


def promtool(*args, **options):
    require_slow(shutil.which("promtool"), "promtool is not installed")
    done = subprocess.run(["promtool", *map(str, args)], capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def prometheus(folder, targets, token):
    """Only the targets and the pace differ from what is shipped. Yields a function that answers a query."""
    require_slow(shutil.which("prometheus"), "Prometheus is not installed")
    config = yaml.safe_load((SHIPPED / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["scrape_configs"][0]["static_configs"] = [{"targets": targets}]
    folder.mkdir()
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    (folder / "token").write_text(token)
    shutil.copy(SHIPPED / "alerts.yml", folder)
    address = f"127.0.0.1:{free_port()}"

    def query(expression):
        """Each series' value, by the values of its labels."""
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        try:
            with urllib.request.urlopen(url, timeout=30) as response:
                found = json.load(response)["data"]["result"]
        except OSError as error:
            raise AssertionError(f"{expression}: {error}") from None
        return {" ".join(v for _, v in sorted(each["metric"].items())): float(each["value"][1]) for each in found}

    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=data", f"--web.listen-address={address}"]
    with (
        (folder / "log").open("wb") as log,
        subprocess.Popen(["prometheus", *options], cwd=folder, stderr=log) as run,
    ):
        try:
            yield query
        finally:
            run.kill()
