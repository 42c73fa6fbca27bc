"""The ACLs of docs/tasks/operator/kafka-access.md, as written there, on a broker that denies all else."""

import asyncio
import json
import re
import shutil
import subprocess
import time
import uuid

import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import TopicAuthorizationFailedError
from aiokafka.protocol.admin import CreateAclsRequest

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.security import Password, Security
from gridsettle.model.facts import TABLES
from gridsettle.model.outputs import OUTPUT_TOPICS
from gridsettle.model.refusal import Refusal
from gridsettle.store import settings
from tests.feeds.stand_in import Entsoe
from tests.rigs.kafka import Broker, read_topic
from tests.rigs.live import Live, assert_export_equals_replay, invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.offsets import applied
from tests.rigs.service import Serving, assert_topics_agree
from tests.rigs.waiting import eventually, free_port
from tests.service.test_kafka import TEXTBOOK, publish

USERS = ("worker", "sender", "reader")
CODES = {
    "--topic": 2,
    "--group": 3,
    "literal": 3,
    "prefixed": 4,
    "Read": 3,
    "Write": 4,
    "Create": 5,
    "Describe": 8,
}
ALLOW = 3


def documented():
    """(user, operation, kind, name, pattern) of each ACL that the page's commands add."""
    page = (CHECKOUT / "docs/tasks/operator/kafka-access.md").read_text()
    script = 'kafka-acls.sh() { echo "$@"; }\n' + re.search(r"allow\(\)[^`]*", page)[0]
    return [
        (
            *re.search(r"User:(\w+) --operation (\w+)", line).groups(),
            *resource,
            "prefixed" if "prefixed" in line else "literal",
        )
        for line in subprocess.check_output(["bash", "-c", script], text=True).splitlines()
        for resource in re.findall(r"(--topic|--group) (\S+)", line)
    ]


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """Anyone may do anything at `address`. At `logins`, only what is allowed."""
    logins, passwords = f"127.0.0.1:{free_port()}", " ".join(f'user_{user}="secret"' for user in USERS)
    properties = [
        "authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found=false",
        "super.users=User:ANONYMOUS",
        "sasl.enabled.mechanisms=PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config="
        f"org.apache.kafka.common.security.plain.PlainLoginModule required {passwords};",
    ]
    broker = Broker(tmp_path_factory.mktemp("guarded"), *(f"--set={each}" for each in properties))
    broker._command.append(f"--set=listeners=PLAINTEXT://{broker.address},SASL_PLAINTEXT://{logins}")
    broker.logins = logins
    with broker:
        yield broker


class Site:
    """A prefix on the guarded broker."""

    def __init__(self, broker, prefix):
        self.broker, self.prefix = broker, prefix

    def create_topics(self):
        asyncio.run(Cluster(self.broker.address, self.prefix).prepare(10))

    def allow(self, acls):
        # Kafka applies ACLs in order, so the rest hold once this topic can be seen.
        mark = f"mark-{uuid.uuid4().hex}"
        asyncio.run(self._add([*acls, ("reader", "Describe", "--topic", f"{mark}.journal", "literal")]))

        def can_be_seen():
            with pytest.raises(Refusal) as refused:
                asyncio.run(self.cluster("reader", mark).prepare(10, ["journal"]))
            return "is absent" in str(refused.value)

        eventually(can_be_seen)

    def cluster(self, user, prefix=None):
        return Cluster(
            self.broker.logins, prefix or self.prefix, Security(login=Password(user, "secret", "PLAIN"))
        )

    def options(self, user):
        return (
            "--broker",
            self.broker.logins,
            "--prefix",
            self.prefix,
            "--kafka-mechanism=PLAIN",
            f"--kafka-user={user}",
        )

    async def _add(self, acls):
        admin = AIOKafkaAdminClient(bootstrap_servers=self.broker.address)
        try:
            await admin.start()
            for user, operation, kind, name, pattern in acls:
                resource = CODES[kind], name.replace("gridsettle", self.prefix), CODES[pattern]
                answer = await admin._send_request(
                    CreateAclsRequest(*resource, f"User:{user}", "*", CODES[operation], ALLOW)
                )
                assert answer.creation_responses[0][0] == 0, answer
        finally:
            await admin.close()


