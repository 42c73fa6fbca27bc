"""Picked rows, translated words, watts, totals, and columns by their position."""

import json

import pandas as pd
import pytest

from gridsettle.readers.as_messages import feed
from gridsettle.readers.sources import Sources
from tests.rigs import documents as made
from tests.rigs.exports import entry, lines, one_meter, wh
from tests.rigs.workbooks import write_workbook

T0, T1 = "2025-01-20T01:00:00Z", "2025-01-20T01:15:00Z"
EAN = "541400000000000001"
REGISTERS = lines(
    "Datum;Tijd;EAN;Register;Volume",
    f'20-10-2023;21:45:00;="{EAN}";Afname Dag;0,100',
    f'20-10-2023;21:45:00;="{EAN}";Injectie Dag;0,000',
    f'20-10-2023;22:00:00;="{EAN}";Afname Nacht;="0,200"',
    f'20-10-2023;22:00:00;="{EAN}";Injectie Nacht;0,010',
    "10/20/2023;soon;;Opmerking;none",
)


def register(*keys):
    columns = 'meter = "EAN", start = ["Datum", "Tijd"], kwh = "Volume"'
    return entry(columns, 'timezone = "Europe/Brussels"', "minutes = 15", *keys)


@pytest.mark.parametrize(
    "row", [f'="007",="{T0}",="1.5"', f'"=""007""",{T0},1.5', f'="007",{T0},="1,5"', f' ="007" ,{T0},1.5']
)
def test_excels_formula_for_text_is_its_text(desk, row):
    (read,) = desk.convert(lines('="meter",start,kwh', row))
    assert (read["meter"], read["mwh"]) == ("007", "0.001500")


@pytest.mark.parametrize(
    "naming",
    ['suffix = { meter = "-in" }', f'rename = "{EAN}:{EAN}-in"', f'translate.meter = {{ {EAN} = "{EAN}-in" }}'],
)
def test_offtake_and_injection_become_two_meters(desk, naming):
    mapping = register('where = { Register = ["Afname Dag", "Afname Nacht"] }')
    mapping += register('where = { 4 = ["Injectie Dag", "Injectie Nacht"] }', naming)
    read = desk.convert(REGISTERS, mapping__toml=mapping)
    assert [row["meter"] for row in read] == [EAN, EAN, f"{EAN}-in", f"{EAN}-in"]
    assert wh(read) == [("20T19:45", 100), ("20T20:00", 200), ("20T19:45", 0), ("20T20:00", 10)]


def test_a_where_that_picks_nothing_or_is_misspelt_is_warned_of(desk):
    desk.run("check", desk.save(REGISTERS, mapping__toml=register('where = { Register = "Afname" }')))
    assert "where picks no row; 'Register' has 'Afname Dag', 'Injectie Dag'" in desk.said
    desk.convert(REGISTERS, mapping__toml=register('where = { Register = ["Afname Dag", "afname nacht"] }'))
    assert "did you mean 'Afname Nacht'?" in desk.said
    table = REGISTERS.replace("Afname Nacht", "AFNAME DAG.")
    desk.convert(table, mapping__toml=register('where = { Register = "Afname Dag" }'))
    assert "the rows with 'AFNAME DAG.' in 'Register' are not read" in desk.said


def test_a_picked_row_keeps_its_place(desk):
    table = REGISTERS.replace("0,010", "1x")
    mapping = register('where = { Register = "Injectie Nacht" }')
    assert "row 5, kwh: '1x' is not a number" in desk.refusal(table, mapping__toml=mapping)


def test_a_mapping_translates_words(desk):
    table = lines("Id;Res;Alku;Määrä;Laatu", f"1;PT1H;{T0};1,200000;OK", "1;PT15M;2025-01-20T02:00Z;0,3;Arvio")
    columns = 'meter = "Id", start = "Alku", minutes = "Res", kwh = "Määrä", quality = "Laatu"'
    mapping = entry(columns, 'translate = { quality = { OK = "measured", Arvio = "estimated" } }')
    assert [
        (row["mwh"], row["minutes"], row["quality"]) for row in desk.convert(table, mapping__toml=mapping)
    ] == [
        ("0.001200", "60", "measured"),
        ("0.000300", "15", "estimated"),
    ]
    assert "row 2, quality: 'KO' is not one of" in desk.refusal(table.replace("OK", "KO"), mapping__toml=mapping)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ('translate = { qualty = { a = "b" } }', "'qualty' is not on the left"),
        ('suffix = { kwh = "0" }', "kwh is not an id"),
        ('where = { Registr = "a" }', "did you mean Register"),
        ('intervals = "kwh"', "takes the place of a column of values"),
    ],
)
def test_a_wrong_key_is_refused(desk, key, message):
    assert message in desk.refusal(REGISTERS, mapping__toml=register(key))


