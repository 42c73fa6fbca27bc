"""Docker Compose reads the file. That needs no engine, and no container is started."""

import json
import re
import subprocess
import sysconfig
from itertools import pairwise
from pathlib import Path

import pytest
import yaml

from tests.rigs.machine import CHECKOUT

COMPOSE = Path(sysconfig.get_path("scripts")) / "docker-compose"


@pytest.fixture(scope="module")
def services():
    command = [COMPOSE, "--file", CHECKOUT / "docker-compose.yml", "config", "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["services"]


def test_ports_are_published_on_loopback_only(services):
    published = [port for service in services.values() for port in service.get("ports", ())]
    assert {port.get("host_ip") for port in published} == {"127.0.0.1"}


def test_the_image_is_the_kafka_that_the_tests_run_on(services):
    version = re.search("<kafka.version>(.+?)<", (CHECKOUT / "deploy/kafka/pom.xml").read_text())[1]
    assert services["kafka"]["image"] == f"apache/kafka:{version}"


def test_images_are_pinned_and_whatever_stays_up_has_a_health_check(services):
    assert all(re.search(r":v?\d+\.\d+", each["image"]) for each in services.values() if "build" not in each)
    assert {name for name, service in services.items() if "healthcheck" not in service} == {"market", "feed"}


def test_prometheus_scrapes_workers_that_wait_for_a_broker_at_an_advertised_address(services):
    (job,) = yaml.safe_load((CHECKOUT / "deploy/prometheus/prometheus.yml").read_text())["scrape_configs"]
    targets = dict(target.split(":") for target in job["static_configs"][0]["targets"])
    assert set(targets) == {"worker-1", "worker-2"}
    for name, port in targets.items():
        command = services[name]["command"]
        options = dict(pairwise(command))
        assert options["--http"] == f"0.0.0.0:{port}"
        assert f"://{options['--broker']}" in services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
        assert services[name]["depends_on"]["kafka"]["condition"] == "service_healthy"
        assert len(services[name]["environment"]["GRIDSETTLE_OPERATOR_TOKEN"]) >= 16


def test_prometheus_sends_its_alerts_to_the_alertmanager(services):
    (manager,) = yaml.safe_load((CHECKOUT / "deploy/prometheus/prometheus.yml").read_text())["alerting"][
        "alertmanagers"
    ]
    (port,) = services["alertmanager"]["ports"]
    assert manager["static_configs"] == [{"targets": [f"alertmanager:{port['target']}"]}]


def test_every_mounted_file_exists(services):
    mounts = [mount for service in services.values() for mount in service.get("volumes", ())]
    assert {Path(mount["source"]).exists() for mount in mounts if mount["type"] == "bind"} == {True}


def test_the_image_is_built_from_files_in_its_context_and_does_not_run_as_root(services):
    dockerfile = (CHECKOUT / services["worker-1"]["build"]["dockerfile"]).read_text()
    copied = {name for line in re.findall("(?m)^COPY ([^-].*)", dockerfile) for name in line.split()[:-1]}
    assert copied == set(re.findall("(?m)^!(.+)", (CHECKOUT / ".dockerignore").read_text()))
    assert all((CHECKOUT / name).exists() for name in copied)
    assert int(re.findall(r"(?m)^USER (\d+)", dockerfile)[-1]) > 0
