"""`serve --follow` against the stand-in for Energinet."""

import json
import re
import signal
from datetime import UTC
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from tests.markets.denmark.stand_in import DANISH, Energinet, half_published, rows_in, short_at
from tests.rigs.browser import NARROW, chromium, fits, watched_tab
from tests.rigs.command import run
from tests.rigs.kafka import read_topic
from tests.rigs.live import assert_export_equals_replay, invoke
from tests.rigs.service import Serving
from tests.rigs.stand_in import DAY, HOUR, QUARTER, Reply, at, fetch, now_rounded, stamp, starts
from tests.rigs.waiting import eventually

MARKET = '[areas.DK1]\nrules = "denmark-2025"\n'
QUICK = ("--follow", "DK1", "--poll", 0.2, "--coalesce", 0)


def items(service, route):
    status, text = service.get(f"/api/v1/{route}")
    assert status == 200, text
    return json.loads(text)["items"]


def prices(service, since="2000-01-01"):
    return {
        at(each["start"]): Decimal(each["price_short"])
        for each in items(service, f"prices?from={since}&limit=10000")
    }


def feed_state(service):
    return re.findall(
        r'gridsettle_feed_state{area="DK1",source="energinet",state="(\w+)"} 1', service.get("/metrics")[1]
    )


def two_more_polls(energinet):
    before = len(energinet.asked)
    eventually(lambda: len(energinet.asked) > before + 2)


@pytest.fixture
def recent(stand_in):
    """A stand-in with two days up to now, and the options to follow them."""
    days = starts(now_rounded() - 2 * DAY, now_rounded())
    return stand_in(Energinet(days)), days, (*QUICK, "--follow-from", stamp(days[0]))


def test_half_a_year_is_followed_through_a_half_published_row_a_revision_and_a_kill(
    stand_in, shared, tmp_path, url
):
    energinet, download = stand_in(Energinet()), shared / "data/markets/dk/imbalance_DK1_2026.csv"
    rows, folder = rows_in(download), tmp_path / "market"
    (folder / "inbox").mkdir(parents=True)
    (folder / "market.toml").write_text(MARKET)
    (folder / download.name).write_bytes(download.read_bytes())
    keys = sorted(rows)
    trades = "area,brp,start,minutes,kind,mwh\nDK1,wind,2026-06-20T00:00Z,10080,trade,-672\n"
    for place in (folder, folder / "inbox"):
        (place / "schedules.csv").write_text(trades)

    # At first, one row has a price that aFRR set. Its revision has no aFRR at all.
    revised = next(
        key for key in keys[-260:] if rows[key]["DominatingDirection"] == 1 and not rows[key]["aFRRUpMW"]
    )
    half = keys[-200]
    energinet.quarters |= {key: rows[key] for key in keys[:-200]} | {half: half_published(rows[half])}
    energinet.quarters[revised] = rows[revised] | dict.fromkeys(
        ("aFRRUpMW", "aFRRVWAUpEUR", "ImbalancePriceEUR"), 9999
    )
    options = (*QUICK, "--follow-from", "2026-01-01", "--inbox", folder / "inbox")
    with Serving(folder / "market.toml", url, *options) as service:
        service.ready()
        eventually(lambda: prices(service, "2026-06-20").get(revised[1]) == 9999, 120)
        explained = f"/api/v1/explanation?start={stamp(half[1])}"
        eventually(lambda: "half published" in service.get(explained)[1])
        assert half[1] not in prices(service, "2026-06-20")

        energinet.quarters |= {revised: rows[revised], half: rows[half]}
        taken = {key[1]: rows[key]["ImbalancePriceEUR"] for key in (revised, half)}
        eventually(lambda: taken.items() <= prices(service, "2026-06-20").items())
        assert items(service, f"prices?from={stamp(revised[1])}&limit=1")[0]["revision"] == 2

        service.stop(signal.SIGKILL)
        energinet.quarters |= rows
        service.start().ready()
        eventually(lambda: keys[-1][1] in prices(service, "2026-06-20"))
        assert service.stop() == 0
    live = assert_export_equals_replay(url, folder, tmp_path)
    assert len((live / "prices.csv").read_text().splitlines()) == len(rows) + 1


