"""Grid areas in a store: facts in awkward orders, changes of the market, and what holds up a close."""

from decimal import Decimal

import pytest

from gridsettle.live.intake import warn_once
from gridsettle.model.periods import Span, moment_of
from gridsettle.model.records import GRID_KINDS, SUPPLIERS
from gridsettle.store import records
from tests.rigs.desk import desk_at
from tests.rigs.grid import HOUR, METERS, QUARTERS, TWO_GRID_AREAS, changed
from tests.rigs.live import Live, assert_export_equals_replay, invoke, messages_of
from tests.rigs.results import assert_matches

MARKET = (TWO_GRID_AREAS / "market.toml").read_text()
HOURLY = '[areas.A2]\ntimezone = "UTC"\nrules = "one-price"\nperiod_minutes = 60\n'
LAST_READING = ["meter,start,kwh", f"b-north,{QUARTERS[3]},79"]
# T is a grid area of its own, in the hourly area.
IN_T = {
    "more": [METERS, "plant,A2,C,production,T,,,,,", "loss-t,A2,C,loss,T,,,,,"],
    "plant": ["meter,start,minutes,kwh", f"plant,{QUARTERS[0]},60,410"],
    "prices": ["area,start,minutes,series,value", f"A2,{QUARTERS[0]},60,day_ahead_price,1000"],
}


@pytest.fixture
def desk(store_url, tmp_path):
    with desk_at(store_url, tmp_path) as opened:
        changed(opened.inbox)
        opened.start()
        opened.put()
        yield opened


def stored(desk, statement):
    return desk.service.store.read(lambda tx: tx.rows(statement))


@pytest.mark.parametrize("row_comes_first", [True, False])
def test_a_reading_for_a_loss_meter_is_rejected_and_kept(row_comes_first, store_url, tmp_path):
    reading = {"meter": "loss-south", "start": QUARTERS[0], "minutes": 15, "wh": [5000], "version": 1}
    with Live(store_url, TWO_GRID_AREAS / "market.toml") as live:
        messages = messages_of(TWO_GRID_AREAS)
        live.take_all(messages if row_comes_first else [])
        live.take("readings", reading)
        live.take_all(messages)
        live.settle()
        (rejected,) = live.published("rejected")
        assert "'loss-south' is a loss or correction meter" in rejected["reason"]
        assert '"wh":[5000]' in rejected["payload"].replace(" ", "")
        assert_matches(
            assert_export_equals_replay(store_url, TWO_GRID_AREAS, tmp_path), TWO_GRID_AREAS / "expected"
        )
        assert "rejection" not in invoke("lacks", "--store", store_url).output

        row = {"meter": "loss-south", "area": "A1", "brp": "B", "kind": "consumption", "grid_area": "S"}
        live.take("meters", row | {"version": 2})
        live.settle()
        losses = [m["loss_mwh"] for m in live.published("grid_areas") if m["id"] == f"A1/{QUARTERS[0]}/S"]
        assert losses == ["0.002000", "-0.003000"]


def test_a_rejected_exchange_meter_holds_up_every_area(store_url, tmp_path):
    (market := tmp_path / "market.toml").write_text(MARKET + HOURLY)
    with Live(store_url, market) as live:
        live.take("meters", {"meter": "x", "area": "A2", "kind": "exchange", "from_grid_area": "N"})
        assert live.published("rejected")[0]["reason"].startswith("to_grid_area: is missing")
    assert "a rejected message of meters" in invoke("lacks", "--store", store_url, "--area", "A1").output


def test_a_meter_changes_its_grid_area_and_supplier_after_the_close(desk):
    desk.put(late=LAST_READING)
    assert desk.bill(*HOUR) == {"A": Decimal("-8.3"), "B": Decimal("47.7"), "L": Decimal("0.6")}
    with desk.service.store.reading() as tx:
        assert {each.status for kind in GRID_KINDS for each in records.latest(tx, kind, "A1", Span())} == {"final"}
    desk.put(moved=[METERS, f"b-south,A1,B,consumption,N,homes,,,{QUARTERS[3]},"])
    desk.assert_as_replay()
    # North's loss of 1 becomes -39, which is A's, and South's of 0 becomes 40.
    assert desk.bill(*HOUR) == {"A": Decimal("-12.2"), "B": Decimal("47.7"), "L": Decimal("4.5")}
    latest = desk.service.store.read(lambda tx: records.latest(tx, SUPPLIERS, "A1", Span()))
    assert [(each.row[1], each.number) for each in latest if each.withdrawn] == [(moment_of(QUARTERS[3]), 4)]


