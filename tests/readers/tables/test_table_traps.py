"""What goes wrong in tables that people save, and in the exports of ENTSO-E."""

import pytest

from tests.rigs.documents import rows_of
from tests.rigs.workbooks import write_workbook

MARKET = '[areas.DK1]\ntimezone = "Europe/Copenhagen"\ncurrency = "EUR"\nrules = "one-price"\n'
ZONE = "timezone=Europe/Copenhagen"
OLD_SITE = '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DK1"\n'
AUTUMN = [("23:00", 1), ("00:00", 2), ("01:00", 3), ("02:00", 4)]


def readings(*rows, header="meter,start,minutes,mwh"):
    return "".join(f"{row}\n" for row in (header, *rows))


def hourly(*times, header="meter,start,minutes,mwh"):
    return readings(*(f"m,{time},60,{n}" for n, time in enumerate(times, 1)), header=header)


@pytest.mark.parametrize(
    "hours",
    [
        ("01:00", "02:00", "02:00", "03:00"),
        ("01:00", "02:00", "02+00", "03:00"),
        ("01:00", "2A:00", "2B:00", "03:00"),
        ("01:00 CEST", "02:00 (CEST)", "02:00 (CET)", "03:00 CET"),
        ("1:00 AM +02:00", "02.00+0200", "02:00:00+01", "3:00"),
    ],
)
def test_the_repeated_hour_is_told_by_its_mark_or_the_order_of_rows(desk, hours):
    table = hourly(*(f"26.10.2025 {hour}" for hour in hours))
    header, *rows = table.splitlines(keepends=True)
    assert desk.values(table, read=ZONE) == AUTUMN
    assert desk.values(header + "".join(reversed(rows)), read=ZONE) == AUTUMN[::-1]


def test_an_interleaved_hour_needs_its_period_numbers(desk):
    times = {9: "02:00", 13: "02:00", 10: "02:15", 14: "02:15"}
    table = readings(*(f"m,2025-10-26 {time},{n},{n}" for n, time in times.items()), header="meter,start,isp,mwh")
    assert "2025-10-26T02:00:00 occurs twice" in desk.refusal(table, read=ZONE)
    mapping = '[readings]\ncolumns = {meter = "meter", start = "start", period = "isp", mwh = "mwh"}\n'
    mapping += 'timezone = "Europe/Copenhagen"\nminutes = 15\n'
    read = desk.values(table, mapping__toml=mapping)
    assert read == [("00:00", 9), ("01:00", 13), ("00:15", 10), ("01:15", 14)]


def test_cet_means_the_clock_in_summer_too_and_the_skipped_hour_may_have_an_empty_row(desk):
    prices = {1: '"5","EUR"', 2: '"",""', 3: '"6","EUR"'}
    rows = "".join(f'"30.03.2025 0{n}:00 - 30.03.2025 0{n + 1}:00",{cells}\n' for n, cells in prices.items())
    assert desk.values(OLD_SITE.replace("/CEST", "") + rows) == [("00:00", 5), ("01:00", 6)]
    assert "does not exist" in desk.refusal(OLD_SITE + rows.replace('"",""', '"7","EUR"'))


def test_an_export_with_two_auctions_and_two_areas_is_read_as_asked(desk):
    header = "MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)"
    given = [("DE-LU", 1), ("DE-LU", 2), ("AT", 1)]
    rows = [f"01/02/2025 00:00:00 - 01/02/2025 01:00:00,BZN|{area},Sequence {n},{n}" for area, n in given]
    read = desk.convert(readings(*rows, header=header), read=["areas=DE", "rename=DE-LU:DE"])
    assert [(row["area"], row["start"], row["value"]) for row in read] == [("DE", "2025-02-01T00:00:00Z", "1")]


