"""`fetch` against the stand-in for Elia, and its recorded replies."""

import json
from decimal import Decimal

from tests.markets.belgium.stand_in import Elia
from tests.rigs.live import invoke
from tests.rigs.service import Serving
from tests.rigs.stand_in import DAY, at, fetch, now_rounded, replayed, rough_weather, stamp, starts
from tests.rigs.waiting import eventually


def test_the_prices_come_through_a_clock_change_a_change_of_dataset_and_rough_weather(stand_in, tmp_path):
    change = "2024-05-21T22:00Z"
    elia = stand_in(Elia(ods047=starts("2024-03-29T23:00Z", change), ods134=starts(change, "2024-05-22T22:00Z")))
    elia.mishaps = rough_weather()
    assert fetch("BE", "2024-03-30", "2024-05-23", tmp_path / "be").exit_code == 0
    assert ([each.status for each in elia.asked], elia.impatient) == ([429, 503, 200, 200, 200], 0)
    assert replayed(tmp_path / "be") == elia.prices["ods047"] | elia.prices["ods134"]


def test_yesterday_is_kept_while_neither_dataset_has_it_and_then_takes_its_revision(stand_in, tmp_path):
    now, out = now_rounded(), tmp_path / "be"
    history, yesterday, today = (starts(now - (n + 1) * DAY, now - n * DAY) for n in (2, 1, 0))
    elia, ends = stand_in(Elia(ods134=history, ods162=yesterday)), (stamp(history[0]), stamp(now))
    first = fetch("BE", *ends, out)
    assert first.exit_code == 3 and "GRIDSETTLE_ELIA_DATASET=ods212" in first.stdout
    all_prices = Elia(ods134=history + yesterday + today).prices["ods134"]
    elia.prices["ods162"] = {start: all_prices[start] for start in today}
    fetch("BE", *ends, out)
    assert replayed(out) == all_prices
    all_prices[yesterday[3]] = Decimal("-15000.001")
    elia.prices["ods134"] |= {start: all_prices[start] for start in yesterday}
    assert fetch("BE", *ends, out).exit_code == 0
    assert replayed(out) == all_prices


def test_today_comes_while_the_history_is_down(stand_in, tmp_path):
    today = starts(now_rounded() - DAY / 8, now_rounded())
    elia = stand_in(Elia(ods162=today))
    elia.broken = lambda asked: "ods134" in asked
    assert fetch("BE", stamp(today[0]), None, tmp_path / "be").exit_code == 3
    assert replayed(tmp_path / "be") == elia.prices["ods162"]


def test_todays_dataset_is_a_setting_and_its_simulation_is_no_price(stand_in, tmp_path, monkeypatch):
    today = starts(now_rounded() - DAY / 8, now_rounded())
    simulated = starts("2026-03-02T00:00Z", "2026-03-02T02:00Z")
    elia = stand_in(Elia(ods212=simulated + today))
    monkeypatch.setenv("GRIDSETTLE_ELIA_DATASET", "ods212")
    fetch("BE", stamp(simulated[0]), None, tmp_path / "be")
    assert replayed(tmp_path / "be") == {start: elia.prices["ods212"][start] for start in today}
    monkeypatch.setenv("GRIDSETTLE_ELIA_DATASET", "../x")
    assert "write the id of a dataset" in fetch("BE", stamp(today[0]), None, tmp_path / "be").stderr


def test_recorded_replies_are_read_and_those_by_the_minute_are_not(shared, tmp_path):
    recorded = shared / "data/feeds/elia"
    (tmp_path / "be").mkdir()
    expected = {}
    for name in ("ods134_day-negative.json", "ods162_today.json"):
        (tmp_path / "be" / name).write_bytes(text := (recorded / name).read_bytes())
        rows = json.loads(text, parse_float=Decimal)["results"]
        expected |= {at(row["datetime"]): row["imbalanceprice"] for row in rows}
    assert replayed(tmp_path / "be") == expected and len(expected) == 96 + 65
    done = invoke("replay", recorded / "ods161_minutes.json", "--rules", "published", "--out", tmp_path / "out")
    assert done.exit_code == 2 and "prices per minute" in done.stderr


def test_the_newest_minute_is_the_running_estimate_and_never_a_price(stand_in, url):
    hour = starts(now_rounded() - DAY / 24, now_rounded())
    elia = stand_in(Elia(ods162=hour))
    elia.minutes = [{"datetime": stamp(hour[-1]), "systemimbalance": 5, "imbalanceprice": 1}]
    with Serving(None, url, "--follow", "BE", "--follow-from", stamp(hour[0]), "--poll", 0.2) as service:

        def items(route, *names):
            return [
                [item[name] for name in names] for item in json.loads(service.get(f"/api/v1/{route}")[1])["items"]
            ]

        def estimated():
            minute = {"systemimbalance": Decimal("-189.316"), "imbalanceprice": Decimal("176.884")}
            elia.minutes = [minute | {"datetime": now_rounded().isoformat()}]
            return items("running", "direction", "price_short", "price_long") == [["short", "176.884", "176.884"]]

        service.ready()
        eventually(lambda: len(items("prices", "start")) == 4 and len(elia.asked) > 6)
        assert items("running", "price_short") == [[None]]
        eventually(estimated)
        assert [Decimal(price) for (price,) in items("prices", "price_short")] == [*elia.prices["ods162"].values()]
