import pytest

from tests.rigs.kafka import Broker
from tests.rigs.machine import CHECKOUT
from tests.rigs.postgres import Postgres


@pytest.fixture(scope="package")
def own_broker(tmp_path_factory):
    """Apart from the other tests' broker, since it is restarted."""
    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture(scope="package")
def own_postgres():
    with Postgres(durable=True) as server:
        yield server


@pytest.fixture
def rig(own_broker, own_postgres, prefix, tmp_path, monkeypatch):
    # The patched workers are modules of the checkout.
    monkeypatch.chdir(CHECKOUT)
    return own_broker.start(), own_postgres.start(), prefix, tmp_path
