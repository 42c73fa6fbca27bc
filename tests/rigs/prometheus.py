"""A real Prometheus and Alertmanager, on the configuration and the alerts that deploy/ ships."""

import json
import shutil
import subprocess
import threading
import urllib.parse
import urllib.request
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import yaml

from tests.rigs.machine import CHECKOUT, require_slow
from tests.rigs.waiting import free_port

SHIPPED = CHECKOUT / "deploy/prometheus"


def promtool(*args, **options):
    require_slow(shutil.which("promtool"), "promtool is not installed")
    done = subprocess.run(["promtool", *map(str, args)], capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr


@contextmanager
def prometheus(folder, targets, token, alertmanagers=()):
    """Only the targets and the pace differ from what is shipped. Yields a function that answers a query."""
    require_slow(shutil.which("prometheus"), "Prometheus is not installed")
    config = yaml.safe_load((SHIPPED / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "1s", "evaluation_interval": "1s"}
    config["scrape_configs"][0]["static_configs"] = [{"targets": targets}]
    config["alerting"]["alertmanagers"][0]["static_configs"] = [{"targets": list(alertmanagers)}]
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
    with _running(["prometheus", *options], folder):
        yield query


@contextmanager
def alertmanager(folder):
    """Only the webhook's address differs from what is shipped. Yields its address, and the alerts delivered."""
    program = shutil.which("prometheus-alertmanager") or shutil.which("alertmanager")
    require_slow(program, "Alertmanager is not installed")
    delivered = []

    class Webhook(BaseHTTPRequestHandler):
        def do_POST(self):
            delivered.extend(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["alerts"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Webhook) as webhook:
        config = yaml.safe_load((CHECKOUT / "deploy/alertmanager/alertmanager.yml").read_text())
        ((hook,),) = (receiver["webhook_configs"] for receiver in config["receivers"])
        hook["url"] = f"http://127.0.0.1:{webhook.server_port}/alerts"
        folder.mkdir()
        (folder / "alertmanager.yml").write_text(yaml.safe_dump(config))
        address = f"127.0.0.1:{free_port()}"
        options = ["--config.file=alertmanager.yml", "--storage.path=data", "--cluster.listen-address="]
        threading.Thread(target=webhook.serve_forever, daemon=True).start()
        try:
            with _running([program, *options, f"--web.listen-address={address}"], folder):
                yield address, delivered
        finally:
            webhook.shutdown()


@contextmanager
def _running(command, folder):
    with (folder / "log").open("wb") as log, subprocess.Popen(command, cwd=folder, stderr=log) as run:
        try:
            yield
        finally:
            run.kill()
