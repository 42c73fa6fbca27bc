"""The estimate of the period under way, and a value that a source's later edition drops."""

import pytest

from gridsettle.live.running import running
from gridsettle.model.periods import moment_of
from tests.rigs.live import Live

START = "2026-01-05T10:00:00Z"
NOW = moment_of(START) + 400


@pytest.fixture
def live(store_url, tmp_path):
    (tmp_path / "market.toml").write_text('[areas.A1]\nrules = "two-price"\n')
    with Live(store_url, tmp_path / "market.toml", now_ms=lambda: NOW * 1000) as opened:
        yield opened


def estimate(live, brp=None):
    return live.store.read(lambda tx: running(tx, (market := live.store.market(tx)), market.areas["A1"], NOW, brp))


def value(series, number, **more):
    return {"area": "A1", "start": START, "series": series, "value": number} | more


def test_with_no_fact_there_is_no_guess(live):
    found = estimate(live)
    assert (found.start, found.as_of, found.status) == (START, "2026-01-05T10:06:40Z", "estimate")
    assert (found.direction, found.price_short, found.share_heard, found.positions) == (None, None, None, [])
    assert found.lacks == "no day_ahead_price"


def test_it_follows_the_facts_and_nothing_is_posted(live):
    for meter, brp in (("m1", "alder"), ("m2", "alder"), ("m3", "birch")):
        live.take("meters", {"meter": meter, "area": "A1", "brp": brp, "kind": "consumption"})
    live.take("schedules", {"area": "A1", "brp": "alder", "start": START, "kind": "trade", "mwh": 5})
    live.take("readings", {"meter": "m1", "start": START, "minutes": 5, "mwh": 2})
    live.take("market_data", value("day_ahead_price", 80))
    bid = {"area": "A1", "start": START, "minutes": 5, "mwh": 1}
    live.take("activations", bid | {"bid": "b1", "direction": "up", "price": 120})
    found = estimate(live)
    assert (found.direction, found.price_short, found.price_long, found.share_heard) == (
        "short",
        "120.00",
        "80.00",
        "0.333",
    )
    assert [(p.brp, p.imbalance_mwh, p.share_heard, p.missing_meters) for p in found.positions] == [
        ("alder", "3.000000", "0.500", 2),
        ("birch", "0.000000", "0.000", 1),
    ]
    live.take("activations", bid | {"bid": "secret", "direction": "down", "mwh": 3})
    own = estimate(live, "birch")
    assert (own.direction, own.price_long, [each.brp for each in own.positions]) == ("long", None, ["birch"])
    assert "secret" in estimate(live).lacks and "secret" not in own.model_dump_json()
    live.settle()
    assert (live.published("prices"), live.published("settlements"), live.balances("A1")) == ([], [], {})


def test_the_minutes_that_have_come_stand_for_the_period(live):
    live.take("market_data", value("day_ahead_price", 80), value("system_imbalance_mw", -50, minutes=3))
    assert (estimate(live).direction, estimate(live).price_short) == ("short", None)
    live.take(
        "market_data",
        value("up_price", 100, minutes=1),
        value("up_price", 130, minutes=2, start="2026-01-05T10:01Z"),
    )
    assert estimate(live).price_short == "120.00"


def test_only_a_later_edition_of_the_same_source_drops_a_value(live):
    live.take("market_data", value("day_ahead_price", 80, source="a", edition=2))
    for source, edition, left in (("b", 3, "80.00"), ("a", 1, "80.00"), ("", 3, "80.00"), ("a", 3, None)):
        taken = live.take(
            "market_data", value("day_ahead_price", 80, source=source, edition=edition, dropped=True)
        )
        assert (estimate(live).day_ahead_price, taken.rejected.total()) == (left, not source)
