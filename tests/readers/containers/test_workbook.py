import pytest

from gridsettle.model.refusal import Refusal
from gridsettle.readers.checks.batch import check
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.sources import Sources
from tests.rigs.workbooks import write_workbook

HEADER, START = ["Meter", "Start", "Minutes", "kWh"], "2025-06-01T00:00Z"


def read(path):
    return [check(sheet, MarketClocks(None)) for sheet in Sources([path]).sheets()]


def test_a_table_is_found_under_titles_and_beside_notes(tmp_path):
    rows = [["June"], [], HEADER, ["007", START, 15, 0.1 + 0.2], [], ["008", START, 15, "2,5"]]
    (batch,) = read(write_workbook(tmp_path / "export.dat", notes=[["Checked"]], data=rows))
    assert (batch.keys.to_pylist(), batch.values.value.tolist()) == (["007", "008"], [300, 2500])
    assert batch.place(1).endswith("row 6")


def test_each_sheet_may_hold_a_table_and_ids_stored_as_numbers_are_warned_of(tmp_path):
    meters = [["meter", "area", "brp", "kind"], ["7", "DK1", "b", "production"]]
    path, warnings = write_workbook(tmp_path / "a.xlsx", june=[HEADER, [7, START, 15, 1]], meters=meters), []
    sheets = list(Sources([path], warn=warnings.append).sheets())
    assert [(sheet.table, sheet.cells["meter"].to_pylist()) for sheet in sheets] == [
        ("meters", ["7"]),
        ("readings", ["7"]),
    ]
    assert warnings == [f"{path}, sheet 'june', meter: 1 id stored as numbers; any leading zeros are lost"]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [HEADER, [10**17, START, 15, 1]]}, "row 2, meter"),
        ({"a": [HEADER, ["m", START, 15, "n/a"]]}, "row 2, kwh"),
        ({"a": [HEADER], "b": [HEADER, ["m", "", 15, 1]]}, "sheet 'b', row 2, start"),
        ({"a": [["x", "y"]]}, "has no header of"),
    ],
)
def test_refusals(tmp_path, sheets, message):
    with pytest.raises(Refusal, match=message):
        read(write_workbook(tmp_path / "export.xlsx", **sheets))
