"""A file or a download that comes again corrects itself."""

import json
import os

import pytest

from tests.rigs import documents as made
from tests.rigs.desk import BIDS, DAY, FILES, MARKET, METERS, NEXT_DAY, PRICES, READINGS, TRADES, desk_at
from tests.rigs.live import Live, messages_of

HOURS = [f"m2,2025-06-02T{hour:02}:00Z,60,{hour}" for hour in range(24)]
SECOND_METER = (METERS + ",valid_to", "m2,A,B2,consumption,2025-06-03T00:00Z")
TRADE = "A,B1,trade,Nordpool,2025-06-02T00:00Z,1440,24"
on_sqlite = pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)


def test_an_edit_of_any_table_is_a_revision(desk):
    bid = "A,b,2025-06-02T00:00Z,60,up,1,{},P"
    desk.put(more=SECOND_METER, hours=(READINGS, *HOURS), trades=(TRADES, TRADE), bids=(BIDS, bid.format(90)))
    first = desk.bill(*DAY)
    desk.put(
        meters=(METERS, "m1,A,B3,production"),
        hours=(READINGS, *HOURS[:5], "m2,2025-06-02T05:00Z,60,500", *HOURS[6:]),
        readings=(READINGS, "m1,2025-06-02T00:00Z,720,1", "m1,2025-06-02T12:00Z,2160,72"),
        trades=(TRADES, TRADE.replace(",24", ",48")),
        bids=(BIDS, bid.format(95)),
        prices=(PRICES, "A,day_ahead_price,2025-06-02T00:00Z,2880,51"),
    )
    assert (desk.lacks(), desk.command("rejected")) == ([], "No rejected messages.\n")
    desk.assert_as_replay()
    assert desk.bill(*DAY) != first


def test_a_mended_name_is_not_counted_twice_in_silence(desk, caplog):
    desk.put(trades=(TRADES, TRADE.replace("pool", "pol")))
    desk.put(trades=(TRADES, TRADE))
    assert "trades.csv: 1 row vanished" in caplog.text
    assert "Nordpol" in desk.command("close", *DAY, status=2)
    assert desk.kinds(*NEXT_DAY) == []
    assert "withdrew 1 row" in desk.command("lacks", "--withdraw", desk.lacks()[0]["id"])
    desk.assert_as_replay()
    assert desk.bill(*DAY) == {}


@on_sqlite
@pytest.mark.parametrize("answer", ["put back", "other file", "higher version", "dismiss", "remove"])
def test_a_vanished_row_holds_up_the_close_until_it_is_answered(desk, answer):
    desk.put(more=SECOND_METER, hours=(READINGS, *HOURS))
    desk.put(hours=(READINGS, *HOURS[:5], "m2,2025-06-02T05:00Z,60,", *HOURS[6:]))
    assert (desk.kinds(*DAY), desk.kinds("--from", "2025-06-02T06:00")) == (["vanished"], [])
    {
        "put back": lambda: desk.put(hours=(READINGS, *HOURS)),
        "other file": lambda: desk.put(other=(READINGS, HOURS[5])),
        "higher version": lambda: desk.put(other=(READINGS + ",version", HOURS[5] + ",2")),
        "dismiss": lambda: desk.command("lacks", "--dismiss", "vanished", "--reason", "it stands"),
        "remove": lambda: desk.remove("hours"),
    }[answer]()
    assert desk.bill(*DAY) == {"B1": 1200, "B2": 50 * sum(range(24))}


@on_sqlite
def test_a_file_that_moves_on_or_is_removed_takes_nothing_back_and_can_still_correct(desk):
    header, first, second = FILES["readings"]
    desk.put(readings=(header, second))
    desk.remove("meters")
    assert desk.bill(*DAY) == {"B1": 1200}
    desk.remove("readings")
    desk.put(renamed=(header, first.replace(",24", ",48")))
    assert desk.bill(*DAY) == {"B1": 2400}


@on_sqlite
def test_a_last_row_whose_value_is_blanked_has_vanished(desk):
    desk.put(readings=(*FILES["readings"][:2], "m1,2025-06-03T00:00Z,1440,"))
    assert (desk.kinds(*DAY), desk.kinds(*NEXT_DAY)) == ([], ["vanished"])