def test_one_option_is_enough(stand_in, tmp_path):
    month = now_rounded().astimezone(DANISH).replace(day=1, hour=0, minute=0)
    energinet = stand_in(Energinet(starts(month.astimezone(UTC) - DAY, now_rounded())))
    with Serving(None, None, "--follow", "dk1", cwd=tmp_path) as service:
        service.ready()
        eventually(lambda: energinet.asked)
        eventually(lambda: prices(service) == {k: v for k, v in energinet.prices().items() if k >= month})
        assert items(service, "areas")[0]["rules"] == "published" and (tmp_path / "gridsettle-DK1.db").exists()
        before = items(service, f"lacks?from={month.date() - DAY}&to={month.date()}")
        assert [each["advice"][-30:] for each in before] == ["with an earlier --follow-from."]
        assert "Source: Energinet" in service.output() and len(energinet.asked) == 1


def test_one_worker_polls_and_what_it_took_survives_a_rebuild(
    recent, tmp_path, kafka, prefix, on_kafka, postgres, url
):
    (energinet, days, options), shared_store = recent, postgres.new_database()
    energinet.quarters["DK1", days[-9]] |= {"aFRRUpMW": 1, "aFRRVWAUpEUR": 500, "ImbalancePriceEUR": 500}
    (market := tmp_path / "market.toml").write_text(MARKET)
    logged = (*options, *on_kafka, "--log-level", "debug")
    with Serving(market, shared_store, *logged) as first, Serving(market, shared_store, *logged) as second:
        workers = [first.ready(), second.ready()]
        eventually(lambda: prices(first) == energinet.prices())
        energinet.quarters["DK1", days[-9]] = short_at(Decimal(60))
        eventually(lambda: prices(second) == energinet.prices())

        def polling():
            before = [each.output().count("DK1: polled") for each in workers]
            two_more_polls(energinet)
            return [
                each
                for each, count in zip(workers, before, strict=True)
                if each.output().count("DK1: polled") > count
            ]

        eventually(lambda: len(polling()) == 1)
        sent = len(read_topic(kafka.address, f"{prefix}.market-data"))
        (poller,) = polling()
        assert len(read_topic(kafka.address, f"{prefix}.market-data")) == sent
        poller.stop(signal.SIGKILL)
        (other,) = (each for each in workers if each is not poller)
        energinet.quarters["DK1", days[-5]] = short_at(Decimal(61))
        eventually(lambda: prices(other) == energinet.prices())
        assert other.stop() == 0

    assert invoke("rebuild", "--store", url, *on_kafka).exit_code == 0
    assert invoke("audit", "--store", url, *on_kafka).exit_code == 0
    fetch("DK1", stamp(days[0]), None, tmp_path / "dk")
    (tmp_path / "dk/market.toml").write_text(MARKET)
    assert_export_equals_replay(url, tmp_path / "dk", tmp_path)
    refused = invoke("serve", "--store", url, "--http", "127.0.0.1:0", *options)
    assert refused.exit_code == 2 and "a rebuild would lose" in refused.stderr


def test_a_feed_in_trouble_shows_everywhere_and_stops_nothing_else(recent, tmp_path, url):
    energinet, days, options = recent
    held_back = {key: energinet.quarters.pop(key) for key in [("DK1", start) for start in days[-40:]]}
    trade = f"area,brp,start,kind,mwh\nDK1,wind,{stamp(days[0])},trade,1\n"
    with (
        Serving(None, url, *options, "--inbox", tmp_path / "inbox") as service,
        chromium() as browser,
        watched_tab(browser, service.url, viewport=NARROW) as tab,
    ):
        tab.goto(service.ready().url)

        def shows(state, words=""):
            eventually(lambda: feed_state(service) == [state])
            expect(tab.locator(".feed")).to_contain_text(
                re.compile(f"The feed from Energinet is {state}.*{words}")
            )
            lacks = [each["text"] for each in items(service, "lacks") if each["kind"] == "feed"]
            assert [state in text and words in text for text in lacks] == [True] * (state != "live")
            assert fits(tab)

        eventually(lambda: prices(service) == energinet.prices())
        shows("silent")
        energinet.quarters |= dict(list(held_back.items())[:-8])
        shows("late")
        energinet.quarters |= held_back
        shows("live")
        energinet.outage = Reply(500, "<b>Down</b>")
        shows("failing", "answers 500: Down")
        assert "feed" not in service.get(f"/api/v1/lacks?to={stamp(days[4])}")[1]
        assert (
            "is failing" in run("close", "--store", url, "--from", stamp(days[-4]), "--to", stamp(days[-3])).stderr
        )
        (tmp_path / "inbox/schedules.csv").write_text(trade)
        eventually(lambda: items(service, "settlements"))
        energinet.outage = None
        shows("live")
        assert service.stop() == 0

    (tmp_path / "market.toml").write_text(
        '[areas.DK1]\ntimezone = "Europe/Copenhagen"\nrules = "published"\nparameters = {price_decimals = 6}\n'
    )
    with Serving(tmp_path / "market.toml", url) as service:
        assert feed_state(service.ready()) == [] and "DK1 is no longer followed" in service.output()


