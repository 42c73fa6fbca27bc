"""Clocks in headings, the repeated hour, ends at midnight, weekdays and lengths."""

import pytest

from gridsettle.readers.read_options import scoped
from gridsettle.readers.statements.recognition import read_statement
from tests.rigs.exports import entry, lines, one_meter, wh

MARKET = '[areas.BE]\ntimezone = "Europe/Brussels"\ncurrency = "EUR"\nperiod_minutes = 15\nrules = "published"\n'
ZONE = "timezone=Europe/Brussels"


def prices(desk, heading, *keys, time="2025-07-01 00:00:00"):
    mapping = entry(
        f'start = "{heading}", area = "Area"', 'series = { up_price = "Up" }', *keys, table="market_data"
    )
    table = lines(f"{heading}\tArea\tUp", f"{time}\tBE\t1")
    return desk.convert(table, mapping__toml=mapping, market__toml=MARKET)[0]["start"][8:16]


@pytest.mark.parametrize(
    ("heading", "start"),
    [
        *(
            (name, "01T00:00")
            for name in ("DateTime(UTC)", "TimeUTC", "time_utc", "UTCTime", "datetimeutc", "GMT")
        ),
        *((name, "30T23:00") for name in ("Zeit (UTC+1)", "Time [GMT+01:00]", "Time (GMT/BST)")),
        *(
            (name, "30T22:00")
            for name in ("Start (CET/CEST)", "Zeit (MEZ)", "Dutch time", "Time West", "Local (UTC+1/+2)")
        ),
        *((name, "30T21:00") for name in ("eet_eest_timestamp", "Time (Europe/Helsinki)")),
        ("Time (UTC-3)", "01T03:00"),
    ],
)
def test_a_heading_names_the_clock_of_its_column(desk, heading, start):
    assert prices(desk, heading) == start


def test_a_timezone_that_contradicts_the_heading_is_used_with_a_warning(desk):
    oslo = 'timezone = "Europe/Oslo"'
    assert prices(desk, "TimeUTC", oslo) == "30T22:00"
    assert "'TimeUTC': names another clock than timezone=Europe/Oslo" in desk.said
    for heading, time in (("Time (CET)", "2025-07-01 02:00"), ("TimeUTC", "2025-07-01T00:00Z")):
        assert prices(desk, heading, oslo, time=time) == "01T00:00"
        assert "Warning" not in desk.said


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("meter,Start (UTC),kwh", "m,2025-07-01 00:00,1"),
        ("meter,start_cet,end_utc,kw", "m,2025-07-01 02:00,2025-07-01 01:00,1"),
        ("time_utc,m (kWh)", "2025-07-01 00:00,1"),
    ],
)
def test_our_own_tables_may_name_their_clocks(desk, header, row):
    assert wh(desk.convert(lines(header, row), market__toml=MARKET)) == [("01T00:00", 1000)]


@pytest.mark.parametrize("market", [{"market__toml": MARKET}, {}])
@pytest.mark.parametrize("command", ["check", "convert"])
def test_hourly_rows_without_a_length_are_warned_of(desk, command, market):
    table = lines("area,brp,start,kind,mw", *(f"BE,B,2025-01-20T0{n}:00:00Z,trade,4" for n in (1, 2, 3)))
    assert desk.run(command, desk.save(table, **market))[0] == 0
    assert "60 minutes apart" in desk.said
    assert "--read minutes=N" in desk.said


SPANS = ["01:45;02:00", *["02:00;02:15"] * 2, *["02:15;02:30"] * 2, *["02:30;02:45"] * 2]
SPANS += ["02:45;02:00", "02:45;03:00", "03:00;03:15"]
VALUES = [100, 200, 300, 201, 301, 202, 302, 203, 303, 400]
NIGHT = [f"29-10-2023;{span};{value}" for span, value in zip(SPANS, VALUES, strict=True)]
PLACED = [
    ("28T23:45", 100),
    *((f"29T0{hour}:{15 * n:02}", 200 + 100 * hour + n) for hour in (0, 1) for n in range(4)),
    ("29T02:00", 400),
]
START, END = 'start = ["Day", "From"]', 'end = ["Day", "To"]'


def night(desk, rows, times, *keys):
    mapping = one_meter(f'{times}, wh = "Use"', *keys)
    return sorted(wh(desk.convert(lines("Day;From;To;Use", *rows), mapping__toml=mapping)))


@pytest.mark.parametrize("times", [START, END, f"{START}, {END}"])
def test_of_an_interleaved_pair_the_first_is_summer_time(desk, times):
    assert night(desk, NIGHT, times, "minutes = 15", 'repeated_hour = "interleaved"') == PLACED


def test_an_interleaved_hour_may_run_newest_first(desk):
    option = 'repeated_hour = "interleaved"'
    by_clock = sorted(NIGHT, key=lambda row: row[11:16], reverse=True)
    assert night(desk, by_clock, START, "minutes = 15", option) == PLACED
    assert night(desk, NIGHT[::-1], f"{START}, {END}", option) == PLACED