@on_sqlite
def test_a_file_that_loses_its_last_rows_says_so(desk, caplog):
    desk.put(readings=FILES["readings"][:2])
    assert "readings.csv no longer has its rows from 2025-06-03T00:00:00Z on" in caplog.text


def test_two_files_that_disagree_are_a_conflict_until_they_agree(desk):
    desk.put(one=(TRADES, TRADE), two=(TRADES, TRADE))
    desk.put(two=(TRADES, changed := TRADE.replace(",24", ",12")))
    assert "two.csv, row 2: conflict" in desk.command("close", *DAY, status=2)
    desk.put(one=(TRADES, changed))
    assert desk.bill(*DAY) == {"B1": 600}
    desk.put(one=(TRADES, TRADE))
    assert desk.kinds() == ["rejection"]
    desk.remove("two")
    assert desk.bill(*DAY) == {}


@on_sqlite
def test_a_file_with_versions_must_raise_them(desk):
    desk.put(trades=(TRADES + ",version", TRADE + ",1"))
    desk.put(trades=(TRADES + ",version", TRADE.replace(",24", ",12,1")))
    assert desk.kinds() == ["rejection"]
    desk.put(trades=(TRADES + ",version", TRADE.replace(",24", ",12,2")))
    assert desk.bill(*DAY) == {"B1": 600}


def test_local_times_are_read_as_in_a_replay_whichever_file_comes_first(store_url, tmp_path):
    zones = {"A": "Europe/Copenhagen", "B": "Europe/Helsinki"}
    market = "".join(MARKET.replace("A]", f"{area}]") + f'timezone = "{zone}"\n' for area, zone in zones.items())
    with desk_at(store_url, tmp_path) as desk:
        desk.start(market)
        desk.put(
            readings=(
                "meter,start,mwh",
                *(f"m1,2025-10-26 0{hour}:00,{n}" for n, hour in enumerate([1, 2, 2, 3], 1)),
            ),
            prices=(PRICES, "A,day_ahead_price,2025-10-25T23:00Z,240,50"),
        )
        assert "until a meter row gives the area's clock" in desk.lacks("--area", "A")[0]["text"]
        desk.put(meters=FILES["meters"])
        desk.assert_as_replay()
        assert desk.bill("--area", "A", "--from", "2025-10-25T23:00Z", "--to", "2025-10-26T03:00Z") == {"B1": 500}


@on_sqlite
def test_a_mapping_that_comes_late_or_changes_has_its_files_read_again(desk):
    mapping = '[[readings]]\ncolumns = {{start = "From", {} = "Use"}}\nfixed = {{meter = "m2"}}\nminutes = 1440'
    desk.put(more=SECOND_METER, plant=("From;Use", "2025-06-02T00:00Z;24000"))
    assert desk.kinds(*DAY) == ["file", "readings"]
    for unit, owed in (("mwh", 1_200_000), ("kwh", 1200)):
        desk.put(**{"plant.mapping.toml": [mapping.format(unit)]})
        assert desk.bill(*DAY)["B2"] == owed


def download(path, price, seconds):
    path.parent.mkdir(exist_ok=True)
    (path.parent / "market.toml").write_text('[areas.DK1]\nrules = "published"\ntimezone = "Europe/Copenhagen"\n')
    path.write_text(made.a85([(n, price, of) for n in range(1, 5) for of in ("A04", "A05")]))
    os.utime(path, (seconds, seconds))
    return path.parent


@pytest.mark.parametrize("order", [(0, 1, 0), (1, 0, 1)])
def test_a_later_download_corrects_an_earlier_one_in_any_order(store_url, tmp_path, order):
    folders = [download(tmp_path / str(price) / "a85.xml", price, 1_700_000_000 + price) for price in (30, 80)]
    with Live(store_url, folders[0] / "market.toml") as live:
        live.take_all(message for number in order for message in messages_of(folders[number]))
        live.settle()
        assert {message["price_short"] for message in live.published("prices")} == {"80.00"}
        assert live.published("rejected") == []
        (_, payload), *_ = messages_of(folders[1])
        assert (
            live.take("market_data", json.loads(payload) | {"source": "other", "value": 1}).rejected.total() == 1
        )


