"""Sheets that would give a wrong figure if they were taken at first sight."""

from datetime import UTC, datetime
from itertools import permutations

import pandas as pd
import pytest

import gridsettle
from tests.rigs.live import invoke
from tests.rigs.sheets import (
    AUTUMN,
    HEADER,
    NOON,
    ROLES,
    SPRING,
    costed,
    figures,
    local,
    offered,
    prices,
    refused,
    save,
    starts,
)

MIDNIGHT = datetime(2025, 6, 1, 22, tzinfo=UTC)
BARE = ("--sold", "Forecast", "--produced", "Actual")
# Of an hour in which 4 MW are lacking, at 100 against 50.
SHORT = (4, "-400.00", "200.00")


@pytest.fixture
def flat(tmp_path):
    return prices(tmp_path / "flat.csv", MIDNIGHT, [100] * 192)


def rows(cells="40,36", first=NOON, count=4):
    return [f"{local(t)},{cells}" for t in starts(first, count)]


def test_every_second_value_missing_is_a_gap_and_not_a_longer_row(tmp_path, flat):
    lines = [f"{local(t)},10,{'' if 4 < n < 20 and n % 2 else 10}" for n, t in enumerate(starts(NOON, 24))]
    sheet = save(tmp_path / "a.csv", "Time,Forecast (MWh),Actual (MWh)", *lines)
    assert figures(costed(sheet, flat, *BARE, status=3)) == (16, "0.00", "0.00")


def test_a_day_of_half_hours_may_precede_quarter_hours(tmp_path, flat):
    times = starts(MIDNIGHT, 48, 30) + starts(MIDNIGHT, 192)[96:]
    sheet = save(tmp_path / "a.csv", HEADER, *(f"{local(t)},40,36" for t in times))
    assert figures(costed(sheet, flat, *BARE)) == (192, "-19200.00", "9600.00")


@pytest.mark.parametrize(
    ("name", "amount"), [("Total", "-800.00"), ("Summe:", "-800.00"), ("Total Wind", "-1600.00")]
)
def test_a_total_of_the_parks_is_no_park(tmp_path, flat, name, amount):
    lines = (*rows("40,36,North"), *rows("40,36,South"), *rows(f"80,72,{name}"))
    answer = costed(save(tmp_path / "a.csv", f"{HEADER},Park", *lines), flat, *ROLES)
    assert (answer["amount"], "a total of the parks" in answer["said"]) == (amount, amount == "-800.00")


def test_a_total_that_alone_has_the_trades_counts(tmp_path, flat):
    trades = save(tmp_path / "total.csv", "Time,Forecast (MW)", *rows("40"))
    meters = save(tmp_path / "a.csv", "Time,Actual (MW),Site", *rows("20,North"), *rows("16,South"))
    assert figures(costed(trades, meters, flat, *ROLES)) == SHORT


def test_the_size_of_a_park_is_not_the_unit(tmp_path, flat):
    sheet = save(tmp_path / "a.csv", "Park North 50 MW", "Time,Forecast,Actual", *rows())
    assert "no unit is named" in refused(sheet, flat, *BARE)


@pytest.mark.parametrize("other", ["kW", "GW"])
def test_a_unit_that_changes_far_down(tmp_path, flat, other):
    lines = (*rows("40,36,MW", count=400), *rows(f"40,36,{other}", starts(NOON, 401)[-1]))
    said = refused(save(tmp_path / "a.csv", "Time,Forecast,Actual,Unit", *lines), flat, *BARE, "--unit", "mw")
    assert f"row 402, Unit: '{other}', where other rows have 'MW'" in said


@pytest.mark.parametrize("unit", ["GW", "GWh", "%", "MVA"])
def test_a_unit_that_is_not_read_is_not_replaced(tmp_path, flat, unit):
    sheet = save(tmp_path / "a.csv", f"Time,Forecast ({unit}),Actual", *rows())
    assert f"{unit} is not read" in refused(sheet, flat, *BARE, "--unit", "mw")


@pytest.mark.parametrize(
    ("above", "heading", "zone", "start"),
    [
        ([], "Time Horns Rev West", "", "10:00"),
        ([], "Time (WET/WEST)", "", "11:00"),
        ([], "Data do registo", "", "10:00"),
        ([], "Time (local to site)", "", "10:00"),
        ([], "Time Eindhoven", "", "10:00"),
        ([], "DateTo", "", "09:45"),
        ([], "Valid to (UTC)", "", "11:45"),
        ([], "Tot datum", "", "09:45"),
        (["All times in UTC"], "Time", "", "12:00"),
        (["Time zone,UTC+1"], "Time", "", "11:00"),
        (["Export time 2025-06-03 08:00 UTC"], "Time", "", "10:00"),
        (["GMT Energy Ltd"], "Time", "", "10:00"),
        (["All times in UTC"], "Time (CET)", "", "10:00"),
        ([], "Time", "UTC", "12:00"),
    ],
)
def test_what_moves_the_times_and_what_does_not(tmp_path, flat, above, heading, zone, start):
    header = f"{heading},Forecast (MW),Actual (MW),Time zone"
    answer = costed(save(tmp_path / "a.csv", *above, header, *rows(f"40,36,{zone}")), flat, *ROLES)
    assert answer["start"] == f"2025-06-02T{start}:00Z"


