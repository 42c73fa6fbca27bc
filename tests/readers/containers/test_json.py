"""JSON as a container of any table."""

import json
from decimal import Decimal

import pandas as pd
import pytest

from gridsettle.model.refusal import Refusal
from gridsettle.readers.sources import Sources
from tests.rigs.exports import entry, lines, wh

T0, T1 = "2025-01-20T01:00:00Z", "2025-01-20T01:15:00Z"
RECORDS = [{"meter": "007", "start": T0, "kwh": 1.5}, {"meter": "007", "start": T1, "kwh": 0}]
POINTS = [{"start": T0, "kwh": "1,5"}, {"start": T1, "kwh": 0}]
READ = [("20T01:00", 1500), ("20T01:15", 0)]


@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        {"total": 2, "records": RECORDS, "error": None},
        {"links": [{"rel": "self", "href": "x"}], "result": {"data": RECORDS}},
        {"records": [{"id": n, "fields": record} for n, record in enumerate(RECORDS)]},
        {"version": 2, "start": T0, "end": "2026-01-01T00:00Z", "meter": "007", "data": POINTS},
        {"meters": [{"meter": "007", "kwh": 9, "days": [{"points": POINTS[:1]}, {"points": POINTS[1:]}]}]},
        [{"meter": "007", "points": POINTS[:1]}, {"meter": "007", "points": POINTS[1]}],
        [RECORDS[0] | {"notes": [{"at": T1, "text": "checked"}]}, RECORDS[1] | {"notes": []}],
        [list(RECORDS[0]), *(list(record.values()) for record in RECORDS)],
        {"meter": "007", "start": [T0, T1], "kwh": [1.5, 0]},
        [*RECORDS, {"meter": "007", "start": "2025-01-20T02:00Z", "kwh": float("nan")}],
    ],
)
def test_records_are_found_wherever_they_stand(desk, document):
    read = desk.convert(json.dumps(document, indent=1))
    assert wh(read) == READ
    assert {(row["meter"], row.get("minutes"), row.get("version")) for row in read} == {("007", None, None)}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_json_lines(desk, encoding):
    assert wh(desk.convert(lines(*map(json.dumps, RECORDS)).encode(encoding))) == READ
    assert wh(desk.convert(json.dumps(RECORDS[0]).encode(encoding))) == READ[:1]


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
@pytest.mark.parametrize("dates", ["iso", "epoch"])
@pytest.mark.filterwarnings("ignore:.*epoch")
def test_what_pandas_writes(desk, orient, dates):
    frame = pd.DataFrame(RECORDS).assign(start=pd.to_datetime([T0, T1]))
    dates = "iso" if orient == "table" else dates
    for each in [frame, frame.set_index("start")][: 1 + (orient != "records")]:
        assert wh(desk.convert(each.to_json(orient=orient, date_format=dates))) == READ


def test_a_number_keeps_every_digit(desk):
    number = "0.123456789012345678901234"
    (row,) = desk.convert(f'[{{"area": "A", "start": "{T0}", "series": "up_price", "value": {number}}}]')
    assert Decimal(row["value"]) == Decimal(number)


def test_one_file_may_hold_several_tables_and_a_mapping_reads_any(desk):
    meters = [{"meter": "007", "area": "DK1", "brp": "b", "kind": "production"}]
    assert len(desk.convert(json.dumps({"meters": meters, "readings": RECORDS}))) == 3
    reply = {"site": {"id": "a"}, "rows": [{"t": T0, "use": {"value": 1.5}}, {"t": T1, "use": {"value": 0}}]}
    mapping = entry('meter = "site.id", start = "t", kwh = "use.value"')
    assert wh(desk.convert(json.dumps(reply), mapping__toml=mapping)) == READ


@pytest.mark.parametrize(
    ("text", "what"),
    [
        ('{"statusCode": 429, "message": "Rate limit is exceeded."}', "is an error reply.*Rate limit"),
        ('{"error_code": "QueryError", "message": "bad date"}', "is an error reply.*bad date"),
        ('{"errors": [{"title": "No such area"}], "data": []}', "is an error reply.*No such area"),
        ('{"total": 0, "dataset": "Prices", "records": []}', "is an empty reply"),
        ("[]", "is an empty reply"),
        ('{"name": "settings", "paths": ["a", "b"]}', "is JSON that holds no table"),
        ('{"meter": "m", "start": "2025-01-01"}', "is JSON that holds no table"),
        ('[{"a": 1, "b": 2}]', "has no header of.*need a mapping"),
        ('{"a": 1, // remark\n}', "is JSON that cannot be read: line 1"),
        ('{"area": "DK1", "brp": "A", // remark\n}', "is JSON that cannot be read: line 1"),
        ("[" * 100_000, "is JSON that is nested too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_json_that_is_no_table_is_named_and_in_a_folder_only_listed(desk, text, what):
    (path,) = desk.save(text)
    with pytest.raises(Refusal, match=what):
        Sources([path])
    assert len(Sources([path.parent]).ignored) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(RECORDS)[:-9], "it may be cut short"),
        (json.dumps(RECORDS).replace('"kwh": 0', '"kwh": 0, "kwh": 1'), "'kwh' is given twice"),
        (json.dumps(RECORDS).replace('"kwh": 0', '"kwh": [1, 2]'), "record 2, kwh"),
        (json.dumps(RECORDS).replace('"kwh": 0', '"kwh": []'), "record 2, kwh"),
        (json.dumps(RECORDS).replace('"kwh": 0', '"kwh": {"value": 1}'), "record 2, kwh"),
        (json.dumps(RECORDS).replace('"kwh": 0', '"kwh": true'), "record 2, kwh"),
    ],
)
def test_a_damaged_table_is_refused_also_in_a_folder(desk, text, message):
    assert desk.run("convert", [desk.save(text)[0].parent])[0] == 2
    assert message in desk.said


def test_keys_are_matched_as_headings_are(desk):
    assert wh(desk.convert(json.dumps(RECORDS).replace('"kwh": 0', '"kWh ": 0'))) == READ


def test_one_page_of_several_is_warned_of(desk):
    desk.convert(json.dumps({"total_count": 96, "results": RECORDS}))
    assert "holds 2 of its request's 96 records" in desk.said
    desk.convert(lines(json.dumps({"results": RECORDS}), '{"error": "timeout"}'))
    assert "reports an error beside its records: 'timeout'" in desk.said


@pytest.mark.parametrize("title", ["[June]", '{"exported": true}', '{"exported": true},,', "[[June]]"])
def test_a_title_in_brackets_does_not_make_csv_json(desk, title):
    assert wh(desk.convert(lines(title, "meter,start,kwh", f"m,{T0},1.5"))) == READ[:1]