def test_each_series_has_its_own_pairs(desk):
    rows = [f"{meter},2023-10-29 {row[11:16]},15,{row[-3:]}" for row in NIGHT for meter in "ab"]
    table = lines("meter,start,minutes,wh", *rows)
    assert "--read repeated_hour=interleaved" in desk.refusal(table, read=ZONE)
    assert "does not stand once" in desk.refusal(table, read=[ZONE, "repeated_hour=first"])
    read = desk.convert(table, read=[ZONE, "repeated_hour=interleaved"])
    assert sorted(wh(read)) == sorted(PLACED * 2)


@pytest.mark.parametrize(("option", "hour"), [("first", "00"), ("second", "01")])
@pytest.mark.parametrize(("column", "hours"), [("start", (1, 2, 3)), ("end", (2, 3, 4)), ("start", (3, 2, 1))])
def test_an_hour_that_stands_once_is_the_one_that_is_named(desk, option, hour, column, hours):
    table = lines(f"meter,{column},minutes,wh", *(f"m,2023-10-29 0{n}:00,60,1" for n in hours))
    read = desk.convert(table, read=[ZONE, f"repeated_hour={option}"])
    assert sorted(time for time, _ in wh(read)) == ["28T23:00", f"29T{hour}:00", "29T02:00"]


def test_a_statement_may_interleave_the_hour(desk):
    (path,) = desk.save(lines("start,amount", *(f"2023-10-29 {row[11:16]},{row[-3:]}" for row in NIGHT)))
    zone, order = scoped({"timezone": "Europe/Brussels", "repeated_hour": "interleaved"}, "")
    statement = read_statement(path, zone.options.over(order.options), lambda _: None)
    in_order = sorted(statement.lines, key=lambda line: line.start)
    assert [line.amount_cents // 100 for line in in_order] == [value for _, value in PLACED]


@pytest.mark.parametrize("midnight", ["00:00:00", "24:00"])
@pytest.mark.parametrize("times", [f"{START}, {END}", f'{START}, end = "To"', END])
@pytest.mark.parametrize("order", [1, -1])
def test_an_end_at_midnight_is_the_next_days(desk, midnight, times, order):
    rows = ["20.01.2025;23:30:00;23:45:00;50", f"20.01.2025;23:45:00;{midnight};60"][::order]
    assert night(desk, rows, times, *["minutes = 15"] * (times == END)) == [("20T22:30", 50), ("20T22:45", 60)]


def test_a_midnight_that_has_its_own_date_stays(desk):
    rows = ["20.01.2025;;23:45;50", "21.01.2025;;00:00;60", "21.01.2025;;00:15;70"]
    assert night(desk, rows, END, "minutes = 15") == [("20T22:30", 50), ("20T22:45", 60), ("20T23:00", 70)]


@pytest.mark.parametrize(
    "day",
    ["keskiviikko", "ke", "Mi.,", "Mi.", "miércoles,", "quarta-feira,", "środa", "среда,", "Mittwoch, den", "St"],
)
def test_a_weekday_may_stand_before_a_date(desk, day):
    table = lines("Ajankohta;Kulutus (kWh)", "tiistai 15.3.2022 23:00;1,5", f"{day} 16.3.2022 00:00;2,5")
    mapping = one_meter('start = "Ajankohta", kwh = "Kulutus (kWh)"', "minutes = 60", zone="Europe/Helsinki")
    assert wh(desk.convert(table, mapping__toml=mapping)) == [("15T21:00", 1500), ("15T22:00", 2500)]


def test_a_length_may_be_an_iso_duration(desk):
    rows = [f"m,2025-01-20T0{n}:00Z,{length},1" for n, length in enumerate(["PT1H", "pt15m", "PT900S", "30"])]
    table = lines("meter,start,minutes,kwh", *rows)
    assert [row["minutes"] for row in desk.convert(table)] == ["60", "15", "15", "30"]
    assert "row 2, minutes: 'P1D' is not a number; a duration" in desk.refusal(table.replace("PT1H", "P1D"))


def test_a_day_that_begins_at_midnight_may_be_given_twice(desk):
    rows = [f"20.01.2025;;{hour:02}:00;{hour}" for hour in range(24)]
    assert set(night(desk, rows * 2, END, "minutes = 60")) == set(night(desk, rows, END, "minutes = 60"))


def test_an_offset_of_half_an_hour_in_a_heading_needs_the_times_own(desk):
    assert prices(desk, "Time (UTC+05:30)", time="2025-07-01T05:30+05:30") == "01T00:00"
    assert "names an offset that is not read" in desk.refusal(
        lines("meter,Start (UTC+05:30),kwh", "m,2025-07-01 05:30,1")
    )


def test_offsets_behind_utc_are_not_the_ends_of_ranges(desk):
    rows = (f"m,2025-06-02 12:00-0{hours}:00,15,1" for hours in (4, 5, 6))
    assert [time for time, _ in wh(desk.convert(lines("meter,start,minutes,wh", *rows)))] == [
        "02T16:00",
        "02T17:00",
        "02T18:00",
    ]
