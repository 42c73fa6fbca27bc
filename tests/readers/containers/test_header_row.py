"""Which row is the header, and rows that end in a separator."""

import pytest

from gridsettle.readers.containers import csv_file
from gridsettle.readers.containers.text import head_of
from gridsettle.readers.context import Context, ignore
from gridsettle.readers.read_options import NO_OPTIONS
from gridsettle.readers.recognition import grids_of
from gridsettle.readers.tables import layouts
from tests.rigs.exports import lines, one_meter, wh
from tests.rigs.workbooks import write_workbook

T0, T1 = "2025-01-20T01:00:00Z", "2025-01-20T01:15:00Z"
DATA = ["20.01.2025 00:00;1,5;2", "20.01.2025 00:15;2,5;3"]


def header_of(path, wanted=()):
    (grid,) = grids_of(path, head_of(path), Context(NO_OPTIONS, layouts.headings(set(wanted)), ignore))
    return grid.headings


@pytest.mark.parametrize("header", ["Zeitstempel;Prognose (MW);Ist (MW)", ";a;b", "Время;1001;1002"])
@pytest.mark.parametrize(
    "titles",
    [
        [],
        ["Windpark Nord", ""],
        ["# exported, by a script", "# 2025-01-21"],
        ["Kunde;ACME", "Von;20.01.2025", "Bis;21.01.2025", ""],
        ["Date;20.01.2025", "Meter;7;Area;DK1", ""],
        ["20.01.2025 - 21.01.2025;;"],
    ],
)
def test_unknown_headings_are_told_by_the_times_below_them(tmp_path, titles, header):
    rows = [*titles, header, "", *DATA, "Summe;4;5", *DATA]
    (tmp_path / "a.csv").write_text(lines(*rows))
    book = write_workbook(tmp_path / "a.xlsx", a=[row.split(";") for row in rows], notes=[["Checked", "by us"]])
    assert header_of(tmp_path / "a.csv") == header.split(";")
    assert header_of(book)[:3] == header.split(";")


def test_one_wanted_heading_beats_no_evidence(tmp_path):
    (tmp_path / "a.csv").write_text(lines("Liste", "Zähler;Ort", "7;Wien"))
    assert header_of(tmp_path / "a.csv", ["zähler"]) == ["Zähler", "Ort"]
    (tmp_path / "b.csv").write_text(lines("Zeit;Plan;Ist", "lokal;MW;MW", *DATA))
    assert header_of(tmp_path / "b.csv", ["ist"]) == ["Zeit", "Plan", "Ist"]


def test_an_unknown_sheet_does_not_spoil_a_workbook(desk, tmp_path):
    sheets = {"readings 2": [["time_utc", "a (kWh)"], [T0, "x"]], "b": [["meter", "start", "kwh"], ["m", T0, 1]]}
    book = write_workbook(tmp_path / "a", **sheets).read_bytes()
    assert wh(desk.convert(readings__xlsx=book)) == [("20T01:00", 1000)]
    assert "sheet 'readings 2': has no header of" in desk.said


def test_a_title_row_may_hold_dates_but_data_may_not_stand_above_the_header(desk):
    header, first = "Startdatum;Startuhrzeit;Enddatum;Verbrauch;Status", "20.10.2023;00:00;20.10.2023;0,1;OK"
    titles = (
        "Zählpunkt;Kennzahl;Exportiere ab;Exportiere bis;Ab",
        "AT01;1-1:1.9.0 P.01;20.10.2023;20.10.2023;00:00",
    )
    second = "20.10.2023;00:15;20.10.2023;0,2;OK"
    mapping = one_meter('start = ["Startdatum", "Startuhrzeit"], kwh = "Verbrauch"', "minutes = 15")
    read = desk.convert(lines(*titles, header, first, second), mapping__toml=mapping)
    assert wh(read) == [("19T22:00", 100), ("19T22:15", 200)]
    assert "row 1: looks like data" in desk.refusal(lines(first, header, second), mapping__toml=mapping)
    assert "row 1: looks like data" in desk.refusal(lines(first, header), mapping__toml=mapping)


@pytest.mark.parametrize("separator", ";,\t")
@pytest.mark.parametrize(
    "ends", [("", ";", ";"), (";", "", ""), ("", ";;", ";;"), (";", ";;", ";;"), ("", "", ";")]
)
def test_rows_or_the_header_may_end_in_a_separator(desk, monkeypatch, separator, ends):
    if ends[1] == ends[2]:
        monkeypatch.delattr(csv_file, "_parse_by_row")
    rows = ["meter;start;minutes;wh", f"7;{T0};15;500", f"7;{T1};15;250"]
    table = lines(*(row + end for row, end in zip(rows, ends, strict=True))).replace(";", separator)
    assert wh(desk.convert(table)) == [("20T01:00", 500), ("20T01:15", 250)]


@pytest.mark.parametrize(
    ("header", "cells"), [("kwh", "1,5"), ("kwh", "1,5,"), ("kwh,", "1,5"), ("kwh,", "1,5,"), ("kwh,note", "1,5,")]
)
def test_a_row_that_a_decimal_comma_splits_is_refused(desk, header, cells):
    assert "a decimal comma needs quotes" in desk.refusal(lines(f"meter,start,{header}", f"m,{T0},{cells}"))


def test_a_last_column_without_a_heading_may_hold_other_numbers(desk):
    table = lines("meter,start,wh,status,count,", f"m,{T0},1,ok,3,7")
    assert [value for _, value in wh(desk.convert(table))] == [1]
