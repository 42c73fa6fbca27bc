from tests.live.conftest import START
from tests.rigs.live import Live, invoke
from tests.rigs.stored import postings_in

METER = {"meter": "m", "area": "A", "brp": "alder", "kind": "production"}
BID = {"area": "A", "bid": "b", "start": START, "direction": "up", "mwh": 2}


def first_period(live, topic, *names):
    live.settle()
    return [tuple(m[name] for name in names) for m in live.published(topic) if m["start"] == START]


def test_a_correction_is_a_new_revision_and_posts_the_difference(live):
    for version, mwh in ((1, 1), (3, 5), (2, 9), (3, 5)):
        live.take("readings", {"meter": "m", "start": START, "mwh": mwh, "version": version})
        live.settle()
    assert first_period(live, "settlements", "revision", "amount") == [(1, "100.00"), (2, "500.00")]
    assert first_period(live, "account", "balance") == [("-100.00",), ("-500.00",)]
    assert [posting.cents for posting in postings_in(live.store, "A")] == [10000, 40000]


def test_a_burst_of_changes_makes_one_revision(live):
    for version in range(1, 6):
        live.take("readings", {"meter": "m", "start": START, "mwh": version, "version": version})
    assert first_period(live, "settlements", "revision", "amount") == [(1, "500.00")]


def test_a_reading_before_its_meter_is_reported_and_then_counts(live, tmp_path):
    live.take("readings", {"meter": "new", "start": START, "mwh": 2})
    live.settle()
    early = invoke("export", "--store", live.url, "--out", tmp_path / "out")
    assert (early.exit_code, "meter new: no meter row holds" in early.output) == (3, True)

    live.take("meters", METER | {"meter": "new"})
    assert first_period(live, "settlements", "amount", "missing_meters") == [("0.00", 1), ("200.00", 1)]
    assert invoke("export", "--store", live.url, "--out", tmp_path / "out").exit_code == 0


def test_a_meter_moved_after_the_fact_takes_its_money_along(live):
    live.take("readings", {"meter": "m", "start": START, "mwh": 1})
    live.settle()
    live.take("meters", METER | {"brp": "birch", "version": 2})
    assert first_period(live, "settlements", "brp", "revision", "amount", "withdrawn") == [
        ("alder", 1, "100.00", False),
        ("birch", 1, "100.00", False),
        ("alder", 2, "0.00", True),
    ]
    assert live.balances("A") == {"balancing": -10000, "brp:alder": 0, "brp:birch": 10000}


def test_a_period_that_must_wait_again_is_taken_back_until_the_price_comes(live):
    live.settle()
    live.take("activations", BID)
    live.settle()
    live.take("activations", BID | {"price": 150})
    assert first_period(live, "prices", "price_short", "withdrawn") == [
        ("100.00", False),
        (None, True),
        ("150.00", False),
    ]
    assert not live.published("rejected")


def test_a_period_is_published_only_once_it_has_ended(live, market_file):
    now = [1748815200_000 + 899_999]
    with Live(live.url, market_file, now_ms=lambda: now[0]) as during:
        during.settle()
        assert not during.published("prices")
        now[0] += 1
        during.settle()
        assert [message["start"] for message in during.published("prices")] == [START]


def test_local_time_waits_for_the_meter_where_areas_keep_different_clocks(store_url, market_file):
    market_file.write_text(market_file.read_text() + '[areas.B]\nperiod_minutes = 60\nrules = "one-price"\n')
    with Live(store_url, market_file) as live:
        live.take("market_data", {"area": "A", "start": START, "series": "day_ahead_price", "value": 100})
        live.take("readings", {"meter": "m", "start": "2025-06-02T00:00", "mwh": 3})
        live.take("meters", METER)
        assert first_period(live, "settlements", "imbalance_mwh") == [("3.000000",)]
