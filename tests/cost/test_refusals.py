"""Where `cost` cannot know, it refuses, and the command that it prints works."""

import shutil

import pytest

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

RIGHT = (4, "-310.00", "210.00")


def edited(path, *pairs):
    text = path.read_text()
    for old, new in pairs:
        text = text.replace(old, new)
    path.write_text(text)
    return path


@pytest.mark.parametrize("header", [HEADER, "Zeit,Prognose (MW),Leistung (MW)", "start,forecast_mw,actual_mw"])
def test_no_sign_is_guessed_from_a_heading(park, hour, header):
    said = refused(edited(park, (HEADER, header)), hour)
    assert all(repr(heading) in said for heading in header.split(","))
    producer, consumer = (costed(*arguments) for arguments in offered(said))
    assert (figures(producer), figures(consumer)) == (RIGHT, (4, "310.00", "-210.00"))


@pytest.mark.parametrize("unit", [" (MW)", ""])
def test_a_misspelt_column(park, hour, unit):
    said = refused(edited(park, (" (MW)", unit)), hour, "--sold=Forcast", "--produced", "Actual", "--unit", "MW")
    assert "no sheet has the column 'Forcast'" in said
    assert figures(costed(*offered(said)[0])) == RIGHT


def test_no_column_is_right(park, hour):
    said = refused(edited(park, (HEADER, "Zeit,Prognose,Ist")), hour, *ROLES)
    assert "'Prognose': numbers, such as '40'" in said


def test_a_unit_that_nothing_names(park, hour):
    said = refused(edited(park, (" (MW)", "")), hour, "--sold", "Forecast", "--produced", "Actual")
    assert [figures(costed(*arguments)) for arguments in offered(said)] == [RIGHT, (4, "-1240.00", "840.00")]


def test_a_unit_against_the_headings(park, hour):
    assert "its headings say mw, and not the unit mwh" in refused(park, hour, *ROLES, "--unit", "mwh")


def test_prices_of_several_areas(tmp_path, park, hour):
    east = prices(tmp_path / "east.csv", NOON, [10] * 4, area="DK2")
    west, eastern = (costed(*arguments) for arguments in offered(refused(park, hour, east, *ROLES)))
    assert (figures(west), eastern["amount"], west["said"]) == (RIGHT, "-20.00", "")
    assert "did you mean DK1" in refused(park, hour, *ROLES, "--area", "DK3")


def test_two_columns_that_may_be_the_time(tmp_path, hour):
    rows = (
        f"{local(t)},{t:%Y-%m-%d %H:%M},40,{a}" for t, a in zip(starts(NOON, 4), (36, 48, 40, 28), strict=True)
    )
    park = save(tmp_path / "park.csv", "Ours,Theirs,Forecast (MW),Actual (MW)", *rows)
    assert figures(costed(*offered(refused(park, hour, *ROLES))[0])) == RIGHT


@pytest.mark.parametrize(("first", "cause"), [(SPRING, "does not exist"), (AUTUMN, "occurs twice")])
def test_times_in_utc_that_do_not_say_so_show_at_a_clock_change(tmp_path, first, cause):
    park = save(tmp_path / "park.csv", HEADER, *(f"{t:%Y-%m-%d %H:%M},40,44" for t in starts(first, 24)))
    said = refused(park, prices(tmp_path / "prices.csv", first, [10] * 24), *ROLES)
    assert cause in said and "park.csv, row" in said and ", Time: " in said
    assert figures(costed(*offered(said)[0]))[:2] == (24, "240.00")


def test_an_area_whose_clock_is_not_known(park, hour):
    said = refused(park, edited(hour, ("DK1", "Island")), *ROLES)
    assert figures(costed(*offered(said)[0])) == RIGHT


def test_dates_that_may_have_the_day_or_the_month_first(park, hour):
    said = refused(edited(park, ("2025-06-02", "02/06/2025")), hour, *ROLES)
    assert figures(costed(*offered(said)[0])) == RIGHT


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("40,48", "40,4x8", "park.csv, row 3, Actual (MW): '4x8' is not a number"),
        ("40,48", "40,off", "--read missing=off"),
        ("40,48", "40,1e99", "more than the limit"),
        ("2025-06-02 12:15", "", "park.csv, row 3, Time: is missing"),
        ("2025-06-02 12:15", "2025-06-31 12:15", "park.csv, row 3, Time: '2025-06-31 12:15' is not"),
        ("12:15", "12:22", "park.csv, row 3: is 22 minutes from the row before it"),
        ("12:15", "12:00", "park.csv, row 3, Actual (MW): 2025-06-02T10:00:00Z has another value in"),
        ("2025-06-02", "2024-06-02", "there is no published imbalance price from 2024-06-02T10:00:00Z"),
        ("Time", "Actual (MW)", "heads the columns 1 and 3"),
    ],
)
def test_bad_input_is_named_with_its_place(park, hour, old, new, message):
    assert message in refused(edited(park, (old, new)), hour, *ROLES, "--out", "report")
    assert not (park.parent / "report").exists()


def test_rows_of_whole_days(tmp_path, hour):
    park = save(tmp_path / "park.csv", HEADER, "2025-06-01,40,44", "2025-06-02,40,44", "2025-06-03,40,44")
    assert "1,440 minutes apart" in refused(park, hour, *ROLES)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER], "has no row"),
        ([HEADER, "2025-06-02 12:00,,"], "has no value"),
        (["N,Forecast (MW),Actual (MW)", "1,2,3"], "no column holds times"),
    ],
)
def test_a_sheet_with_nothing_to_go_by(tmp_path, hour, lines, message):
    assert message in refused(save(tmp_path / "park.csv", *lines), hour, *ROLES)


def test_a_file_that_is_lacking(park, hour):
    assert "no file holds published imbalance prices" in refused(park, *ROLES)
    assert "no sheet has the column" in refused(hour, *ROLES)
    assert "gone.csv: cannot be read" in refused("gone.csv", hour, *ROLES)


def test_a_column_cannot_have_two_roles(park, hour):
    assert "is named twice" in refused(park, hour, *ROLES, "--consumed", "actual")


def test_negative_sales_are_taken_as_they_stand_with_a_warning(park, hour):
    answer = costed(edited(park, (":00,40", ":00,-40"), (":30,40", ":30,-40"), ("5,40", "5,-40")), hour, *ROLES)
    assert "If its minus sign means sold, name it with --bought" in answer["said"]
    assert answer["scheduled_mwh"] == "40.000000"
    right = costed(park, hour, "--bought", "Forecast", "--produced", "Actual")
    assert figures(right) == RIGHT


@pytest.mark.parametrize(
    ("roles", "warning"),
    [
        (("--produced", "Actual"), "all of that is imbalance"),
        (("--bought", "Forecast", "--produced", "Actual"), "is a column misnamed?"),
    ],
)
def test_roles_that_offset_nothing_cause_a_warning(park, hour, roles, warning):
    assert warning in costed(park, hour, *roles)["said"]


def test_a_sheet_without_the_columns_is_not_dropped_in_silence(tmp_path, park, hour):
    other = edited(shutil.copy(park, tmp_path / "south.csv"), ("Forecast", "Plan"), ("Actual", "Output"))
    assert "south.csv: has none of the named columns" in costed(park, other, hour, *ROLES)["said"]


def test_no_input_is_overwritten(tmp_path, park, hour):
    before = shutil.copy(park, tmp_path / "periods.csv").read_bytes()
    assert "would overwrite the input" in refused("periods.csv", hour, *ROLES, "--out", ".")
    assert (tmp_path / "periods.csv").read_bytes() == before