@pytest.fixture
def site(guarded, prefix, monkeypatch):
    monkeypatch.setenv("GRIDSETTLE_KAFKA_PASSWORD", "secret")
    return Site(guarded, prefix)


def on_topics(user, operation, names):
    return [(user, operation, "--topic", Cluster("unused:1").topic(name), "literal") for name in names]


def refusal(*args):
    began, done = time.monotonic(), invoke(*args)
    assert (done.exit_code, time.monotonic() - began < 9) == (2, True), done.output
    return done.output.splitlines()[-1]


def refusal_of_serve(url, site):
    with Serving(TEXTBOOK, url, *site.options("worker")) as service:
        assert service.process.wait(40) == 2
        assert "Traceback" not in service.output()
        return service.output().splitlines()[-1]


async def first_message(site, topic):
    options = site.cluster("reader").security.client_options() | {"auto_offset_reset": "earliest"}
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=site.broker.logins, group_id="reports", **options)
    try:
        async with asyncio.timeout(30):
            await consumer.start()
            return json.loads((await consumer.getone()).value)
    finally:
        await consumer.stop()


def test_the_documented_acls_are_enough(site, prefix, url, tmp_path):
    site.create_topics()
    site.allow(documented())
    count = 0
    for _ in ("the first start", "the second"):
        count += publish(TEXTBOOK, site.options("sender"))
        with Serving(TEXTBOOK, url, *site.options("worker")) as service:
            service.ready()
            eventually(lambda count=count: applied(url) == count)
            assert service.stop() == 0
    assert_topics_agree(site.broker.address, prefix, assert_export_equals_replay(url, TEXTBOOK, tmp_path))
    assert asyncio.run(site.cluster("worker").replication()) == ([], [])

    assert asyncio.run(first_message(site, f"{prefix}.settlements"))["revision"] == 1
    with pytest.raises(TopicAuthorizationFailedError):
        asyncio.run(first_message(site, f"{prefix}.readings"))

    span = ("--from", "2009-01-05", "--to", "2009-01-05T04:00:00Z")
    assert invoke("close", "--store", url, *span, *site.options("worker")).exit_code == 0

    lost = f"sqlite:///{tmp_path}/lost.db"
    assert re.search(rf"{prefix}\.\w+: Kafka denies this user Read", refusal_of_serve(lost, site))
    assert "denies this user Read" in refusal("audit", "--store", url, *site.options("worker"))
    site.allow(
        [*on_topics("reader", "Read", TABLES), ("reader", "Describe", "--group", "gridsettle.", "prefixed")]
    )
    rebuilt = invoke("rebuild", "--store", lost, *site.options("reader"))
    assert f"Rebuilt from {count} input messages" in rebuilt.output
    assert (audit := invoke("audit", "--store", lost, *site.options("reader"))).exit_code == 0, audit.output


def test_a_sender_needs_only_the_topics_that_it_writes(site, prefix):
    readings, options = TEXTBOOK / "readings.csv", site.options("sender")
    assert (
        refusal("publish", readings, *options)
        == f"Error: Kafka denies this user Write on the topic {prefix}.readings"
    )
    site.allow(on_topics("sender", "Write", ["readings"]))
    assert refusal("publish", readings, *options).endswith(
        f"is absent. Kafka denies this user Create on the topic {prefix}.readings"
    )
    site.allow(on_topics("sender", "Create", ["readings"]))
    count = publish(readings, options)

    site.create_topics()
    site.allow(on_topics("sender", "Write", {*TABLES} - {"meters"}) + on_topics("sender", "Read", ["meters"]))
    assert (
        refusal("publish", TEXTBOOK, *options)
        == f"Error: Kafka denies this user Write on the topic {prefix}.meters"
    )
    assert len(read_topic(site.broker.address, f"{prefix}.readings")) == count > 0


