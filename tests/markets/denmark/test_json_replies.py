from decimal import Decimal

from tests.rigs.downloads import series, written


def test_energinets_day_ahead_prices_in_json(tmp_path):
    record = '{"TimeUTC":"2025-10-01T00:00:00","PriceArea":"DK1","DayAheadPriceEUR":80.1}'
    path = written(tmp_path, f'{{"total":1,"dataset":"DayAheadPrices","records":[{record}]}}')
    assert series(path, "day_ahead_price") == {"2025-10-01T00:00": Decimal("80.1")}


def test_the_reference_reply(shared):
    path = shared / "faults/files/11-json-replies/energinet.json"
    assert series(path, "day_ahead_price") == {"2025-10-01T00:00": Decimal("80.1")}
