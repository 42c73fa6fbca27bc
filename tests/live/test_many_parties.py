"""The work of one transaction is bounded by records, and not by periods."""

from gridsettle.model.periods import Span
from gridsettle.store import periods
from tests.rigs.live import Live

START = "2025-06-02T00:00Z"


def test_the_more_parties_the_fewer_periods_at_once(store_url, tmp_path, monkeypatch):
    monkeypatch.setattr(periods, "_RECORDS_AT_ONCE", 100)
    (market := tmp_path / "market.toml").write_text('[areas.A]\nrules = "one-price"\n')
    with Live(store_url, market) as live:
        live.take(
            "meters", *({"meter": f"m{n}", "area": "A", "brp": f"m{n}", "kind": "production"} for n in range(20))
        )
        trade = {"area": "A", "kind": "trade", "start": START, "minutes": 300, "mwh": 20}
        live.take("schedules", *(trade | {"brp": f"t{n}"} for n in range(20)))
        live.take(
            "market_data", {"area": "A", "series": "day_ahead_price", "start": START, "minutes": 300, "value": 5}
        )
        sizes = []
        while (settled := live.engine.settle()).published:
            sizes.append(sum(message.topic == "settlements" for message in settled.published))
        assert sizes == [80] * 10
        area = live.store.read(live.store.market).areas["A"]
        assert len(live.store.read(lambda tx: periods.with_records(tx, area, Span()))) == 10