@on_sqlite
def test_a_download_under_a_new_name_corrects_the_old_one_in_the_inbox(store_url, tmp_path):
    with desk_at(store_url, tmp_path) as desk:
        for name, price in (("a85.xml", 30), ("a85 (1).xml", 80), ("a85 (1).xml", 90)):
            download(desk.inbox / name, price, 1_700_000_000 + price)
            desk.start()
        desk.command("export", "--out", tmp_path / "out")
        assert {row["price_short"] for row in made.rows_of(tmp_path / "out" / "prices.csv")} == {"90.00"}


@on_sqlite
def test_a_first_row_that_moves_within_its_day_draws_a_warning_and_a_new_day_does_not(desk, caplog):
    bid = "A,b,2025-06-0{}:00Z,60,up,1,90,P"
    for start, is_warned in (("2T10", False), ("2T11", True), ("3T11", False)):
        caplog.clear()
        desk.put(bids=(BIDS, bid.format(start)))
        assert ("no longer has its rows" in caplog.text) == is_warned


@on_sqlite
def test_a_withdrawal_does_not_bring_back_an_older_version_in_silence(desk):
    header, other = TRADES + ",version", TRADE.replace("Nordpool", "other").replace(",24", ",0,1")
    for rows in ([TRADE + ",1"], [TRADE.replace(",24", ",12,2")], []):
        desk.put(trades=(header, other, *rows))
    for _ in ("version 2", "version 1"):
        assert desk.kinds() == ["vanished"]
        desk.command("lacks", "--withdraw", "vanished")
    assert desk.bill(*DAY) == {"B1": 1200}


@on_sqlite
def test_an_edit_that_a_removed_file_outranks_says_so(desk, caplog):
    desk.put(trades=(TRADES, TRADE), fix=(TRADES + ",version", TRADE + ",2"))
    desk.remove("fix")
    desk.put(trades=(TRADES, TRADE.replace(",24", ",12")))
    assert "trades.csv: 1 row outranked" in caplog.text


@on_sqlite
def test_a_removed_file_s_long_row_is_not_taken_back_by_a_short_one(desk):
    desk.put(contract=(TRADES, TRADE.replace("1440,24", "2880,48")))
    desk.remove("contract")
    desk.put(hour=(TRADES, "A,B1,trade,Nordpool,2025-06-03T05:00Z,60,7"))
    assert (desk.bill(*DAY), desk.kinds(*NEXT_DAY)) == ({}, ["rejection"])


@on_sqlite
def test_a_row_that_moves_to_another_file_with_a_new_value_is_taken(desk):
    other = TRADE.replace("Nordpool", "other").replace(",24", ",0")
    desk.put(one=(TRADES, TRADE, other), two=(TRADES, TRADE.replace(",24", ",12")))
    desk.put(one=(TRADES, other))
    assert desk.bill(*DAY) == {"B1": 600}


def test_a_meter_that_is_moved_to_another_clock_has_its_local_times_read_again(store_url, tmp_path):
    zones = {"A": "Europe/London", "B": "Europe/Helsinki"}
    market = "".join(MARKET.replace("A]", f"{area}]") + f'timezone = "{zone}"\n' for area, zone in zones.items())
    with desk_at(store_url, tmp_path) as desk:
        desk.save(
            meters=FILES["meters"], readings=("meter,start,mwh", *(f"m1,2025-06-02 0{n}:00,{n}" for n in range(4)))
        )
        desk.start(market)
        desk.put(
            meters=(METERS, "m1,B,B1,consumption"), prices=(PRICES, "B,day_ahead_price,2025-06-01T21:00Z,360,5")
        )
        desk.assert_as_replay()


def test_after_a_purge_only_what_would_change_it_is_refused(desk):
    desk.put(meters=(*FILES["meters"], "m2,A,B2,consumption"), more=(READINGS, "m2,2025-06-02T00:00Z,2880,0"))
    desk.bill(*DAY)
    desk.run(desk.service.purge(2**31))
    desk.put(prices=(*FILES["prices"], "A,day_ahead_price,2025-06-04T00:00Z,60,50"))
    desk.put(meters=(METERS + ",valid_to", "m1,A,B1,consumption,2025-07-01", "m2,A,B2,consumption,"))
    assert desk.kinds(*NEXT_DAY) == []
    desk.put(meters=(METERS + ",valid_to", "m1,A,B1,consumption,2025-07-01"))
    assert "reaches into a purged day" in desk.command("lacks", "--withdraw", "vanished", status=2)
    assert desk.kinds(*NEXT_DAY) == ["vanished"]
    assert " 0 differences" in desk.command("audit")
