import pytest

from gridsettle.store import sources
from gridsettle.store.store import Store


@pytest.fixture
def on_kafka(kafka, prefix):
    return "--broker", kafka.address, "--prefix", prefix


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path}/store.db"


def applied(url):
    with Store(url) as store:
        return sum(store.read(sources.offsets).values())
