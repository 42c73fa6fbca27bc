"""Where the data speaks against a default, a replay takes the evidence, waits or warns."""

import warnings
from decimal import Decimal

import pandas as pd
import pytest

import gridsettle
from tests.rigs.downloads import outcome
from tests.rigs.live import invoke

T = "2025-06-02T00:00Z"


@pytest.fixture
def folder(tmp_path):
    def write(market=None, **tables):
        (path := tmp_path / "in").mkdir(exist_ok=True)
        for name, lines in tables.items():
            (path / f"{name}.csv").write_text("\n".join(lines) + "\n")
        if market:
            (path / "market.toml").write_text(market)
        return path

    return write


def series(area="A", start=T, **values):
    return ["area,series,start,minutes,value", *(f"{area},{name},{start},15,{v}" for name, v in values.items())]


PRICES = {"day_ahead_price": 50, "up_price": 90, "down_price": 20}


@pytest.mark.parametrize(
    ("evidence", "expected"),
    [
        (PRICES | {"system_imbalance_mw": -5}, ("short", 90)),
        (PRICES | {"system_imbalance_mw": 5}, ("long", 20)),
        (PRICES | {"system_imbalance_mw": 0}, ("balanced", 50)),
        (PRICES | {"system_imbalance_mw": 5, "direction": 1}, ("short", 90)),
        (PRICES | {"system_imbalance_mw": 5, "regulation_state": 2}, ("long", 20)),
        (PRICES | {"regulation_state": 1}, ("short", 90)),
        (PRICES | {"regulation_state": -1}, ("long", 20)),
        (PRICES | {"regulation_state": 0}, ("balanced", 50)),
        (PRICES | {"regulation_state": 2}, "direction"),
        (PRICES, "direction"),
        ({"day_ahead_price": 50, "afrr_up_price": 90}, "direction"),
        ({"day_ahead_price": 50, "activated_up_mw": 9}, "direction"),
        ({"day_ahead_price": 50, "up_price": 50, "down_price": 50, "activated_up_mw": 0}, ("balanced", 50)),
        ({"day_ahead_price": 50}, ("balanced", 50)),
    ],
)
def test_the_direction_comes_from_the_evidence(folder, evidence, expected):
    assert outcome(gridsettle.replay(folder(market_data=series(**evidence)), rules="one-price")) == expected


def test_activations_outrank_the_system_s_imbalance(folder):
    bids = ["area,bid,start,direction,mwh,price", f"A,b,{T},up,1,70"]
    path = folder(market_data=series(system_imbalance_mw=5), activations=bids)
    assert outcome(gridsettle.replay(path, rules="one-price")) == ("short", 70)


def test_published_prices_leave_an_unknown_direction_blank(folder, tmp_path):
    path = folder(market_data=series(regulation_state=2, published_price_short=9, published_price_long=8))
    assert outcome(gridsettle.replay(path, rules="published")) == (None, 9)
    formats = [f"--format={name}" for name in ("csv", "parquet", "xlsx")]
    assert (
        invoke("replay", path, "--rules=published", "--out", tmp_path / "r", "--report", *formats).exit_code == 0
    )
    assert "A,2025-06-02T00:00:00Z,,0.000000" in (tmp_path / "r" / "prices.csv").read_text()
    assert "direction is not known" in invoke("explain", path, "--rules=published", "--start", T).output


def own_files(area, meter="m"):
    """1 MWh at noon on the area's clock. The price is the hour of the day in UTC."""
    prices = [
        f"{area},published_price_{side},2025-06-02T{hour:02}:00Z,60,{hour}"
        for hour in range(8, 14)
        for side in ("short", "long")
    ]
    return {
        f"meters_{area}": ["meter,area,brp,kind", f"{meter},{area},B,production"],
        f"readings_{area}": ["meter,start,minutes,mwh", f"{meter},2025-06-02T12:00,15,1"],
        f"market_data_{area}": ["area,series,start,minutes,value", *prices],
    }


def test_with_no_market_file_each_known_area_keeps_its_own_clock_and_currency(folder, tmp_path):
    path = folder(**own_files("DK1", "a"), **own_files("FI", "b"), **own_files("GB", "c"))
    amounts = gridsettle.replay(path, rules="published").settlements.groupby("area")["amount"].sum()
    assert amounts.to_dict() == {"DK1": 10, "FI": 9, "GB": 11}
    assert "-11.00 GBP" in invoke("replay", path, "--rules=published", "--out", tmp_path / "r").output


