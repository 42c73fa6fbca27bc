"""`fetch`, `cost` and `verify` against the stand-in for Energinet."""

import asyncio
import json
from decimal import Decimal

import pytest

import gridsettle
from tests.markets.denmark.stand_in import Energinet, half_published, short_at
from tests.rigs.live import invoke
from tests.rigs.stand_in import (
    DAY,
    HOUR,
    QUARTER,
    Reply,
    at,
    fetch,
    now_rounded,
    price_at,
    replayed,
    rough_weather,
    stamp,
    starts,
)

AUTUMN = starts("2025-10-24T22:00Z", "2025-10-27T23:00Z")


def spans_asked(energinet):
    spans = [(each.query["start"], each.query["end"]) for each in energinet.asked]
    energinet.asked.clear()
    return spans


def test_the_prices_come_through_a_clock_change_and_rough_weather(stand_in, tmp_path):
    energinet = stand_in(Energinet(AUTUMN))
    energinet.quarters["DK1", AUTUMN[7]] = short_at(Decimal("12.345678"))
    energinet.mishaps = rough_weather()
    done = fetch("DK1", "2025-10-25", "2025-10-28", tmp_path / "dk")
    assert (done.exit_code, [each.status for each in energinet.asked]) == (0, [429, 503, 200, 200]), done.output
    assert replayed(tmp_path / "dk") == energinet.prices() and len(AUTUMN) == 96 + 100 + 96
    assert energinet.impatient == 0 and energinet.asked[0].headers["User-Agent"].startswith("gridsettle/")
    assert "Source: Energinet" in (tmp_path / "dk/CREDITS.md").read_text() and "100%" in done.stderr
    (reply,) = (tmp_path / "dk").glob("DK1*")
    assert reply.read_text() == energinet.answer("/dataset/ImbalancePrice", energinet.asked[-1].query, {}).body


def test_several_areas_keep_to_the_rate(stand_in, tmp_path):
    energinet = stand_in(Energinet(AUTUMN))
    energinet.rate = 1, 1
    done = invoke("fetch", "dk1", "DK2", "--from", "2025-10-25", "--to", "2025-10-28", "--out", tmp_path / "dk")
    assert (done.exit_code, energinet.impatient) == (0, 0)
    assert sorted(path.name[:3] for path in (tmp_path / "dk").glob("DK*")) == ["DK1", "DK2"]


def test_the_change_from_hours_to_quarters_leaves_no_gap(stand_in, tmp_path):
    energinet, expected = stand_in(Energinet(starts("2025-03-04T11:15Z", "2025-03-04T23:00Z"))), {}
    for hour in starts("2025-03-03T23:00Z", "2025-03-04T12:00Z", HOUR):
        price = price_at(hour, 2)
        regulating = {"BalancingPowerPriceUpEUR": price, "BalancingPowerPriceDownEUR": Decimal(40)}
        energinet.rows["RegulatingBalancePowerdata"]["DK1", hour] = {"ImbalancePriceEUR": price} | regulating
        energinet.rows["Elspotprices"]["DK1", hour] = {"SpotPriceEUR": Decimal(40)}
        expected |= dict.fromkeys(starts(hour, hour + HOUR), price)
    assert fetch("DK1", "2025-03-04", "2025-03-05", tmp_path / "dk").exit_code == 0
    assert replayed(tmp_path / "dk") == expected | energinet.prices()
    assert list(replayed(tmp_path / "dk", "day_ahead_price").values()) == [40] * 49 + [50] * 47
    energinet.asked.clear()
    assert (fetch("DK1", "2025-03-04", "2025-03-05", tmp_path / "dk").exit_code, energinet.asked) == (0, [])


def test_run_again_it_asks_only_for_what_is_lacking(stand_in, tmp_path):
    energinet, out = stand_in(Energinet(AUTUMN)), tmp_path / "dk"
    fetch("DK1", "2025-10-26", "2025-10-27", out)
    assert spans_asked(energinet) == [("2025-10-25T22:00", "2025-10-26T23:00")]
    assert (fetch("DK1", "2025-10-26", "2025-10-27", out).exit_code, spans_asked(energinet)) == (0, [])
    fetch("DK1", "2025-10-25", "2025-10-28", out)
    assert spans_asked(energinet) == [
        ("2025-10-24T22:00", "2025-10-25T22:00"),
        ("2025-10-26T23:00", "2025-10-27T23:00"),
    ]
    min(out.glob("DK1*")).unlink()
    fetch("DK1", "2025-10-25", "2025-10-28", out)
    assert spans_asked(energinet) == [("2025-10-24T22:00", "2025-10-25T22:00")]
    (out / ".fetched.json").write_text("{")
    energinet.quarters["DK1", AUTUMN[100]] = short_at(Decimal(7))
    fetch("DK1", "2025-10-26T12:00", "2025-10-26T13:00", out)
    assert replayed(out) == energinet.prices()


