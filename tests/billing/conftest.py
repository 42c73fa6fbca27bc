import pytest

from tests.rigs.live import Live

START, END = "2025-06-30T22:00:00Z", "2025-06-30T23:00:00Z"
HOUR = ("--from", START, "--to", END)
PARTY = '=SUM(1)<b>"x"'
MARKET = """
[areas.A]
timezone = "Europe/Copenhagen"
period_minutes = 30
rules = "one-price"
parameters = { imbalance_fee = 1, monthly_fee = 30 }
"""
# alder is long 1 and 2 MWh, at 150 and 100. PARTY is short 4 MWh in each period. The provider delivers 2 at 150.
FACTS = {
    "meters": [{"meter": "m", "area": "A", "brp": "alder", "kind": "production"}],
    "readings": [{"meter": "m", "start": START, "mwh": [1, 2]}],
    "schedules": [{"area": "A", "brp": PARTY, "start": START, "minutes": 60, "kind": "trade", "mwh": -8}],
    "activations": [
        {"area": "A", "bid": "b", "start": START, "direction": "up", "mwh": 2, "price": 150, "bsp": "p"}
    ],
    "market_data": [{"area": "A", "start": START, "minutes": 60, "series": "day_ahead_price", "value": 100}],
}


@pytest.fixture
def live(store_url, tmp_path):
    (market := tmp_path / "market.toml").write_text(MARKET)
    with Live(store_url, market) as opened:
        for table, messages in FACTS.items():
            opened.take(table, *messages)
        opened.settle()
        yield opened