def test_a_rule_file_s_own_time_zone_holds(folder, tmp_path):
    (rules := tmp_path / "own.toml").write_text('extends = "published"\ntimezone = "UTC"\n')
    assert gridsettle.replay(folder(**own_files("DK1")), rules=rules).settlements["amount"].sum() == 12


def test_other_rules_do_not_move_an_area_to_utc(folder, tmp_path):
    (tmp_path / "west.toml").write_text('extends = "one-price"\ntimezone = "Europe/Copenhagen"\n')
    path = folder('[areas.West]\nrules = "../west.toml"\n', **own_files("West"))
    assert gridsettle.replay(path, rules="published").settlements["amount"].sum() == 10


def test_a_meter_that_is_read_for_a_part_of_the_period_is_missing_though_that_part_counts(folder):
    path = folder(
        '[areas.A]\nrules = "one-price"\nperiod_minutes = 60\n',
        meters=["meter,area,brp,kind", "part,A,B,consumption", "whole,A,B,consumption"],
        readings=["meter,start,minutes,mwh", f"part,{T},15,10", f"whole,{T},30,1", "whole,2025-06-02T00:30Z,30,1"],
        market_data=["area,series,start,minutes,value", f"A,day_ahead_price,{T},60,50"],
    )
    (record,) = gridsettle.replay(path).settlements.itertuples()
    assert (record.missing_meters, record.consumption_mwh) == (1, Decimal(12))


MARKET = '[areas.A]\nrules = "one-price"\n'
HOURS = [f"2025-06-02T0{hour}:00Z" for hour in range(4)]
QUARTERS = [f"2025-06-02T00:{minute:02}Z" for minute in (0, 15, 30, 45)]
GOOD = {
    "meters": ["meter,area,brp,kind", "m,A,B,production", "n,A,B,production"],
    "readings": ["meter,start,mwh", *(f"m,{start},1" for start in QUARTERS)],
    "market_data": ["area,series,start,minutes,value", f"A,day_ahead_price,{T},240,50"],
}


@pytest.mark.parametrize(
    ("market", "tables", "warning"),
    [
        (MARKET, {}, None),
        (MARKET, {"schedules": ["area,brp,kind,start,mwh"]}, "schedules.csv: holds no row of schedules"),
        (MARKET, {"readings": ["meter,start,mwh", f"m,{T},"]}, "readings.csv: all its values are blank"),
        (MARKET, {"more": series(day_ahaed_price=1)}, "'day_ahaed_price'; did you mean day_ahead_price?"),
        (MARKET, {"more": series(temperature=1)}, "no rule reads the series 'temperature'"),
        (MARKET, {"readings": ["meter,start,mw", *(f"m,{at},4" for at in HOURS)]}, "are 60 minutes apart"),
        (MARKET, {"readings": ["meter,start,minutes,mw", *(f"m,{at},,4" for at in HOURS)]}, "60 minutes apart"),
        (MARKET, {"readings": ["meter,start,minutes,mw", *(f"m,{at},15,4" for at in HOURS)]}, None),
        (MARKET, {"readings": GOOD["readings"] + [f"n,{at},4" for at in HOURS]}, "some of its series are 60"),
        (
            MARKET,
            {"bids": ["area,bid,start,direction,mw,price", *(f"A,b,{at},up,4,9" for at in HOURS)]},
            "bids.csv: its rows are 60 minutes apart",
        ),
        (MARKET.replace("A]", "DK1]").replace("one-price", "published"), own_files("DK1"), "Europe/Copenhagen"),
        (None, own_files("West"), "no market.toml gives area West a timezone"),
    ],
)
def test_a_doubt_is_a_warning_that_leaves_the_exit_status(folder, tmp_path, market, tables, warning):
    path = folder(market, **(GOOD if market == MARKET else {}) | tables)
    done = invoke("replay", path, "--out", tmp_path / "r", *([] if market else ["--rules=published"]))
    assert done.exit_code == 0, done.output
    assert warning in done.stderr if warning else not done.stderr
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gridsettle.replay(path, rules=None if market else "published")
    assert [warning in str(each.message) for each in caught] == [True] * bool(warning)


def test_frames_that_count_for_nobody_or_are_empty_draw_a_warning(folder):
    path = folder(MARKET, market_data=GOOD["market_data"])
    with pytest.warns(UserWarning, match="readings of 1 meter, such as 'm', count for no BRP"):
        gridsettle.replay(path, readings=pd.DataFrame({"meter": ["m"], "start": [T], "wh": [1]}))
    with pytest.warns(UserWarning, match="the schedules frame: is empty"):
        gridsettle.replay(path, schedules=pd.DataFrame())
