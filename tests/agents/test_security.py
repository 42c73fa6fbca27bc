"""TLS and logins on a broker of this module's own, and secrets that stay secret."""

import asyncio
import base64
import json
import subprocess
import time
from types import SimpleNamespace

import pytest

from gridsettle.agents.cluster import Cluster
from gridsettle.agents.security import Password, Security, Token
from gridsettle.cli.main import COMMANDS
from gridsettle.model.refusal import Refusal
from gridsettle.store.store import Store
from tests.rigs.kafka import Broker
from tests.rigs.live import assert_export_equals_replay, invoke
from tests.rigs.offsets import applied
from tests.rigs.service import Serving, assert_topics_agree
from tests.rigs.waiting import eventually, free_port
from tests.service.test_kafka import TEXTBOOK, publish

SECRET = "Tr0ub4dor"
VARIABLE = "GRIDSETTLE_KAFKA_PASSWORD"
# As Azure Event Hubs has it.
PLAIN = "--kafka-mechanism PLAIN --kafka-user $ConnectionString --kafka-password-file"
CONNECTION_STRING = f"Endpoint=sb://hub.example/;SharedAccessKey={SECRET}="
BEARER = "--kafka-mechanism OAUTHBEARER --kafka-password-file"


def token(seconds):
    """An unsigned JWT that lasts so long. Each begins with TOKEN_HEAD."""
    parts = ({"alg": "none"}, {"sub": "settler", "exp": time.time() + seconds})
    return "".join(
        base64.urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") + "." for part in parts
    )


TOKEN_HEAD = token(0).split(".")[0]


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """The authority `ca` signs `broker` and `client`. Nobody trusts `stranger`."""
    folder = tmp_path_factory.mktemp("keys")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    authority = "-addext keyUsage=keyCertSign,digitalSignature"
    commands = [
        f"req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name} "
        f"-keyout {name}.key -out {name}.pem {more}"
        for name, more in (("ca", authority), ("stranger", authority), ("broker", signed), ("client", signed))
    ]
    for command in (*commands, f"pkey -in client.key -aes256 -passout pass:{SECRET} -out locked.key"):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    (folder / "keystore.pem").write_text((folder / "broker.key").read_text() + (folder / "broker.pem").read_text())
    (folder / "password").write_text(SECRET + "\n")
    (folder / "wrong").write_text(SECRET + "x")
    (folder / "connection").write_text(CONNECTION_STRING)
    (folder / "token").write_text(token(3600) + "\n")
    (folder / "expired").write_text(token(-3600))
    return folder


@pytest.fixture(scope="module")
def secured(keys, tmp_path_factory):
    """The address of each listener. `ssl` wants a client certificate."""
    ports = {name: f"127.0.0.1:{free_port()}" for name in ("ssl", "sasl_ssl", "sasl_plaintext")}
    listeners = (f"{name.upper()}://{address}" for name, address in ports.items())
    jaas = "sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;"
    modules = "sasl.jaas.config=org.apache.kafka.common.security"
    plain = f'{modules}.plain.PlainLoginModule required user_$ConnectionString="{CONNECTION_STRING}";'
    bearer = f'{modules}.oauthbearer.OAuthBearerLoginModule required unsecuredLoginStringClaim_sub="broker";'
    settings = [
        "ssl.keystore.type=PEM",
        f"ssl.keystore.location={keys}/keystore.pem",
        "ssl.truststore.type=PEM",
        f"ssl.truststore.location={keys}/ca.pem",
        "listener.name.ssl.ssl.client.auth=required",
        "listener.name.sasl_ssl.sasl.enabled.mechanisms=SCRAM-SHA-512,PLAIN,OAUTHBEARER",
        f"listener.name.sasl_ssl.scram-sha-512.{jaas}",
        "listener.name.sasl_plaintext.sasl.enabled.mechanisms=SCRAM-SHA-256,PLAIN,OAUTHBEARER",
        f"listener.name.sasl_plaintext.scram-sha-256.{jaas}",
        *(f"listener.name.{name}.plain.{plain}" for name in ("sasl_ssl", "sasl_plaintext")),
        *(f"listener.name.{name}.oauthbearer.{bearer}" for name in ("sasl_ssl", "sasl_plaintext")),
    ]
    arguments = [f"--scram=settler:{SECRET}", *(f"--set={setting}" for setting in settings)]
    broker = Broker(tmp_path_factory.mktemp("secured"), *arguments)
    broker._command.append(f"--set=listeners=PLAINTEXT://{broker.address},{','.join(listeners)}")
    with broker:
        yield SimpleNamespace(plain=broker.address, **ports)


