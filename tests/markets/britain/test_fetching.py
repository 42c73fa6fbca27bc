"""`fetch` against the stand-in for Elexon, and its recorded replies."""

import json
import re
import subprocess
from decimal import Decimal

import pytest

import gridsettle
from tests.markets.britain.stacks import MARKET, action
from tests.markets.britain.stand_in import HALF_HOUR, LONDON, Elexon
from tests.rigs.command import COMMAND
from tests.rigs.downloads import counts, verified
from tests.rigs.service import Serving
from tests.rigs.stand_in import DAY, Reply, at, fetch, now_rounded, replayed, rough_weather, stamp, starts, to_six
from tests.rigs.waiting import eventually

FORTNIGHT = starts("2025-10-19T23:00Z", "2025-11-03T00:00Z", HALF_HOUR)


def days_asked(elexon):
    return [each.path[-10:] for each in elexon.asked if "system-prices" in each.path and each.status == 200]


def stack_calls(elexon):
    return [each.path.partition("/all/")[2] for each in elexon.asked if "/stack/" in each.path]


def with_stacks(starts):
    """Each stack gives its period's price. Every fifth has no bid."""
    elexon = Elexon(starts)
    for n, start in enumerate(starts):
        elexon.prices[start] = Decimal(100 + n)
        elexon.stacks[start] = [action("A", 9, 100 + n), *[action("B", -2, 10)] * bool(n % 5)]
    return elexon


@pytest.mark.slow
def test_the_prices_come_through_a_clock_change_and_rough_weather(stand_in, tmp_path):
    elexon = stand_in(Elexon(FORTNIGHT))
    elexon.mishaps = [None, *rough_weather()]
    assert fetch("GB", "2025-10-20", "2025-11-03", tmp_path / "gb").exit_code == 0
    assert (len(elexon.asked), elexon.impatient) == (14 + 3 + 3 + 2 * (14 * 48 + 2), 0)
    assert replayed(tmp_path / "gb") == {start: to_six(price) for start, price in elexon.prices.items()}
    # The index is no day-ahead price, and a positive net imbalance volume is a shortage.
    prices = gridsettle.replay(tmp_path / "gb", rules="published").prices
    assert (set(prices.direction), prices.day_ahead_price.isna().all()) == ({"short"}, True)
    values = gridsettle.read(tmp_path / "gb").market_data
    assert list(values[values.series == "market_index_price.apxmidp"].value) == [Decimal("81.25")] * len(FORTNIGHT)


@pytest.mark.slow
def test_a_run_that_failed_goes_on_where_it_stopped(stand_in, tmp_path):
    elexon = stand_in(Elexon(FORTNIGHT))
    elexon.broken = lambda asked: re.search("system-prices/2025-10-2[1345]", asked)
    done = fetch("GB", "2025-10-20", "2025-10-27", tmp_path / "gb")
    assert done.exit_code == 3 and "Elexon at 127.0.0.1 answers 500" in done.stderr
    # One day is passed over. After two in a row, it gives up.
    assert days_asked(elexon) == ["2025-10-20", "2025-10-22"] and "no price for 242 periods" in done.stdout
    elexon.broken = lambda asked: False
    assert fetch("GB", "2025-10-20", "2025-10-27", tmp_path / "gb").exit_code == 0
    assert sorted(days_asked(elexon)) == [f"2025-10-2{n}" for n in range(7)]


def test_old_days_that_fail_hold_up_no_new_price_of_a_followed_area(stand_in, url):
    week = starts(now_rounded(HALF_HOUR) - 7 * DAY, now_rounded(HALF_HOUR), HALF_HOUR)
    elexon, bad = stand_in(Elexon(week)), [f"{week[48 * n].astimezone(LONDON):%F}" for n in (1, 2, 3)]
    elexon.broken = lambda asked: any(f"system-prices/{day}" in asked for day in bad)
    with Serving(None, url, "--follow", "GB", "--follow-from", stamp(week[0]), "--poll", 0.2) as service:

        def priced():
            return {at(each["start"]) for each in json.loads(service.get("/api/v1/prices")[1])["items"]}

        service.ready()
        eventually(lambda: week[-1] in priced() and "is failing" in service.get("/api/v1/lacks")[1])
        elexon.broken = lambda asked: False
        eventually(lambda: priced() == set(week))
    assert stack_calls(elexon) == []


@pytest.mark.slow
def test_so_does_one_that_was_killed(stand_in, tmp_path):
    elexon, out = stand_in(Elexon(FORTNIGHT)), tmp_path / "gb"
    elexon.mishaps = [None, None, Reply(429, "", (("Retry-After", 600),))]
    with subprocess.Popen(
        [*COMMAND, "fetch", "GB", "--from=2025-10-20", "--to=2025-10-24", "--out", out]
    ) as first:
        eventually(lambda: len(elexon.asked) == 3)
        first.kill()
    assert fetch("GB", "2025-10-20", "2025-10-24", out).exit_code == 0
    assert (days_asked(elexon), len(replayed(out))) == ([f"2025-10-2{n}" for n in range(4)], 4 * 48)