def test_an_exchange_reading_holds_up_the_close_where_nobody_bears_the_loss(desk):
    rows = [METERS, "x,A1,,exchange,,,T,W,,", "w,A1,B,consumption,W,,,,,"]
    desk.put(late=LAST_READING, more=rows, west=["meter,start,minutes,kwh", f"w,{QUARTERS[0]},60,4"])
    assert [item["text"][:41] for item in desk.lacks(*HOUR)] == ["4 readings missing in the grid area 'W' o"]


def test_estimates_fill_in_exchange_meters_and_not_bearers(desk):
    next_day = ("--from", "2025-06-03T00:00Z", "--to", "2025-06-03T00:15Z")
    desk.put(prices=["area,start,series,value", "A1,2025-06-03T00:00Z,day_ahead_price,100"])
    desk.command("estimate", *next_day)
    assert desk.lacks(*next_day) == []
    statement = "SELECT consumption_wh, estimated_meters FROM settlements WHERE brp = 'L' ORDER BY start DESC"
    assert stored(desk, statement)[0] == (5000, 6)


def test_a_new_area_with_longer_periods_gets_the_exchange_that_was_read_before(desk):
    desk.start(MARKET + HOURLY)
    desk.put(**IN_T)
    assert stored(desk, "SELECT net_import_wh, loss_wh FROM grid_areas WHERE area = 'A2'") == [(-400_000, 10_000)]
    desk.put(corrected=["meter,start,kwh,version", f"t-to-n,{QUARTERS[1]},104,2"])
    assert stored(desk, "SELECT amount_cents FROM settlements WHERE area = 'A2'") == [(40_400,)]
    desk.assert_as_replay()


def test_an_area_that_goes_and_comes_back_counts_an_exchange_once(desk):
    for market in (MARKET + HOURLY, MARKET, MARKET + HOURLY):
        desk.start(market, restate=True)
    desk.put(**IN_T)
    desk.assert_as_replay()


def test_a_border_stays_right_when_one_side_changes_its_periods(store_url, tmp_path):
    folder = changed(tmp_path / "in", **IN_T)
    (market := folder / "market.toml").write_text(MARKET + HOURLY.replace("60", "15"))
    with Live(store_url, market, now_ms=lambda: moment_of(QUARTERS[0]) * 1000) as live:
        live.take_all(messages_of(folder))
    market.write_text(MARKET + HOURLY.replace("60", "{ 2025-01-01 = 15, 2025-06-02 = 60 }"))
    with Live(store_url, market) as live:
        live.settle()
    assert_export_equals_replay(store_url, folder, tmp_path)
    assert invoke("audit", "--store", store_url).exit_code == 0


@pytest.mark.parametrize(
    ("listed_in", "validity", "kwh"),
    [("A1", f"{QUARTERS[2]},", 50), ("A1", f",{QUARTERS[2]}", 50), ("A2", f",{QUARTERS[2]}", 100)],
)
def test_both_ends_count_the_same_of_an_exchange_that_begins_or_ends_within_an_hour(
    listed_in, validity, kwh, desk
):
    desk.start(MARKET + HOURLY)
    header = "meter,area,kind,from_grid_area,to_grid_area,valid_from,valid_to"
    desk.put(**IN_T, w=[METERS, "loss-w,A1,L,loss,W,,,,,"], x=[header, f"x,{listed_in},exchange,T,W,{validity}"])
    desk.put(flow=["meter,start,minutes,kwh", f"x,{QUARTERS[0]},60,100"])
    sums = "SELECT sum(net_import_wh) FROM grid_areas WHERE grid_area IN ('T', 'W') GROUP BY area ORDER BY area"
    assert stored(desk, sums) == [(kwh * 1000,), (-400_000 - kwh * 1000,)]
    desk.assert_as_replay()