@pytest.fixture
def options(secured, keys, prefix, monkeypatch):
    monkeypatch.chdir(keys)
    return lambda listener, text: ("--broker", getattr(secured, listener), "--prefix", prefix, *text.split())


@pytest.mark.parametrize(
    ("listener", "text"),
    [
        ("sasl_ssl", "--kafka-ca ca.pem --kafka-user settler --kafka-password-file password"),
        ("ssl", "--kafka-ca ca.pem --kafka-cert client.pem --kafka-key client.key"),
        ("sasl_ssl", f"--kafka-ca ca.pem {PLAIN} connection"),
        ("sasl_ssl", f"--kafka-ca ca.pem {BEARER} token"),
    ],
)
def test_the_service_settles_through_a_secured_listener(listener, text, options, secured, prefix, url, tmp_path):
    on_kafka = options(listener, text)
    count = publish(TEXTBOOK, on_kafka)
    with Serving(TEXTBOOK, url, *on_kafka, "--log-level", "debug") as service:
        # Ready means that Faust's consumer has joined its group too.
        service.ready()
        eventually(lambda: applied(url) == count)
        metrics = service.get("/metrics")[1]
        assert service.stop() == 0
        assert "gridsettle_facts_total" in metrics
        assert SECRET not in metrics + service.output()
        assert TOKEN_HEAD not in metrics + service.output()
        assert "unencrypted" not in service.output()
    assert_topics_agree(secured.plain, prefix, assert_export_equals_replay(url, TEXTBOOK, tmp_path))
    rebuilt = invoke("rebuild", "--store", f"sqlite:///{tmp_path}/new.db", *on_kafka)
    assert f"Rebuilt from {count} input messages" in rebuilt.output


def test_the_password_comes_from_a_variable_and_reaches_no_log(options, monkeypatch, caplog):
    monkeypatch.setenv(VARIABLE, SECRET)
    caplog.set_level("DEBUG", "aiokafka")
    assert publish(TEXTBOOK, options("sasl_plaintext", "--kafka-user settler --kafka-mechanism scram-sha-256"))
    assert SECRET not in caplog.text
    assert "unencrypted" not in caplog.text


@pytest.mark.parametrize(
    ("text", "secret", "warning"),
    [
        ("plain --kafka-user $ConnectionString", CONNECTION_STRING, "PLAIN without TLS sends the password"),
        ("oauthbearer", token(36_000), "OAUTHBEARER without TLS sends the token"),
    ],
    ids=["password", "token"],
)
def test_a_secret_that_travels_unencrypted_draws_a_warning(text, secret, warning, options, monkeypatch, caplog):
    monkeypatch.setenv(VARIABLE, secret)
    assert publish(TEXTBOOK, options("sasl_plaintext", f"--kafka-mechanism {text}"))
    assert caplog.messages == [f"{warning} unencrypted; add --kafka-tls or --kafka-ca"]


def test_each_connection_takes_the_token_that_the_file_then_holds(secured, prefix, tmp_path):
    file = tmp_path / "token"
    cluster = Cluster(secured.sasl_plaintext, prefix, Security(login=Token(token(-3600), file)))
    with pytest.raises(Refusal, match="refuses the token"):
        asyncio.run(cluster.prepare(10))
    for renew in (lambda: file.write_text(token(3600)), lambda: file.write_text(""), file.unlink):
        renew()
        assert asyncio.run(cluster.prepare(10))
    file.write_text(token(-3600))
    with pytest.raises(OSError, match="refuses the token"):
        asyncio.run(cluster.replication())


LOGIN = "--kafka-user settler --kafka-password-file"


