import pytest

from tests.rigs.bills import LONG_DAY, read_records, write_market
from tests.rigs.live import invoke


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """Three days, of which the second has 25 hours."""
    return write_market(tmp_path_factory.mktemp("bill") / "market", first=LONG_DAY - 86_400, periods=292)


@pytest.fixture(scope="session")
def results(market):
    out = market.with_name("results")
    formats = (f"--format={name}" for name in ("csv", "parquet", "xlsx", "xml"))
    assert invoke("replay", market, "--out", out, *formats).exit_code == 0
    return out


@pytest.fixture
def records(results):
    return read_records(results / "settlements.csv")