@pytest.mark.parametrize("is_utc", [True, False])
def test_days_that_are_whole_only_in_utc_are_warned_of(tmp_path, is_utc):
    lines = (f"{f'{t:%F %R}' if is_utc else local(t)},40,36" for t in starts(MIDNIGHT, 96))
    every = prices(tmp_path / "prices.csv", MIDNIGHT.replace(hour=20), [100] * 104)
    said = costed(save(tmp_path / "a.csv", HEADER, *lines), every, *ROLES)["said"]
    assert ("--read a.csv:timezone=UTC" in said) == is_utc


@pytest.mark.parametrize("dash", ["-", " - ", "\xa0-\xa0"])
@pytest.mark.parametrize("first", [NOON.replace(hour=19), SPRING, AUTUMN])
def test_hours_that_are_written_as_ranges(tmp_path, dash, first):
    hours = [(local(t, "%Y-%m-%d"), int(local(t, "%H"))) for t in starts(first, 6, 60)]
    lines = (f"{day},{hour:02}{dash}{hour + 1:02},40,{36 + n}" for n, (day, hour) in enumerate(hours))
    sheet = save(tmp_path / "a.csv", "Date,Hours,Forecast (MW),Actual (MW)", *lines)
    hourly = prices(tmp_path / "prices.csv", first, [1, 10, 100, 1000, 10_000, 0], minutes=60)
    assert figures(costed(sheet, hourly, *ROLES))[:2] == (6, "-1234.00")


def test_a_time_in_four_columns(tmp_path, flat):
    lines = (f"2025,6,2,{hour},40,36" for hour in range(3))
    sheet = save(tmp_path / "a.csv", "Year,Month,Day,Hour,Forecast (MW),Actual (MW)", *lines)
    answer = costed(sheet, flat, *ROLES, "--save-mapping", "m.toml")
    assert (answer["start"], answer["amount"]) == ("2025-06-01T22:00:00Z", "-1200.00")
    assert figures(costed(sheet, flat, "--mapping", "m.toml")) == figures(answer)


@pytest.mark.parametrize("name", ["a.csv", "a:b=c.csv"])
def test_the_hours_of_daylight_may_count_from_0_or_1(tmp_path, flat, name):
    sheet = save(
        tmp_path / name, "Date,Hour,Forecast (MW),Actual (MW)", *(f"2025-06-02,{h},40,36" for h in (5, 6, 7))
    )
    firsts = [costed(*command)["start"] for command in offered(refused(sheet, flat, *ROLES))]
    assert firsts == ["2025-06-02T03:00:00Z", "2025-06-02T02:00:00Z"]


def test_only_the_rows_of_the_prices_area_count(tmp_path, flat):
    theirs = rows("40,0,DK2")
    assert "its rows are of DK2" in refused(save(tmp_path / "a.csv", f"{HEADER},Area", *theirs), flat, *ROLES)
    german = prices(tmp_path / "german.csv", NOON, [100] * 4, area="DE-LU")
    assert figures(costed(save(tmp_path / "a.csv", f"{HEADER},Area", *rows("40,36,DE")), german, *ROLES)) == SHORT
    both = save(tmp_path / "a.csv", f"{HEADER},Area", *theirs, *rows("40,36,dk1"))
    assert "Only the rows with 'dk1' in 'Area' count." in invoke("cost", both, flat, *ROLES).stdout
    assert figures(costed(both, flat, *ROLES, "--save-mapping", "m.toml")) == SHORT
    assert figures(costed(both, flat, "--mapping", "m.toml")) == SHORT


@pytest.mark.parametrize(("value", "is_odd"), [("-999", True), ("9999.9", True), ("99", False), ("-9", False)])
def test_a_placeholder_is_warned_of(tmp_path, flat, value, is_odd):
    sheet = save(tmp_path / "a.csv", HEADER, *rows(), *rows(f"40,{value}", starts(NOON, 5)[-1], 1))
    assert (f"--read missing={value}" in costed(sheet, flat, *ROLES)["said"]) == is_odd


@pytest.mark.parametrize(("actual", "is_doubtful"), [("24.310", True), ("0.310", False), ("24.31", False)])
def test_points_that_may_be_for_thousands_are_warned_of(tmp_path, flat, actual, is_doubtful):
    lines = (line.replace(",", ";") for line in (HEADER, *rows(f"6.500,{actual}")))
    assert (
        "may be for thousands" in costed(save(tmp_path / "a.csv", *lines), flat, *ROLES)["said"]
    ) == is_doubtful


def test_two_exports_that_overlap_are_warned_of(tmp_path, flat):
    sheets = (save(tmp_path / f"{count}.csv", HEADER, *rows(count=count)) for count in (4, 8))
    assert "have the same values in 4 periods" in costed(*sheets, flat, *ROLES)["said"]