def test_every_missing_acl_on_a_topic_is_named_at_once(site, prefix):
    site.create_topics()
    lacking = {"gridsettle.schedules", "gridsettle.journal", "gridsettle.rejected"}
    site.allow(
        [acl for acl in documented() if acl[3] not in lacking] + on_topics("worker", "Describe", ["journal"])
    )
    with pytest.raises(Refusal) as refused:
        asyncio.run(site.cluster("worker").prepare(60, read=TABLES, write=OUTPUT_TOPICS))
    assert str(refused.value) == (
        f"Kafka denies this user Read on the topic {prefix}.schedules. "
        f"Kafka denies this user Write on the topics {prefix}.journal, {prefix}.rejected"
    )


@pytest.mark.parametrize(("allowed", "denied"), [("", ".readings"), (".readings", "")], ids=["readings", "faust"])
def test_a_worker_names_the_group_that_it_may_not_read(allowed, denied, site, prefix, url):
    with Live(url, TEXTBOOK / "market.toml") as live:
        group = f"{prefix}.{live.store.read(lambda tx: settings.get(tx, 'id'))}"
    site.create_topics()
    site.allow(
        [acl for acl in documented() if acl[2] == "--topic"]
        + [("worker", "Read", "--group", group + allowed, "literal")]
    )
    assert refusal_of_serve(url, site) == f"Error: Kafka denies this user Read on the group {group}{denied}"


def test_a_worker_names_the_input_that_it_may_not_read(site, prefix, url):
    site.create_topics()
    site.allow(
        [acl for acl in documented() if acl[3] != "gridsettle.meters"]
        + on_topics("worker", "Describe", ["meters"])
    )
    assert refusal_of_serve(url, site) == f"Error: Kafka denies this user Read on the topic {prefix}.meters"


def test_the_topics_of_a_grid_are_needed_only_once_it_has_a_record(site, prefix, url, tmp_path):
    site.create_topics()
    site.allow(acl for acl in documented() if acl[3] not in ("gridsettle.grid-areas", "gridsettle.suppliers"))
    folder = shutil.copytree(TEXTBOOK, tmp_path / "market")
    count = publish(folder, site.options("sender"))
    (folder / "more.csv").write_text("meter,area,brp,kind,grid_area\nloss,A1,grid,loss,town\n")
    with Serving(TEXTBOOK, url, *site.options("worker")) as service:
        service.ready()
        eventually(lambda: applied(url) == count and read_topic(site.broker.address, f"{prefix}.prices"))
        assert asyncio.run(site.cluster("worker").replication()) == ([], [])
        publish(folder / "more.csv", site.options("sender"))
        assert service.process.wait(40) == 2
        assert service.output().endswith(f"Write on the topics {prefix}.grid-areas, {prefix}.suppliers\n")
        site.allow(documented())
        assert service.start().ready().stop() == 0
    assert_topics_agree(site.broker.address, prefix, assert_export_equals_replay(url, folder, tmp_path))


def test_a_worker_that_may_not_send_the_running_period_does_all_else(site, prefix, url, stand_in):
    site.create_topics()
    site.allow(acl for acl in documented() if acl[3] != "gridsettle.running")
    count = publish(TEXTBOOK, site.options("sender"))
    with Serving(TEXTBOOK, url, *site.options("worker")) as service:
        service.ready()
        eventually(lambda: f"denies this user Write on the topic {prefix}.running" in service.output())
        eventually(lambda: applied(url) == count and read_topic(site.broker.address, f"{prefix}.prices"))
        assert service.stop() == 0
    stand_in(Entsoe([]))
    said = refusal("serve", "--store", url, "--follow", "NL", "--http", "127.0.0.1:0", *site.options("worker"))
    assert f"denies this user Write on the topic {prefix}.market-data" in said
