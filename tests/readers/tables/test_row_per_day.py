"""A row for each day, and a column for each interval."""

import pytest

from tests.rigs.exports import entry, lines, wh

ROME = ["unit=wh", "timezone=Europe/Rome"]


def clock(minute):
    return f"{minute // 60 % 24:02}:{minute % 60:02}"


STARTS = [clock(15 * n) for n in range(96)]
ENDS = [*STARTS[1:], "24:00"]
RANGES = [f"{start}-{end}" for start, end in zip(STARTS, [*STARTS[1:], "00:00"], strict=True)]
WITH_REPEATS = RANGES[:12] + RANGES[8:]


def table(headings, *days):
    return lines(";".join(["Giorno", *headings]), *(";".join(map(str, day)) for day in days))


def assert_runs_from(read, first, count, step=15):
    """The values 1, 2, 3... follow each other in time."""
    times, values = zip(*sorted(wh(read)), strict=True)
    assert (times[0], values) == (first, tuple(range(1, count + 1)))
    assert [time[3:] for time in times] == [clock(int(first[3:5]) * 60 + step * n) for n in range(count)]
    assert {row["minutes"] for row in read} == {str(step)}


@pytest.mark.parametrize(
    "headings",
    [
        RANGES,
        STARTS,
        ENDS,
        [*STARTS[1:], "00:00"],
        [f"{time}:00" for time in STARTS],
        STARTS[::4],
        ENDS[3::4],
        [f"{n} - {n + 1}" for n in range(24)],
    ],
)
def test_each_column_is_an_interval(desk, headings):
    count = len(headings)
    read = desk.convert(home__csv=table([*headings, "Totale"], ["20/09/2024", *range(1, count + 1), 9]), read=ROME)
    assert_runs_from(read, "19T22:00", count, 1440 // count)
    assert {row["meter"] for row in read} == {"home"}


def test_the_refusal_says_what_to_add_and_names_a_bad_cell(desk):
    day = table(RANGES, ["20/09/2024", *['"0,1"'] * 96])
    assert "add --read unit=kwh" in desk.refusal(day)
    assert [value for _, value in wh(desk.convert(day, read="unit=kwh"))] == [100] * 96
    assert "row 2 (00:00-00:15), kwh: 'x'" in desk.refusal(day.replace('"0,1"', "x", 1), read="unit=kwh")


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        (RANGES, [*range(1, 9), *[""] * 4, *range(9, 93)]),
        (RANGES, [*range(1, 9), *[0] * 4, *range(9, 93)]),
        (RANGES, [*range(1, 93), *[""] * 4]),
        (RANGES, range(1, 93)),
        (RANGES[:8] + RANGES[12:], range(1, 93)),
        (WITH_REPEATS, [*range(1, 9), *["-"] * 8, *range(9, 93)]),
    ],
)
def test_a_day_of_23_hours(desk, headings, cells):
    assert_runs_from(desk.convert(table(headings, ["31/03/2024", *cells]), read=ROME), "30T23:00", 92)


@pytest.mark.parametrize(
    "headings", [RANGES, [*RANGES, *[""] * 4], WITH_REPEATS, [*ENDS, "24:15", "24:30", "24:45", "25:00"]]
)
def test_a_day_of_25_hours(desk, headings):
    assert_runs_from(desk.convert(table(headings, ["27/10/2024", *range(1, 101)]), read=ROME), "26T22:00", 100)


def test_values_that_the_day_has_no_room_for_are_refused(desk):
    assert "has no such interval" in desk.refusal(table(RANGES, ["20/09/2024", *range(1, 98)]), read=ROME)
    assert "has no such interval" in desk.refusal(table(RANGES, ["31/03/2024", *range(1, 97)]), read=ROME)
    assert "--read timezone=" in desk.refusal(table(RANGES, ["27/10/2024", *range(1, 101)]), read="unit=wh")
    assert "repeated_hour" in desk.refusal(table(RANGES, ["27/10/2024", *range(1, 97)]), read=ROME)


@pytest.mark.parametrize("headings", [RANGES, [f"Q{n}" for n in range(1, 101)]])
def test_a_mapping_says_what_the_file_does_not(desk, headings):
    cells = [*range(1, 97), *[""] * (len(headings) - 96)]
    days = table(
        ["Sito", "Tipo", *headings], ["20/09/2024", "a", "in", *cells], ["20/09/2024", "a", "out", *cells]
    )
    keys = 'unit = "wh"', 'timezone = "Europe/Rome"', 'where = { Tipo = "in" }'
    for mapping, meter in (
        (entry('start = "Giorno", meter = "Sito"', *keys), "a"),
        (entry("", 'fixed = { meter = "M1" }', *keys), "M1"),
    ):
        assert_runs_from(read := desk.convert(days, mapping__toml=mapping), "19T22:00", 96)
        assert {row["meter"] for row in read} == {meter}


def test_prices_may_have_a_row_per_day(desk):
    keys = 'intervals = "value"', 'fixed = { area = "IT", series = "day_ahead_price" }', 'timezone = "Europe/Rome"'
    mapping = entry('start = "Giorno"', *keys, table="market_data")
    values = desk.values(table(STARTS[::4], ["20/09/2024", *range(24)]), mapping__toml=mapping)
    assert (len(values), values[3]) == (24, ("01:00", 3))