@pytest.mark.parametrize(
    ("listener", "text", "cause"),
    [
        ("sasl_ssl", f"--kafka-ca ca.pem {LOGIN} wrong", "refuses the user name or the password"),
        ("sasl_ssl", f"--kafka-ca ca.pem {PLAIN} wrong", "refuses the user name or the password"),
        ("sasl_ssl", f"--kafka-ca ca.pem {BEARER} expired", "refuses the token"),
        ("sasl_ssl", f"--kafka-ca ca.pem {BEARER} wrong", "refuses the token"),
        ("sasl_ssl", f"--kafka-ca ca.pem {BEARER} connection", "refuses the token"),
        ("plain", f"{BEARER} token", "takes no token"),
        ("sasl_ssl", "--kafka-mechanism OAUTHBEARER", "needs a token"),
        ("sasl_ssl", "--kafka-mechanism GSSAPI", "PLAIN or OAUTHBEARER"),
        ("sasl_ssl", f"--kafka-ca stranger.pem {LOGIN} password", "certificate that is not trusted"),
        ("sasl_ssl", f"--kafka-tls {LOGIN} password", "certificate that is not trusted"),
        ("sasl_plaintext", f"{LOGIN} password", "check --kafka-mechanism"),
        ("plain", f"{LOGIN} password", "leave out --kafka-user"),
        ("ssl", "--kafka-ca ca.pem", "--kafka-cert"),
        ("ssl", "--kafka-ca ca.pem --kafka-cert stranger.pem --kafka-key stranger.key", "--kafka-cert"),
        ("ssl", "", "hangs up"),
        ("sasl_plaintext", "", "hangs up"),
        ("plain", "--kafka-ca ca.pem", "hangs up"),
        ("ssl", "--kafka-ca password", "--kafka-ca: give a certificate"),
        ("ssl", "--kafka-cert client.pem --kafka-key broker.key", "its own key"),
        ("ssl", "--kafka-cert client.pem --kafka-key locked.key", "encrypted"),
        ("ssl", "--kafka-key client.key", "needs --kafka-cert"),
        ("sasl_ssl", f"--kafka-user settler:{SECRET}", "needs a password"),
        ("sasl_ssl", "--kafka-password-file password", "--kafka-user: is needed"),
        ("sasl_ssl", f"{LOGIN} {SECRET}", "cannot be read"),
        ("sasl_ssl", f"--kafka-password={SECRET}", "No such option"),
    ],
)
def test_wrong_credentials_are_refused_with_their_cause(listener, text, cause, options, monkeypatch):
    if cause == "hangs up":
        monkeypatch.setattr("gridsettle.cli.service.publish.PATIENCE_SECONDS", 0)
    done = invoke("publish", TEXTBOOK, *options(listener, text))
    assert (done.exit_code, cause in done.output, SECRET in done.output) == (2, True, False), done.output
    assert TOKEN_HEAD not in done.output
    assert ("does not answer" in done.output) == (cause == "hangs up")


@pytest.mark.parametrize(
    "address",
    [
        f"me:{SECRET}@127.0.0.1:1",
        f"sasl_ssl://me:{SECRET}@127.0.0.1:1",
        f"me:{SECRET}:127.0.0.1:1",
        f"127.0.0.1:1,me:{SECRET}",
        f"127.0.0.1:1?password={SECRET}",
    ],
)
def test_credentials_in_the_address_are_refused_and_not_repeated(address):
    with pytest.raises(Refusal, match="write HOST:PORT") as refused:
        Cluster(address)
    assert SECRET not in str(refused.value)


def test_no_secret_is_in_a_help_text_or_a_repr(monkeypatch, postgres):
    for name in (VARIABLE, "GRIDSETTLE_STORE", "GRIDSETTLE_BROKER", "GRIDSETTLE_KAFKA_USER"):
        monkeypatch.setenv(name, SECRET)
    for text in (invoke(name, "--help").output for name in COMMANDS):
        assert SECRET not in text
        assert ("--broker HOST" in text) == ("--kafka-user" in text)
    for login in (Password("me", SECRET), Token(SECRET, None)):
        assert SECRET not in repr(Cluster("127.0.0.1:1", security=Security(login=login)))
    with Store(postgres.new_database().replace("@", f":{SECRET}@"), create=True) as store:
        assert SECRET not in f"{store!r} {store.name} {store.database!r}"


@pytest.mark.parametrize(
    "shape",
    [
        "postgresql://gridsettle:{secret}@{server}/absent",
        "postgresql://nobody:{secret}@{server}/postgres",
        "postgresql://gridsettle@{server}/absent?password={secret}",
        "postgresql://gridsettle:{secret}%zz@{server}/absent",
        "postgresql://gridsettle:a@{secret}@{server}/absent",
        "postgresql://127.0.0.1:{secret}/a@{server}/absent",
        "postgresql://{server}/{secret}@{server}/absent",
        "postgresql://gridsettle:{secret}@[{server}/absent",
        "postgresql://gridsettle:{secret}@{server}/absent?{secret}",
        "postgresql+psycopg://gridsettle:{secret}@{server}/absent",
        "password={secret}",
    ],
)
def test_a_password_in_the_store_url_reaches_no_error(shape, postgres, caplog):
    done = invoke("rejected", "--store", shape.format(secret=SECRET, server=postgres.address))
    assert done.exit_code and done.output.startswith("Error: ")
    assert SECRET not in done.output + caplog.text