def test_a_recent_row_is_asked_for_again_and_its_revision_replaces_it(stand_in, tmp_path):
    recent = starts(now_rounded() - 20 * DAY, now_rounded())
    energinet, out, ends = stand_in(Energinet(recent)), tmp_path / "dk", (stamp(recent[0]), stamp(recent[-1]))
    del energinet.quarters["DK1", recent[-1]]
    fetch("DK1", *ends, out)
    energinet.quarters["DK1", recent[-200]] = short_at(Decimal("999.99"))
    energinet.asked.clear()
    assert fetch("DK1", *ends, out).exit_code == 0
    ((since, _),) = spans_asked(energinet)
    assert 6 * DAY < recent[-1] - at(since + "Z") < 9 * DAY
    assert replayed(out) == energinet.prices()


def test_a_half_published_row_waits_and_is_asked_for_again(stand_in, tmp_path):
    energinet, out = stand_in(Energinet(AUTUMN)), tmp_path / "dk"
    whole = energinet.quarters["DK1", AUTUMN[50]]
    energinet.quarters["DK1", AUTUMN[50]] = half_published(whole)
    done = fetch("DK1", "2025-10-25", "2025-10-28", out)
    assert done.exit_code == 3 and f"no price for 1 period, first from {stamp(AUTUMN[50])}" in done.stdout
    assert replayed(out, status=3) == energinet.prices()
    energinet.quarters["DK1", AUTUMN[50]] = whole
    assert fetch("DK1", "2025-10-25", "2025-10-28", out).exit_code == 0
    assert replayed(out) == energinet.prices()


@pytest.mark.parametrize("gone", [slice(0, 1), slice(1, 95), slice(10, None), slice(None)])
def test_a_reply_with_fewer_rows_takes_nothing_away_and_holds_up_no_other(stand_in, tmp_path, gone):
    recent = starts(now_rounded() - 2 * DAY, now_rounded())
    energinet, out = stand_in(Energinet(recent, ["DK1"])), tmp_path / "dk"
    fetch("DK1", stamp(recent[0]), stamp(recent[96]), out)
    before = energinet.prices()
    for start in recent[:96][gone]:
        del energinet.quarters["DK1", start]
    done = fetch("DK1", stamp(recent[0]), stamp(recent[-1] + QUARTER), out)
    assert (done.exit_code, "stays as it is" in done.stderr) == ((0, False) if gone == slice(None) else (3, True))
    assert replayed(out) == before


def test_a_gap_that_stays_gets_a_reply_of_its_own(stand_in, tmp_path):
    month = starts("2026-01-31T23:00Z", "2026-02-28T23:00Z")
    energinet, out = stand_in(Energinet(month, ["DK1"])), tmp_path / "dk"
    del energinet.quarters["DK1", at("2026-02-10T12:00Z")]
    for _ in range(3):
        energinet.asked.clear()
        assert fetch("DK1", "2026-02-01", "2026-03-01", out).exit_code == 3
    assert (spans_asked(energinet), replayed(out)) == (
        [("2026-02-09T23:00", "2026-02-10T23:00")],
        energinet.prices(),
    )


def test_a_wait_that_one_area_meets_holds_for_the_next(stand_in, tmp_path):
    energinet = stand_in(Energinet(AUTUMN))
    energinet.mishaps = [Reply(429, "", (("Retry-After", 3600),))]
    done = invoke("fetch", "DK1", "DK2", "--from", "2025-10-25", "--to", "2025-10-28", "--out", tmp_path / "dk")
    assert (done.exit_code, len(energinet.asked)) == (2, 1)


@pytest.mark.parametrize(
    ("reply", "said"),
    [
        (Reply(200, "<html><body><h1>Maintenance</h1></body></html>"), "a web page: Maintenance"),
        (Reply(200, '{"total":1,"records":[{"TimeUTC":"2025-10-2'), "cannot be read"),
        (Reply(200, '{"statusCode":500,"message":"Down"}'), "error reply"),
        (Reply(200, ""), "is empty"),
        (Reply(200, "area,start,series,value\nDK1,2025-10-25,published_price_short,1"), "no download of prices"),
        (Reply(400, "Invalid column Nope"), "answers 400: Invalid column Nope"),
        (Reply(429, "", (("Retry-After", 3600),)), "may be asked again in 3600 s"),
    ],
)
def test_what_is_no_data_is_not_kept(stand_in, tmp_path, reply, said):
    stand_in(Energinet(AUTUMN)).outage = reply
    done = fetch("DK1", "2025-10-25", "2025-10-28", tmp_path / "dk")
    assert (done.exit_code, (tmp_path / "dk").exists()) == (2, False)
    assert said in done.stderr.splitlines()[-1] and "Energinet at 127.0.0.1" in done.stderr