def test_a_poll_obeys_retry_after_and_a_bad_row_holds_up_no_other(recent, url):
    energinet, days, options = recent
    energinet.quarters["DK1", days[-30]]["SpotPriceEUR"] = "soon"
    energinet.mishaps = [None, "429", "429", "429", "cut"]
    with Serving(None, url, *options) as service:
        service.ready()
        eventually(lambda: prices(service).keys() == set(days) - {days[-30]})
        assert feed_state(service) == ["failing"] and "SpotPriceEUR" in service.get("/api/v1/lacks")[1]
        energinet.quarters["DK1", days[-30]]["SpotPriceEUR"] = 50
        eventually(lambda: prices(service) == energinet.prices() and feed_state(service) == ["live"])
    assert energinet.impatient == 0
    assert all(at(each.query["start"] + "Z") <= days[-1] + QUARTER - 24 * HOUR for each in energinet.asked)


@pytest.mark.parametrize(("rules", "used"), [("published", "the published one"), ("denmark-2025", "ours")])
def test_the_page_says_whether_our_price_is_the_operators(recent, tmp_path, url, rules, used):
    energinet, days, options = recent
    (tmp_path / "market.toml").write_text(f'[areas.DK1]\ntimezone = "Europe/Copenhagen"\nrules = "{rules}"\n')
    with (
        Serving(tmp_path / "market.toml", url, *options) as service,
        chromium() as browser,
        watched_tab(browser, service.url) as tab,
    ):
        tab.goto(f"{service.ready().url}/#day={days[-1].astimezone(DANISH).date()}")
        card = tab.locator(".agreement")
        expect(card).to_contain_text("Our price agrees with the operator's")
        expect(card).to_contain_text(f"computed under denmark-2025. The amounts here use {used}.")
        energinet.quarters["DK1", days[-1]] = short_at(Decimal(100)) | {"ImbalancePriceEUR": Decimal("100.01")}
        expect(card).to_contain_text("Our price differs")
        assert card.locator("td").all_inner_texts()[1:] == ["both", "100.00", "100.01", "-0.01"]


@pytest.mark.parametrize(
    ("market", "options", "said"),
    [
        ('[areas.DK2]\nrules = "denmark-2025"', (), "--follow: 'DK1' is not an area of this market"),
        (MARKET + 'currency = "DKK"', (), "settles DK1 in DKK, but its prices are in EUR"),
        (MARKET, ("--follow-from", "soon"), "--follow-from: 'soon' is not an ISO 8601 time"),
        (MARKET, ("--follow-from", "2099-01-01"), "has not come yet"),
        (MARKET, ("--source", "entsoe"), "GRIDSETTLE_ENTSOE_"),
    ],
)
def test_a_wrong_start_is_refused_before_a_store_is_made(stand_in, tmp_path, url, market, options, said):
    stand_in(Energinet())
    (tmp_path / "market.toml").write_text(market)
    done = invoke("serve", "--market", tmp_path, "--store", url, *QUICK, *options)
    assert (done.exit_code, said in done.stderr, (tmp_path / "store.db").exists()) == (2, True, False), done.stderr


def test_an_area_that_was_turned_away_comes_back_when_it_may(recent, url):
    energinet, days, _ = recent
    energinet.mishaps = [None, Reply(429, "", (("Retry-After", 11),))]
    options = ("--follow", "DK1", "--follow", "DK2", "--follow-from", stamp(days[-4]), "--poll", 3600)
    with Serving(None, url, *options) as service:
        service.ready()
        eventually(lambda: [len(items(service, f"prices?area={area}")) for area in ("DK1", "DK2")] == [4, 4])
    assert [each.status for each in energinet.asked] == [200, 429, 200]
    assert energinet.asked[2].at - energinet.asked[1].at >= 11