def test_the_recorded_day_is_read_and_a_later_run_of_it_counts(shared, tmp_path):
    (folder := tmp_path / "gb").mkdir()
    text = (shared / "data/feeds/elexon/system-prices_2026-03-29.json").read_text()
    (folder / "day.json").write_text(text)
    rows = json.loads(text, parse_float=Decimal, parse_int=Decimal)["data"]
    expected = {at(row["startTime"]): to_six(row["systemBuyPrice"]) for row in rows}
    assert replayed(folder) == expected and len(expected) == 46
    later = json.loads(text)["data"][0] | {"createdDateTime": "2026-04-20T00:00:00Z", "systemBuyPrice": 70}
    (folder / "a-later-run.json").write_text(json.dumps({"data": [later]}))
    assert replayed(folder) == expected | {min(expected): 70}


def test_the_stacks_of_a_long_day_come_in_one_file_and_give_its_prices(stand_in, tmp_path):
    elexon, out = (
        stand_in(with_stacks(starts("2025-10-25T23:00Z", "2025-10-27T00:00Z", HALF_HOUR))),
        tmp_path / "gb",
    )
    elexon.mishaps = [None] * 9 + [Reply(200, "<html>Back soon</html>"), "cut"]
    assert fetch("GB", "2025-10-26", "2025-10-27", out).exit_code == 0
    assert set(stack_calls(elexon)) == {
        f"{side}/2025-10-26/{n}" for side in ("bid", "offer") for n in range(1, 51)
    }
    assert (len(list(out.glob("*stack*"))), counts(verified(out))) == (1, (50, 50))
    elexon.asked.clear()
    assert (fetch("GB", "2025-10-26", "2025-10-27", out).exit_code, elexon.asked) == (0, [])


def test_a_side_that_fails_is_not_taken_for_empty(stand_in, tmp_path):
    elexon, out = stand_in(with_stacks(FORTNIGHT[:2])), tmp_path / "gb"
    elexon.broken = lambda asked: "all/bid/2025-10-20/2" in asked
    assert fetch("GB", "2025-10-20", "2025-10-20T01:00", out).exit_code == 3
    assert (verified(out)["compared"], verified(out)["waiting"]) == (0, 2)
    elexon.broken = lambda asked: False
    assert fetch("GB", "2025-10-20", "2025-10-20T01:00", out).exit_code == 0
    assert counts(verified(out)) == (2, 2)


def test_a_followed_area_takes_each_run_of_a_stack_once_where_its_rules_need_it(stand_in, url, tmp_path):
    recent = starts(now_rounded(HALF_HOUR) - 4 * HALF_HOUR, now_rounded(HALF_HOUR) - HALF_HOUR, HALF_HOUR)
    elexon, market = stand_in(with_stacks(recent)), tmp_path / "market.toml"
    market.write_text(MARKET)
    with Serving(market, url, "--follow", "GB", "--follow-from", stamp(recent[0]), "--poll", 0.2) as service:

        def priced():
            return [each["price_short"] for each in json.loads(service.get("/api/v1/prices")[1])["items"]]

        service.ready()
        eventually(lambda: priced() == ["100.00", "101.00", "102.00"])
        elexon.stacks[recent[1]] = [action("C", 9, 77), action("B", -2, 10)]
        elexon.created[recent[1]] = recent[1] + 2 * DAY
        eventually(lambda: priced() == ["100.00", "77.00", "102.00"])
        polls = len(days_asked(elexon))
        eventually(lambda: len(days_asked(elexon)) > polls + 4)
    assert len(stack_calls(elexon)) == 2 * (3 + 1)


def test_cost_fetches_beside_day_ahead_prices_of_ones_own_and_only_verify_takes_the_stacks(stand_in, tmp_path):
    elexon = stand_in(with_stacks(FORTNIGHT))
    elexon.prices |= dict.fromkeys(FORTNIGHT[:2], Decimal(70))
    first, second = map(stamp, FORTNIGHT[:2])
    (tmp_path / "park.csv").write_text(f"Time,Sold (MWh),Made (MWh)\n{first},2,3\n{second},2,3\n")
    (tmp_path / "auction.csv").write_text(f"area,start,minutes,series,value\nGB,{first},60,day_ahead_price,100\n")
    files = (tmp_path / "park.csv", tmp_path / "auction.csv")
    with pytest.warns(UserWarning, match="fetched from Elexon"):
        found = gridsettle.cost(*files, sold="Sold", produced="Made", area="GB")
    assert (found.amount, found.cost, found.currency, len(found.periods)) == (140, 60, "GBP", 2)
    assert stack_calls(elexon) == []
    with pytest.warns(UserWarning, match="fetched from Elexon"):
        differences = gridsettle.verify(area="GB", start=first, end=second).differences
    assert (list(differences.computed), list(differences.official)) == ([100], [70])