@pytest.mark.parametrize("ends", [("02:00", "02:00", "03:00", "04:00"), ("02:00", "03:00", "03:00", "04:00")])
def test_stamps_may_mark_the_end_also_in_the_repeated_hour(desk, ends):
    times = [f"2025-10-26 {end}" for end in ends]
    assert desk.values(hourly(*times), read=[ZONE, "stamps=end"]) == AUTUMN
    assert desk.values(hourly(*times, header="meter,end,minutes,mwh"), market__toml=MARKET) == AUTUMN
    assert "needs a market.toml" in desk.refusal(hourly(*times), read="stamps=end")


@pytest.mark.parametrize(
    ("first", "ending", "hint"), [(1, "+02:00", "stamps=end"), (0, "Z", "offsets=ignore"), (0, "+02:00", None)]
)
def test_days_that_do_not_start_at_local_midnight_are_warned_of(desk, first, ending, hint):
    table = hourly(*(f"2025-06-{2 + n // 24:02}T{n % 24:02}:00{ending}" for n in range(first, first + 24)))
    desk.convert(table, market__toml=MARKET)
    assert (f"--read {hint}" in desk.said) if hint else ("Warning" not in desk.said)
    assert desk.values(table, market__toml=MARKET, read=hint or ())[0] == ("22:00", 1)
    assert "Warning" not in desk.said


def test_a_hint_may_be_for_some_files_alone(desk):
    table = hourly("2025-06-02T01:00Z")
    assert desk.values(a__csv=table, b__csv=table, read="a.*:stamps=end") == [("00:00", 1), ("01:00", 1)]


def test_a_length_comes_from_the_end_where_no_minutes_are_given(desk):
    table = readings("m,2025-06-02T00:00Z,2025-06-02T01:00Z,4", header="Meter,Start,End,Power (MW)")
    assert desk.values(table) == [("00:00", 4)]


@pytest.mark.parametrize(
    ("written", "hint"),
    [
        (["13/02/2025 00:00", "01/02/2025 00:00"], ()),
        (["2/13/25 12:00 AM", "2/1/25 12:00 AM"], ()),
        (["13.2.2025", "1.2.2025 0.00"], ()),
        (["13-Feb-2025 00:00", "Jan 31, 2025 24:00"], ()),
        (["2025/02/13 00:00", "01-02-2025 00:00"], "dates=day-first"),
    ],
)
def test_dates_are_read_as_people_write_them(desk, written, hint):
    rows = desk.convert(hourly(*(f'"{time}"' for time in written)), read=hint)
    assert [row["start"] for row in rows] == ["2025-02-13T00:00:00", "2025-02-01T00:00:00"]


def test_a_date_that_could_be_two_names_the_option(desk):
    assert "row 3, start: '01/02/2025 00:00' may have" in desk.refusal(hourly("01/01/2025", "01/02/2025 00:00"))
    assert "--read dates=day-first" in desk.said
    assert "row 3, start" in desk.refusal(hourly("13/02/2025", "02/13/2025"))


def test_missing_stays_missing_and_zero_is_a_price(desk):
    cells = ["-", "n/e", " ", "0", "-3.5"]
    rows = [f"DK1,2025-06-02T0{n}:00Z,day_ahead_price,{cell}" for n, cell in enumerate(cells)]
    table = readings(*rows, header="area,start,series,value")
    assert desk.values(table) == [("03:00", 0), ("04:00", -3.5)]
    assert desk.values(table.replace("n/e", "inf"), read="missing=0.0,inf") == [("04:00", -3.5)]
    assert "'inf' is not a number" in desk.refusal(table.replace("n/e", "inf"))
    export = "".join(
        f'"02.06.2025 0{n}:00 - 02.06.2025 0{n + 1}:00","{c}","EUR"\n' for n, c in enumerate(["inf", *cells])
    )
    assert desk.values(OLD_SITE + export) == [("02:00", 0), ("03:00", -3.5)]