def test_the_area_that_lists_an_exchange_marks_and_estimates_it_for_the_other_end(desk):
    desk.start(MARKET.replace("[areas.A1]", '[areas.A1]\nrequire_complete = ["readings", "schedules"]') + HOURLY)
    desk.put(**IN_T)
    (item,) = desk.lacks(*HOUR, "--area", "A2")
    assert item["text"] == "in the neighbouring area A1: readings not marked complete"
    desk.command("lacks", *HOUR, "--area", "A2", "--dismiss", item["id"], "--reason", "by telephone")
    desk.command("close", *HOUR, "--area", "A2")

    desk.put(next=["area,start,minutes,series,value", "A2,2025-06-02T01:00Z,60,day_ahead_price,1"])
    said = desk.command("lacks", "--from", HOUR[3], "--to", "2025-06-02T02:00Z", "--area", "A2", status=3)
    assert "An exchange meter that A1 lists is estimated there." in said


@pytest.mark.parametrize(
    ("row", "warning"),
    [
        ("b-south,A1,B,consumption,", "a meter of 'B' names no grid area, though A1 has a loss to bear"),
        (
            "b-south,A1,B,consumption,s",
            "a meter of 'B' names the grid area 's', which has no exchange and no bearer",
        ),
        ("loss-north,A1,L,loss,n", "a meter of 'L' names the grid area 'n', which has no meter that is read"),
    ],
)
def test_a_forgotten_or_mistyped_grid_area_is_warned_of(desk, caplog, row, warning):
    warn_once.cache_clear()
    desk.put(late=LAST_READING, moved=[METERS, f"{row},,,,{QUARTERS[3]},"])
    assert warning in caplog.text
    assert warning not in desk.command("close", "--from", QUARTERS[0], "--to", QUARTERS[3])
    assert warning in desk.command("close", "--from", QUARTERS[3], "--to", HOUR[3])


def test_a_second_loss_meter_is_logged_and_explained(desk, caplog):
    warn_once.cache_clear()
    desk.put(late=LAST_READING, more=[METERS, "x,A1,B,loss,N,,,,,"])
    assert "periods of A1 wait: the grid area 'N' has 2 loss meters: 'loss-north', 'x'" in caplog.text
    assert "Correct the meter rows." in desk.command("lacks", *HOUR, status=3)
    assert "4 periods waiting" in desk.command("account suppliers", "--brp", "B", status=2)


def test_a_bearer_is_told_whose_readings_it_lacks(desk):
    desk.put()
    items = desk.lacks(*HOUR)
    told = [item["text"].split("'")[1] for item in items if "those of its grid areas" in item["advice"]]
    assert told == ["A", "L"]


def test_purged_days_keep_their_losses_and_suppliers(desk):
    desk.put(late=LAST_READING)
    day = ("--from", "2025-06-02", "--to", "2025-06-03")
    desk.command("lacks", *day, "--dismiss", "gap", "--reason", "only an hour")
    desk.bill(*day)
    desk.run(desk.service.purge(moment_of("2025-06-04T00:00Z")))
    assert stored(desk, "SELECT count(*) FROM readings") == [(0,)]
    desk.put(moved=[METERS, "b-south,A1,B,consumption,N,shops,,,,2"])
    assert "would change who held the meter" in desk.command("rejected")
    assert "-15.30" in desk.command("account suppliers", "--brp", "B")
    assert " 8 grid area balances" in desk.command("audit")


def test_audit_finds_a_wh_that_went_astray(desk):
    assert " 8 grid area balances" in desk.command("audit")
    statement = "UPDATE suppliers SET consumption_wh = consumption_wh + 1 WHERE supplier = 'shops' AND start = ?"
    desk.service.store.write(lambda tx: tx.rows(statement, moment_of(QUARTERS[0])))
    assert (
        f"grid area balance {QUARTERS[0]}/S: the store has {{'taken_by_brps_mwh': '0.040001'}}, "
        "but its net import gives {'taken_by_brps_mwh': '0.040000'}"
    ) in desk.command("audit", status=3)


def test_names_with_slashes_make_different_records(desk):
    desk.put(more=[METERS, "x,A1,b,production,a/b,c,,,,", "y,A1,b,production,a,b/c,,,,"])
    desk.assert_as_replay()
