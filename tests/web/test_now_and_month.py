"""The period under way and the month, in the API, on the topic and in Chromium."""

import csv
import json
import urllib.error
import urllib.request
from datetime import UTC, datetime

import jsonschema
import pytest
from playwright.sync_api import expect

from gridsettle.model.periods import utc_text
from tests.rigs.browser import NARROW, WIDE, chromium, drawn_charts, fits, watched_tab
from tests.rigs.kafka import read_topic, send
from tests.rigs.live import Live, invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.service import Serving
from tests.rigs.waiting import eventually

OPERATOR, ALDER = "the-operator-s-token", "this-is-alder-s-token"
HOSTILE = '=<b>1+1</b>,"'
MARKET = '[areas.A1]\ntimezone = "Europe/Copenhagen"\nrules = "one-price"\nparameters = {imbalance_fee = 1}\n'
# The first and the last period of a local month, with one on the day of 25 hours.
FINAL, LATER, WAITS, LAST = "2025-09-30T22:00Z", "2025-10-26T01:00Z", "2025-10-26T02:00Z", "2025-10-31T22:45Z"


def facts_of_now():
    """The same for each period of the next hours, so that it does not matter when one ends."""
    first = int(datetime.now(UTC).timestamp()) // 900 * 900
    hours = {"area": "A1", "start": utc_text(first), "minutes": 120}
    return {
        "market_data": [hours | {"series": "day_ahead_price", "value": 80}],
        "activations": [hours | {"bid": "b", "direction": "up", "mwh": 8, "price": 1234}],
        "readings": [{"meter": "m1", "start": hours["start"], "minutes": 120, "mwh": 24}],
    }


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Alder is 2 MWh short at 100 EUR/MWh in each priced period of October, when the day-ahead price is 80."""
    folder = tmp_path_factory.mktemp("month")
    (folder / "market.toml").write_text(MARKET)
    (folder / "tokens.toml").write_text(f'operator = "{OPERATOR}"\n[brps]\nalder = "{ALDER}"\n')
    with Live(url := f"sqlite:///{folder}/s.db", folder / "market.toml") as live:
        for meter, brp in (("m1", "alder"), ("m2", HOSTILE)):
            live.take("meters", {"meter": meter, "area": "A1", "brp": brp, "kind": "consumption"})
        for start in (FINAL, LATER, LAST, "2025-10-31T23:00Z"):
            at = {"area": "A1", "start": start}
            live.take("activations", at | {"bid": "b", "direction": "up", "mwh": 1, "price": 100})
            live.take("market_data", at | {"series": "day_ahead_price", "value": 80})
            live.take("readings", *({"meter": meter, "start": start, "mwh": 2} for meter in ("m1", "m2")))
        live.take("readings", {"meter": "m1", "start": WAITS, "mwh": 2})
        for table, messages in facts_of_now().items():
            live.take(table, *messages)
        live.settle()
    assert invoke("close", "--store", url, "--from", FINAL, "--to", "2025-09-30T22:15Z").exit_code == 0
    with Serving(folder / "market.toml", url, "--tokens", folder / "tokens.toml") as running:
        yield running.ready()


def get(service, path, token):
    request = urllib.request.Request(service.url + path, headers={"Authorization": f"Bearer {token}"})
    with urllib.request.urlopen(request, timeout=30) as response:
        return json.load(response)


def test_a_brps_token_shows_only_its_own(service):
    everyones, own = (get(service, "/api/v1/running", token) for token in (OPERATOR, ALDER))
    described = get(service, "/api/v1/openapi.json", ALDER)["paths"]["/api/v1/running"]["get"]["responses"]["200"]
    jsonschema.validate(everyones, described["content"]["application/json"]["schema"])
    assert [each["brp"] for each in everyones["items"][0]["positions"]] == [HOSTILE, "alder"]
    ((item,),) = own.values()
    assert (item["status"], item["direction"], item["price_short"]) == ("estimate", "short", "1234.00")
    assert [(each["brp"], each["imbalance_mwh"]) for each in item["positions"]] == [("alder", "-3.000000")]
    for view in ("", "&view=month"):
        assert "1+1" not in json.dumps(get(service, f"/page/overview?day=2025-10-26{view}", ALDER))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        get(service, "/api/v1/running?brp=birch", ALDER)


def saved(tab, title):
    with tab.expect_download() as download:
        tab.locator(".card", has=tab.locator("h3", has_text=title)).get_by_role("button", name="CSV").click()
    with download.value.path().open(encoding="utf-8", newline="") as file:
        return download.value.suggested_filename, list(csv.reader(file))


def signed_in(tab, url, token):
    tab.goto(url)
    tab.get_by_label("Token").fill(token)
    tab.get_by_role("button", name="Open").click()


@pytest.mark.parametrize("viewport", [WIDE, NARROW], ids=["wide", "narrow"])
def test_a_brp_sees_this_quarter_hour_and_its_month(service, viewport):
    with chromium() as browser, watched_tab(browser, service.url, viewport=viewport) as tab:
        signed_in(tab, f"{service.url}/#day=2025-10-26", ALDER)
        under_way = tab.locator(".running")
        expect(under_way).to_contain_text("an estimate as of")
        assert [text.split("\n")[0] for text in under_way.locator("dd").all_inner_texts()] == [
            *("short", "1,234.00", "1,234.00", "-3.000000", "100%")
        ]
        assert fits(tab)

        tab.get_by_role("link", name="Month", exact=True).click()
        expect(tab.locator("h1")).to_have_text("alder, October 2025")
        figures = [text.split("\n")[0] for text in tab.locator("main > .tiles dd").all_inner_texts()]
        assert figures == ["-600.00", "6.00", "606.00", "126.00", "202.00"]
        eventually(lambda: drawn_charts(tab) == ["Cost by day", "Imbalance prices"])
        assert under_way.is_visible() and fits(tab)

        name, (head, *days) = saved(tab, "By day")
        assert (name, len(days), head[3]) == ("by-day-A1-alder-2025-10.csv", 31, "Paid to BRP EUR")
        money = ["2.000000", "0.000000", "-200.00", "2.00", "202.00", "42.00", "0"]
        assert days[0] == ["2025-10-01", *money, "95", "preliminary"]
        assert days[25] == ["2025-10-26", *money, "99", "waiting"]
        assert days[1] == ["2025-10-02", *[""] * 6, "0", "96", ""]
        assert saved(tab, "Still lacking")[1][1:] == [
            ["1 period waiting for day_ahead_price", "2025-10-26"],
            ["2,976 periods without any fact", "2025-10-01"],
        ]

        tab.get_by_label("The month after").click()
        expect(tab.locator("h1")).to_have_text("alder, November 2025")
        tab.get_by_role("link", name="2025-11-02").click()
        expect(tab.locator("h1")).to_contain_text("2 November 2025")


def test_the_operator_picks_a_brp_and_names_stay_text_in_a_spreadsheet(service):
    with chromium() as browser, watched_tab(browser, service.url) as tab:
        signed_in(tab, f"{service.url}/#day=2025-10-26&view=month", OPERATOR)
        expect(tab.locator("h1")).to_have_text("A1, October 2025")
        assert [row[0] for row in saved(tab, "BRPs")[1]] == ["BRP", f"'{HOSTILE}", "alder"]
        tab.get_by_text("Positions of the BRPs").click()
        assert saved(tab, "Under way")[1][2] == ["alder", "0.000000", "3.000000", "0.000000", "-3.000000", "100%"]
        tab.get_by_role("link", name=HOSTILE).last.click()
        expect(tab.locator("h1")).to_have_text(f"{HOSTILE}, October 2025")


def test_the_topic_gets_each_change_and_no_record_is_made(tmp_path, url, kafka, prefix, on_kafka):
    (tmp_path / "market.toml").write_text(MARKET)
    schema = json.loads((CHECKOUT / "schemas/running.schema.json").read_text())
    with Serving(tmp_path / "market.toml", url, *on_kafka) as service:
        service.ready()

        def prices():
            records = read_topic(kafka.address, f"{prefix}.running")
            for record in records:
                jsonschema.validate(json.loads(record.value), schema)
            return [(record.key, json.loads(record.value)["price_short"]) for record in records]

        eventually(lambda: prices()[:1] == [(b"A1", None)])
        for table in ("market_data", "activations"):
            send(kafka.address, f"{prefix}.{table.replace('_', '-')}", [("A1", m) for m in facts_of_now()[table]])
        eventually(lambda: prices()[-1] == (b"A1", "1234.00"))
        (item,) = json.loads(service.get("/api/v1/running")[1])["items"]
    assert all(
        json.loads(each.value)["start"] < item["start"] for each in read_topic(kafka.address, f"{prefix}.prices")
    )


def test_positions_that_do_not_fit_in_a_message_are_left_to_the_api(tmp_path, url, kafka, prefix, on_kafka):
    (tmp_path / "market.toml").write_text(MARKET)
    with Serving(tmp_path / "market.toml", url, *on_kafka) as service:
        service.ready()
        meters = ({"meter": f"m{n}", "area": "A1", "brp": f"b{n}", "kind": "consumption"} for n in range(6000))
        send(kafka.address, f"{prefix}.meters", [(each["meter"], each) for each in meters])

        def newest():
            return [json.loads(each.value) for each in read_topic(kafka.address, f"{prefix}.running")[-1:]]

        eventually(lambda: [(each["share_heard"], each["positions"]) for each in newest()] == [("0.000", [])])
        eventually(lambda: len(json.loads(service.get("/api/v1/running")[1])["items"][0]["positions"]) == 6000)