def test_a_bad_row_is_named_and_the_others_are_kept(stand_in, tmp_path):
    stand_in(Energinet(AUTUMN)).quarters["DK1", AUTUMN[2]]["ImbalancePriceEUR"] = "soon"
    done = fetch("DK1", "2025-10-25", "2025-10-28", tmp_path / "dk")
    assert done.exit_code == 3 and "its reply, record 3 (ImbalancePriceEUR)" in done.stderr
    assert replayed(tmp_path / "dk").keys() == set(AUTUMN) - {AUTUMN[2]}


@pytest.fixture
def sheet(tmp_path):
    """Long by 1 MWh in each of four periods."""
    rows = "".join(f"{stamp(start)};2,0;3,0\n" for start in AUTUMN[4:8])
    (tmp_path / "park.csv").write_text(f"Time;Sold (MWh);Made (MWh)\n{rows}")
    return tmp_path / "park.csv"


def test_cost_fetches_its_prices_says_so_and_keeps_them(stand_in, sheet):
    energinet = stand_in(Energinet(AUTUMN))
    options = ("--sold", "Sold", "--produced", "Made", "--area", "DK1", "--json", "--read", "missing=50")
    first = invoke("cost", sheet, *options)
    amount = sum(energinet.prices()[start] for start in AUTUMN[4:8])
    assert (json.loads(first.stdout)["amount"], json.loads(first.stdout)["cost"]) == (
        str(amount),
        str(200 - amount),
    )
    assert "fetched from Energinet (127.0.0.1)" in first.stderr and len(energinet.asked) == 1
    assert (invoke("cost", sheet, *options).stdout, len(energinet.asked)) == (first.stdout, 1)

    async def in_a_notebook():
        return gridsettle.cost(sheet, sold="Sold", produced="Made", area="DK2")

    with pytest.warns(UserWarning, match="fetched from Energinet"):
        assert asyncio.run(in_a_notebook()).amount == amount + 4


def test_cost_fetches_for_a_brps_tables_too(stand_in, tmp_path):
    energinet = stand_in(Energinet(AUTUMN))
    (tmp_path / "schedules.csv").write_text(f"area,brp,start,kind,mwh\nDK1,a,{stamp(AUTUMN[9])},trade,1\n")
    done = invoke("cost", tmp_path / "schedules.csv", "--area", "DK1", "--json")
    assert json.loads(done.stdout)["amount"] == str(energinet.prices()[AUTUMN[9]])


def test_the_cache_serves_while_the_source_is_down(stand_in):
    recent = starts(now_rounded() - HOUR, now_rounded() - QUARTER)
    energinet, options = stand_in(Energinet(recent)), ("--area", "DK1", "--from", stamp(recent[0]))
    assert "3 of 3 compared periods match" in invoke("verify", *options).stdout
    energinet.outage = Reply(503)
    done = invoke("verify", *options)
    assert "3 of 3 compared" in done.stdout and "answers 503. What the cache has is used" in done.stderr
    assert "no prices of DK2 could be fetched" in invoke("verify", "--area", "DK2", *options[2:]).stderr


def test_nothing_is_fetched_unasked(stand_in, sheet, tmp_path):
    energinet = stand_in(Energinet(AUTUMN))
    fetch("DK1", "2025-10-25", "2025-10-26", tmp_path / "dk")
    energinet.asked.clear()
    columns = ("--sold", "Sold", "--produced", "Made")
    for words, status in [
        (("cost", sheet, *columns), 2),
        (("cost", sheet, *columns, "--area", "A1"), 2),
        (("cost", sheet, tmp_path / "dk", *columns, "--area", "DK1"), 0),
        (("compare", sheet, *columns, "--area", "DK1", "--rules", "published", "--rules", "one-price"), 2),
        (("verify", tmp_path / "dk", "--area", "DK1"), 0),
        (("verify", tmp_path / "dk", "--area", "DK2"), 2),
        (("verify", "--area", "DK1"), 2),
        (("cost", sheet, *columns, "--area", "DK"), 2),
    ]:
        assert (invoke(*words).exit_code, energinet.asked) == (status, []), words