def test_numbers_are_decided_for_the_file_and_written_plainly(desk):
    def values(*cells, **options):
        rows = [f"DK1;2025-06-02T0{n}:00Z;x;{cell}" for n, cell in enumerate(cells)]
        return [row["value"] for row in desk.convert(readings(*rows, header="area;start;series;value"), **options)]

    assert values("1,5E+3", "2,5e-7", "1,000") == ["1500", "0.00000025", "1.000"]
    assert values("1,000", "2", read="decimal=point") == ["1000", "2"]
    assert values("95,620003", read="round=2") == ["95.62"]
    assert "--read decimal=" in desk.refusal(readings('m,2025-06-02T00:00Z,60,"1,000"'))


def test_an_id_that_a_spreadsheet_damaged_is_refused(desk, tmp_path):
    assert "spreadsheet turned into a number" in desk.refusal(readings("5.71313E+17,2025-06-02T00:00Z,60,1"))
    rows = [["meter", "start", "mwh"], [571313100000000001, "2025-06-02T00:00Z", 1]]
    assert "spreadsheet turned into a number" in desk.refusal(write_workbook(tmp_path / "b", a=rows).read_bytes())
    files = desk.save("meter,area,brp,kind\n007,DK1,us,production\n", readings("7,2025-06-02T00:00Z,60,1"))
    assert desk.run("replay", files, more=("--rules", "one-price"))[0] == 2
    assert "file1, row 2, meter: '7' has no row in meters, but '007' has; a spreadsheet drops" in desk.said


@pytest.mark.parametrize(
    ("head", "name", "hint"),
    [
        ("Start,Mølle 1 (kWh),007 [kWh]", "a__csv", ()),
        ("Energy in kWh\n\nTimestamp,Mølle 1,007", "a__csv", ()),
        ("start,Mølle 1,007", "readings_kwh__csv", ()),
        ("time,Mølle 1,007", "a__csv", "unit=kwh"),
    ],
)
def test_a_column_per_meter(desk, head, name, hint):
    table = readings("2025-06-02T00:00Z,1,", "2025-06-02T00:15Z,2,3.5", header=head).encode("cp1252")
    read = [(row["meter"], row["start"][14:16], row["mwh"]) for row in desk.convert(**{name: table}, read=hint)]
    assert read == [("Mølle 1", "00", "0.001000"), ("Mølle 1", "15", "0.002000"), ("007", "15", "0.003500")]


def test_a_column_per_meter_needs_a_unit_and_names_the_bad_cell(desk):
    table = readings("2025-06-02T00:00Z,1,x", header="start,a,b")
    assert "--read unit=kwh" in desk.refusal(table)
    assert "row 2 (b), kwh: 'x' is not a number" in desk.refusal(table, read="unit=kwh")


def test_another_code_page_can_be_named(desk):
    table = readings("Счетчик,2025-06-02T00:00Z,60,1").encode("cp1251")
    assert "--read encoding=" in desk.refusal(table)
    assert desk.convert(table, read="encoding=cp1251")[0]["meter"] == "Счетчик"


def test_an_id_like_a_formula_is_written_as_text_and_read_back(desk):
    _, out = desk.run("convert", desk.save("meter,area,brp,kind\nm,DK1,=1+1,production\n"))
    assert rows_of(out / "meters.csv")[0]["brp"] == "'=1+1"
    assert desk.convert((out / "meters.csv").read_text(), read="rename==1+1:two")[0]["brp"] == "two"


@pytest.mark.parametrize(
    ("hint", "message"),
    [
        ("date=day-first", "did you mean dates"),
        ("dates", "write it as KEY=VALUE"),
        ("timezone=Europe/Copenhagn", "did you mean Europe/Copenhagen"),
        ("encoding=hex", "'hex' is unknown"),
        ("unit=joule", "not one of mwh"),
        ("rename=a", "OLD:NEW"),
    ],
)
def test_a_wrong_hint_is_refused(desk, hint, message):
    assert message in desk.refusal(hourly("2025-06-02T00:00Z"), read=hint)
