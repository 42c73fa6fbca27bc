import gc
import os
import uuid
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.rigs")

from tests.rigs.machine import CHECKOUT, require_slow  # noqa: E402

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    max_examples=50,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Read once, because each test runs without the GRIDSETTLE_* variables.
_SHARED = Path(os.environ.get("GRIDSETTLE_SHARED") or CHECKOUT.parent / "shared").resolve()


def pytest_collection_finish():
    """The collector need not walk the libraries and the tests themselves again and again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def no_options_from_the_shell():
    """A developer's own GRIDSETTLE_STORE or GRIDSETTLE_BROKER must never receive a test's figures."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("GRIDSETTLE_")]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session", autouse=True)
def no_real_source(no_options_from_the_shell):
    """A source that a test has not given a stand-in is refused before anything is sent."""
    from gridsettle.feeds.feed import sources

    with pytest.MonkeyPatch.context() as patch:
        for source in sources().values():
            patch.setenv(source.variable("URL"), "no stand-in")
        yield


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """Starts one, and points this process and its children at it. The cache is the test's own."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr("gridsettle.feeds.client._FIRST_PAUSE_SECONDS", 0.01)

    def start(server):
        for name, value in running.enter_context(server).environment().items():
            monkeypatch.setenv(name, value)
        return server

    with ExitStack() as running:
        yield start


@pytest.fixture(scope="session", autouse=True)
def days_computed_once():
    """Each new store works out the midnights of a century, and the tests make hundreds of stores."""
    from gridsettle.live import market_changes

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(market_changes, "shifts_of", cache(market_changes.shifts_of))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of reference cases and operators' data, which is not part of the repository."""
    require_slow((_SHARED / "cases").is_dir(), f"no reference data in {_SHARED}; set GRIDSETTLE_SHARED")
    return _SHARED


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """One Apache Kafka node for the whole run. Use a topic prefix of your own, and leave it running."""
    from tests.rigs.kafka import Broker

    with Broker(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture(scope="session")
def postgres():
    """One PostgreSQL server for the whole run. Take a `new_database()` for each test."""
    from tests.rigs.postgres import Postgres

    with Postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    """An empty store, once on each database."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/store.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def prefix():
    """For topics that no other test uses."""
    return f"test-{uuid.uuid4().hex[:8]}"


@pytest.fixture
def desk(store_url, tmp_path):
    """With two whole days in its inbox."""
    from tests.rigs.desk import FILES, MARKET, desk_at

    with desk_at(store_url, tmp_path) as opened:
        opened.save(**FILES)
        opened.start(MARKET)
        yield opened


@pytest.fixture
def on_kafka(kafka, prefix):
    return "--broker", kafka.address, "--prefix", prefix


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path}/store.db"


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    from tests.rigs.live import invoke

    folder = tmp_path_factory.mktemp("simulated") / "market"
    assert invoke("simulate", "--out", folder, "--days", 3, "--meters", 40).exit_code == 0
    return folder
