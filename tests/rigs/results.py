"""Comparing folders of result files."""

import csv
from decimal import Decimal, InvalidOperation
from pathlib import Path

# Names are compared as text: BRP "007" is not BRP "7".
_NAMES = {"area", "brp", "bsp", "meter", "member", "grid_area", "supplier", "bid", "id", "rules", "rules_version"}


def assert_matches(out_dir, expected_dir):
    """Each expected CSV, by value: only the columns that stand there, and all rows in order."""
    expected_files = sorted(Path(expected_dir).glob("*.csv"))
    assert expected_files, f"{expected_dir} holds no CSV file"
    for path in expected_files:
        columns, expected = _read(path)
        written_columns, written = _read(Path(out_dir) / path.name)
        absent = [column for column in columns if column not in written_columns]
        assert not absent, f"{path.name} lacks the columns {absent}"
        for line, (got, wanted) in enumerate(zip(written, expected, strict=False), start=2):
            wrong = {c: (got[c], wanted[c]) for c in columns if _value(c, got[c]) != _value(c, wanted[c])}
            assert not wrong, f"{path.name}, line {line}: (written, expected) = {wrong} in {wanted}"
        assert len(written) == len(expected), f"{path.name} has {len(written)} rows, not {len(expected)}"


def assert_same_bytes(dir_a, dir_b):
    """Both folders hold the same CSV files, byte for byte."""
    a, b = ({path.name: path for path in Path(folder).glob("*.csv")} for folder in (dir_a, dir_b))
    assert a, f"{dir_a} holds no CSV file"
    assert sorted(a) == sorted(b)
    for name in sorted(a):
        lines_a, lines_b = (paths[name].read_bytes().splitlines(keepends=True) for paths in (a, b))
        for line, (first, second) in enumerate(zip(lines_a, lines_b, strict=False), start=1):
            assert first == second, f"{name}, line {line}: {first!r} against {second!r}"
        counts = len(lines_a), len(lines_b)
        assert counts[0] == counts[1], f"{name} has {counts[0]} lines against {counts[1]}"


def _read(path):
    assert path.is_file(), f"{path} was not written"
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.DictReader(file)
        return reader.fieldnames or [], list(reader)


def _value(column, text):
    try:
        return text if column in _NAMES else Decimal(text)
    except InvalidOperation:
        return text
