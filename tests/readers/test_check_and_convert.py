import json

import pytest

from tests.rigs.documents import a44, period, priced, zipped
from tests.rigs.live import invoke
from tests.rigs.results import assert_matches
from tests.rigs.scenarios import SCENARIOS

READINGS = """\
meter,start,minutes,kwh
m,2025-06-02T00:00Z,15,1
m,2025-06-02T00:15Z,15,x
m,soon,15,0.0001
m,2025-06-02T00:30Z,15
m,2025-06-02T00:45Z,15,x
m,2025-06-02T01:00Z,15,2
m,2025-06-02T01:00Z,15,2
"""
TABLE = "Report\nDay;Hour;Site;Use\n13/02/2025;00:00 - 01:00;m;1,5\n13/02/2025;23:00 - 00:00;m;n/a\n"
MAPPING = '[[readings]]\ncolumns = { start = ["Day", "Hour"], meter = "Site", kw = "Use" }\ntimezone = "UTC"\n'


def test_check_reports_each_files_kind_span_gaps_duplicates_and_every_error(desk):
    other = "meter,start,minutes,kwh\nm,2025-06-02T00:00Z,60,9\n"
    files = desk.save(READINGS, other, a44(priced(period({1: 1, 2: 2, 3: 3, 4: 4}))), "<a>", "a,b\n")
    assert desk.run("check", [files[0].parent], more=["--json"])[0] == 2
    survey = json.loads(desk.said)
    first, second, prices = survey["files"]
    assert sorted(error.split("file0, ")[1].split(":")[0] for error in first["errors"]) == [
        "row 3, kwh",
        "row 4, kwh",
        "row 4, start",
        "row 5",
        "row 6, kwh",
    ]
    assert (first["start"], first["end"], first["duplicates"]) == (
        "2025-06-02T00:00:00Z",
        "2025-06-02T01:15:00Z",
        1,
    )
    assert first["gaps"] == [{"series": "m", "start": "2025-06-02T00:15:00Z", "end": "2025-06-02T01:00:00Z"}]
    assert "file1, row 2: conflicts with" in second["errors"][0]
    assert (prices["kind"], prices["errors"], prices["series"][0]["total"]) == ("Day-ahead prices (A44)", [], "10")
    assert "file3, line 1: is not well-formed" in survey["errors"][0]
    assert "file4: has no header of" in survey["ignored"][0]

    desk.run("check", [files[0].parent])
    assert "missing from 2025-06-02T00:15:00Z" in desk.said and desk.said.endswith(
        "7 errors, 0 warnings, 1 not read.\n"
    )


@pytest.mark.parametrize("with_market", [True, False])
@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.slow
def test_a_zipped_folder_passes_check_and_converts_to_one_that_settles_alike(tmp_path, name, with_market):
    folder = SCENARIOS[name]
    files = {f"{name}/{path.name}": path.read_bytes() for path in folder.glob("*.csv")}
    market = {"market.toml": (folder / "market.toml").read_bytes()}
    zipped(tmp_path / "all.zip", files | (market if with_market else {}))
    assert invoke("check", folder).exit_code == 0
    result = invoke("convert", tmp_path / "all.zip", "--out", tmp_path / "converted")
    assert result.exit_code == 0, result.output
    more = [] if with_market else [folder / "market.toml"]
    invoke("replay", tmp_path / "converted", *more, "--out", tmp_path / "results")
    assert_matches(tmp_path / "results", folder / "expected")


def test_without_a_clock_local_times_and_powers_stay_as_they_are(desk):
    rows = desk.convert("meter,start,kw\n" + "m,2025-10-26 02:00,4\n" * 2)
    assert rows == [{"meter": "m", "start": "2025-10-26T02:00:00", "kw": "4"}] * 2


def test_convert_does_not_overwrite_its_input(desk):
    (path,) = desk.save(readings__csv="meter,start,kwh\nm,2025-06-02T00:00Z,1\n")
    assert "would overwrite the input" in invoke("convert", path, "--out", path.parent).output


def test_a_mapping_joins_a_date_and_a_range_of_hours(desk):
    assert desk.convert(TABLE, mapping__toml=MAPPING) == [
        {"meter": "m", "start": "2025-02-13T00:00:00Z", "mwh": "0.001500", "minutes": "60"}
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Use"', '"Used"', "has no column 'Used'"),
        ("kw =", "energy =", "readings has no column 'energy'"),
        (', kw = "Use"', "", "readings needs energy"),
        ("[[readings]]", "[[reading]]", "did you mean readings"),
        ("timezone", "zone", "unknown key 'zone'"),
    ],
)
def test_a_wrong_mapping_is_refused(desk, old, new, message):
    assert message in desk.refusal(TABLE, mapping__toml=MAPPING.replace(old, new))
