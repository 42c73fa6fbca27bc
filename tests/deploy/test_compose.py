"""Docker Compose reads the file. That needs no engine, and no container is started."""

import json
import re
import subprocess
import sysconfig
from pathlib import Path

import pytest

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


def test_the_demo_waits_for_a_healthy_broker_at_an_advertised_address(services):
    demo, kafka = services["demo"], services["kafka"]
    assert demo["depends_on"]["kafka"]["condition"] == "service_healthy"
    assert demo["command"][-1] in kafka["healthcheck"]["test"]
    assert f"://{demo['command'][-1]}" in kafka["environment"]["KAFKA_ADVERTISED_LISTENERS"]


def test_the_image_is_built_from_files_in_its_context_and_does_not_run_as_root(services):
    dockerfile = (CHECKOUT / services["demo"]["build"]["dockerfile"]).read_text()
    copied = {name for line in re.findall("(?m)^COPY ([^-].*)", dockerfile) for name in line.split()[:-1]}
    assert copied == set(re.findall("(?m)^!(.+)", (CHECKOUT / ".dockerignore").read_text()))
    assert all((CHECKOUT / name).exists() for name in copied)
    assert int(re.findall(r"(?m)^USER (\d+)", dockerfile)[-1]) > 0
