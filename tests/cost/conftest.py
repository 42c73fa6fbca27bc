import pytest

from tests.rigs.sheets import HEADER, NOON, prices, save


@pytest.fixture(autouse=True)
def in_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def hour(tmp_path):
    """The prices of the hour from noon. Day-ahead is 50."""
    return prices(tmp_path / "prices.csv", NOON, [80, 20, 50, 90])


@pytest.fixture
def park(tmp_path):
    """Off by -1, 2, 0 and -3 MWh: an amount of -310, and a cost of 210."""
    rows = ("2025-06-02 12:00,40,36", "2025-06-02 12:15,40,48", "2025-06-02 12:30,40,40", "2025-06-02 12:45,40,28")
    return save(tmp_path / "park.csv", HEADER, *rows)