def test_watts_are_mean_power_also_in_messages(desk):
    times = ("02:00:00+02:00;200", "02:30:00+02:00;400", "02:00:00+01:00;600")
    table = lines("Horodate;Valeur", *(f"2023-10-29T{time}" for time in times))
    mapping = entry('end = "Horodate", w = "Valeur"', 'fixed = { meter = "M1" }', "minutes = 30")
    assert wh(desk.convert(table, mapping__toml=mapping)) == [
        ("28T23:30", 100),
        ("29T00:00", 200),
        ("29T00:30", 300),
    ]
    messages = feed(Sources(desk.save(table, mapping__toml=mapping)), None, runs=False)
    assert [json.loads(each.payload)["wh"] for each in messages] == [[100], [200], [300]]
    (unsized,) = feed(Sources(desk.save(lines("meter,start,w", f"m,{T0},250"))), None)
    assert json.loads(unsized.payload) == {"meter": "m", "start": T0, "kw": "0.250"}


@pytest.mark.parametrize(
    ("header", "cells", "hint", "meter", "energy"),
    [
        ("start,meter,Power (W)", "m,400", [], "m", 100),
        ("start,meter,value", "m,400", ["unit=w"], "m", 100),
        ("start,Roof (W)", "400", [], "Roof", 100),
        ("start,Block W", "400", ["unit=w"], "Block W", 100),
        ("start,Block W", "4", ["unit=kwh"], "Block W", 4000),
        ("start,meter,kwh,w", "m,4,x", [], "m", 4000),
        ("start,meter,Energy (kWh),w", "m,4,x", [], "m", 4000),
        ("start,meter,value,w", "m,4,x", ["unit=kwh"], "m", 4000),
    ],
)
def test_w_is_watts_only_where_it_can_be_nothing_else(desk, header, cells, hint, meter, energy):
    read = desk.convert(lines(header, f"{T0},{cells}"), read=["minutes=15", *hint])
    assert (read[0]["meter"], wh(read)) == (meter, [("20T01:00", energy)])


def test_a_message_without_a_unit_may_be_in_watts(desk):
    assert wh(desk.convert(made.mscons(*made.quantity("400")), read="unit=w"))[0][1] == 100


@pytest.mark.parametrize(
    "total", ["Total,,1,", ",Summe,1,", "Totaal:,,1,", "I alt,1", "GRAND TOTAL,,1,", "Yhteensä,,,", "m,Sum,1,"]
)
def test_a_total_is_skipped_with_a_warning(desk, total):
    assert wh(desk.convert(lines("meter,start,kwh,minutes", f"Total,{T0},1,15", total))) == [("20T01:00", 1000)]
    assert "row 3: is a total of other rows, and is skipped" in desk.said


def test_a_totals_label_may_stand_in_a_column_that_is_not_read(desk, tmp_path):
    rows = [["Ort", "Zeit", "Wert"], ["Wien", T0, 1], ["Gesamt", "", 1]]
    mapping = one_meter('start = "Zeit", kwh = "Wert"')
    assert len(desk.convert(write_workbook(tmp_path / "a", a=rows).read_bytes(), mapping__toml=mapping)) == 1
    assert "row 3, start: is missing" in desk.refusal(lines("meter,start,kwh", f"m,{T0},1", "Summit,,1"))


@pytest.mark.parametrize(("cell", "hint", "rows"), [("NaN", "missing=NaN", 1), ("0.24299999999917", "round=3", 2)])
def test_the_refusal_of_a_number_names_the_option_that_reads_it(desk, cell, hint, rows):
    table = lines("meter,start,kwh", f"m,{T0},{cell}", f"m,{T1},1")
    assert f"--read {hint}" in desk.refusal(table)
    assert len(desk.convert(table, read=hint)) == rows


SIDE_BY_SIDE = lines(
    "kWh;;;kWh;;",
    "DATE_FROM;DATE_TO;VALUE;DATE_FROM;DATE_TO;VALUE",
    "20.10.2023 00:00:00;20.10.2023 00:14:59;0,5;20.10.2023 00:00:00;20.10.2023 23:59:59;0,75",
    "20.10.2023 00:15:00;20.10.2023 00:29:59;0,25;;;",
)


@pytest.mark.parametrize(
    ("columns", "values"),
    [
        ("start = 1, end = 2, kwh = 3", [("19T22:00", 500), ("19T22:15", 250)]),
        ("start = 4, end = 5, kwh = 6", [("19T22:00", 750)]),
    ],
)
def test_a_column_may_be_named_by_its_position(desk, columns, values):
    assert wh(desk.convert(SIDE_BY_SIDE, mapping__toml=one_meter(columns))) == values


def test_the_refusal_of_a_repeated_heading_gives_its_positions(desk):
    said = desk.refusal(SIDE_BY_SIDE, mapping__toml=one_meter('start = 1, kwh = "VALUE"'))
    assert "'VALUE': the column is given twice; name it by its position, 3 or 6" in said
    assert "counted from 1" in desk.refusal(SIDE_BY_SIDE, mapping__toml=one_meter("start = 0, kwh = 3"))


def test_positions_alone_leave_known_tables_be_and_lose_no_first_row(desk):
    mapping, own = one_meter("start = 1, kwh = 2"), lines("start,version,meter,kwh", f"{T1},1,m,2")
    parquet = pd.DataFrame({"Zeit": [T0], "Wert": [1]}).to_parquet()
    assert [row["meter"] for row in desk.convert(parquet, own, mapping__toml=mapping)] == ["M1", "m"]
    assert "the table has no header" in desk.refusal(lines(f"{T0};1", f"{T1};2"), mapping__toml=mapping)
