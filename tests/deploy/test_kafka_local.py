import os
import socket
import subprocess
import sys

import pytest

from tests.rigs.kafka import KAFKA_LOCAL, Broker, create_topic, read_topic, send
from tests.rigs.machine import CHECKOUT

CONNECT_THEN_FAIL = """
import socket, sys
from tests.rigs.waiting import eventually
port = int(sys.argv[2].removeprefix("127.0.0.1:"))
eventually(lambda: socket.socket().connect_ex(("127.0.0.1", port)) == 0)
print(port)
sys.exit(3)
"""


def test_a_killed_broker_comes_back_with_its_messages(tmp_path):
    with Broker(tmp_path) as broker:
        create_topic(broker.address, "kept")
        send(broker.address, "kept", [("key", "value")])
        broker.kill()
        broker.start()
        assert [record.value for record in read_topic(broker.address, "kept")] == [b"value"]


@pytest.mark.parametrize(
    ("args", "cause"),
    [([], "are required"), (["--port", "70000"], "1 to 65535"), (["--prot", "1"], "unknown argument")],
)
def test_bad_arguments_are_refused(args, cause):
    done = subprocess.run([KAFKA_LOCAL, *args], capture_output=True, text=True, timeout=60)
    assert done.returncode == 2
    assert cause in done.stderr


@pytest.mark.usefixtures("kafka")  # which skips without Java
def test_with_kafka_leaves_nothing_behind_when_its_command_fails(tmp_path):
    command = [CHECKOUT / "deploy/with-kafka", sys.executable, "-c", CONNECT_THEN_FAIL]
    env = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, cwd=CHECKOUT, env=env)
    assert done.returncode == 3, done.stderr
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(done.stdout)))
