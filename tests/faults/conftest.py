import pytest

from tests.rigs.kafka import Broker
from tests.rigs.kafka_cluster import PROMPT_TIMEOUTS
from tests.rigs.machine import CHECKOUT
from tests.rigs.standby import PostgresWithStandby


@pytest.fixture(scope="package")
def own_broker(tmp_path_factory):
    """Apart from the other tests' broker, since it is restarted."""
    with Broker(tmp_path_factory.mktemp("kafka"), "--set", PROMPT_TIMEOUTS) as broker:
        yield broker


@pytest.fixture(scope="package")
def own_postgres():
    with PostgresWithStandby() as servers:
        yield servers


@pytest.fixture
def rig(own_broker, own_postgres, prefix, tmp_path, monkeypatch):
    # The patched workers are modules of the checkout.
    monkeypatch.chdir(CHECKOUT)
    return own_broker.start(), own_postgres.start(), prefix, tmp_path
