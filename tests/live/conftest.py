import pytest

from tests.rigs.live import Live

START = "2025-06-01T22:00:00Z"


@pytest.fixture
def market_file(tmp_path):
    (path := tmp_path / "market.toml").write_text(
        '[areas.A]\ntimezone = "Europe/Copenhagen"\nrules = "one-price"\n'
    )
    return path


@pytest.fixture
def live(store_url, market_file):
    """Area A, with a day-ahead price of 100 for an hour from START, and alder's production meter m."""
    with Live(store_url, market_file) as opened:
        price = {"area": "A", "start": START, "minutes": 60, "series": "day_ahead_price", "value": 100}
        opened.take("market_data", price)
        opened.take("meters", {"meter": "m", "area": "A", "brp": "alder", "kind": "production"})
        yield opened