def test_a_measurement_may_go_on_in_another_unit(tmp_path, flat):
    trades = save(tmp_path / "trades.csv", "Time,Forecast (MW)", *rows("40"))
    first = save(tmp_path / "a.csv", "Time,Actual (MW)", *rows("36")[:3])
    answer = costed(trades, first, save(tmp_path / "b.csv", "Time,Actual (kW)", *rows("36000")[2:]), flat, *BARE)
    assert figures(answer) == SHORT
    assert "the same values in 1 period" in answer["said"]


def test_a_portfolios_trades_beside_a_file_for_each_meter(tmp_path, flat):
    trades = save(tmp_path / "trades.csv", "Time,Forecast (MW)", *rows("40"))
    meters = [save(tmp_path / f"{mw}.csv", "Time,Actual (MW)", *rows(mw)) for mw in (20, 16)]
    (command,) = offered(refused(trades, *meters, flat, *ROLES))
    assert figures(costed(*command)) == SHORT


def test_a_mapping_for_a_forecast_that_is_filled_on_the_hour(tmp_path, flat):
    lines = [f"{local(t)},{'' if t.minute else 40},9" for t in starts(NOON, 32)]
    sheet = save(tmp_path / "a.csv", "Time,Forecast (MWh),Actual (MWh)", *lines)
    assert figures(costed(sheet, flat, *BARE, "--save-mapping", "m.toml")) == (32, "-3200.00", "1600.00")
    assert figures(costed(sheet, flat, "--mapping", "m.toml")) == (32, "-3200.00", "1600.00")
    save(sheet, "Time,Forecast (MWh),Actual (MWh)", *lines[:-2], lines[-1])
    assert "cannot leave out the gaps" in refused(sheet, flat, *BARE, "--save-mapping", "n.toml")


@pytest.fixture
def frame():
    return pd.DataFrame(
        {"Forecast (MW)": 40, "Actual (MW)": 36}, pd.date_range("2025-06-02 12:00", periods=4, freq="15min")
    )


def test_a_column_of_lists_is_passed_over(tmp_path, flat, frame):
    frame.assign(members=[[1, 2]] * 4).reset_index(names="Time").to_parquet(tmp_path / "a.parquet")
    assert figures(costed(tmp_path / "a.parquet", flat, *ROLES)) == SHORT
    assert invoke("check", tmp_path).exit_code == 0


def test_frames_with_periods_parks_or_numbers_for_labels(flat, frame):
    roles = {"sold": frame.columns[:1], "produced": "Actual"}
    assert gridsettle.cost(frame.to_period(), flat, **roles).amount == -400
    assert gridsettle.cost(pd.concat({"North": frame, "South": frame}), flat, **roles).amount == -800
    wide = pd.concat({"North": frame, "South": frame / 2}, axis=1)
    both = {"sold": ["North Forecast", "South Forecast"], "produced": ["North Actual", "South Actual"]}
    assert gridsettle.cost(wide, flat, **both).parks["amount"].tolist() == [-400, -200]
    assert gridsettle.cost(frame.set_axis([0, 1], axis=1), flat, sold=0, produced=1, unit="mw").amount == -400
    with pytest.raises(gridsettle.Refusal, match="name a column by its heading"):
        gridsettle.cost(frame, flat, sold=frame["Forecast (MW)"])


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_exports_that_share_their_last_row_are_one_park(tmp_path, flat, order):
    lines = [f"{local(t)},40,{36 + n}" for n, t in enumerate(starts(NOON, 7))]
    sheets = [save(tmp_path / f"{n}.csv", HEADER, *lines[2 * n : 2 * n + 3]) for n in order]
    answer = costed(*sheets, flat, *ROLES, "--save-mapping", "m.toml")
    assert (*figures(answer), len(answer["parks"])) == (7, "-175.00", "87.50", 1)
    assert figures(costed(*sheets, flat, "--mapping", "m.toml")) == figures(answer)


def test_ends_move_the_sheet_and_not_the_prices(tmp_path, hour):
    sheet = save(tmp_path / "a.csv", HEADER, *rows(first=starts(NOON, 2)[1]))
    assert costed(sheet, hour, *ROLES, "--read", "stamps=end")["amount"] == "-240.00"


@pytest.mark.parametrize("command", ["cost", "compare"])
def test_rules_that_have_nothing_to_go_by_are_warned_of(park, hour, command):
    said = [invoke(command, park, hour, *ROLES, "--rules", name).stderr for name in ("published", "two-price")]
    assert ["counts as balanced under two-price" in each for each in said] == [False, True]


def test_the_offered_command_names_the_columns_of_every_park_and_file(tmp_path, flat):
    trades = save(tmp_path / "a.csv", "Time,North forecast (MW),South forecast (MW)", *rows("40,20"))
    meters = save(tmp_path / "b.csv", "Time,North actual (MW),South actual (MW)", *rows("36,18"))
    assert costed(*offered(refused(trades, meters, flat))[0])["amount"] == "-600.00"


def test_a_statement_may_have_its_times_in_its_index(flat, frame):
    statement = frame[[]].assign(imbalance_mwh=-1, amount=-100)
    assert gridsettle.reconcile(frame, flat, statement=statement, sold="Forecast", produced="Actual").agrees
