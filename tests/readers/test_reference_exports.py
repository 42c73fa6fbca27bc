"""The reference exports that are easily misread, each against the values that were worked out for it."""

import shutil
from decimal import Decimal
from types import SimpleNamespace

import pytest

from tests.rigs.documents import rows_of
from tests.rigs.exports import wh
from tests.rigs.live import invoke


@pytest.fixture
def folder(shared, tmp_path):
    def copied(number):
        (found,) = (shared / "faults/files").glob(f"{number:02}-*")
        return shutil.copytree(found, tmp_path / "in", copy_function=shutil.copyfile)

    return copied


@pytest.fixture
def run(tmp_path):
    def done(command, *arguments):
        result = invoke(command, *arguments, "--out", out := tmp_path / "out")
        tables = {path.stem: rows_of(path) for path in out.glob("*.csv")}
        return SimpleNamespace(said=result.stderr, status=result.exit_code, **tables)

    return done


def amounts(done):
    return [row["amount"] for row in done.settlements]


def quarters(day_and_hour, *values):
    return [(f"{day_and_hour}:{15 * n:02}", value) for n, value in enumerate(values)]


@pytest.mark.parametrize(
    ("number", "meter", "expected"),
    [
        (1, "M1", quarters("20T01", 400_000, 0, 0, 0)),
        (6, "541400000000000001", [("20T08:00", 100)]),
        (9, "643000000000000001", [("20T01:00", 1200), ("20T02:00", 300)]),
        (10, "M1", [("28T23:30", 100), ("29T00:00", 200), ("29T00:30", 300)]),
        (12, "CH1000000000000000000000000000001", quarters("20T01", 1500, 2500)),
        (13, "M1", quarters("20T01", 500, 250)),
        (14, "M1", quarters("20T01", 1000, 2000, 3000)),
        (15, "M1", quarters("20T01", 400_000, 0, 0, 0)),
        (16, "M1", quarters("19T22", 100, 200)),
        (17, "M1", quarters("20T10", 500, 250)),
        (19, "M1", [("20T22:30", 50), ("20T22:45", 60)]),
        (21, "M1", [("15T21:00", 1500), ("15T22:00", 2500)]),
    ],
)
def test_readings_as_they_come(folder, run, number, meter, expected):
    rows = run("convert", folder(number)).readings
    assert (wh(rows), {row["meter"] for row in rows}) == (expected, {meter})


def test_a_total_does_not_flatten_the_profile(folder, run):
    done = run("replay", folder(1))
    assert amounts(done) == ["-400.00", "0.00", "0.00", "0.00"]
    assert "1.9.0" in done.said


def test_feed_in_and_offtake_are_two_meters(folder, run):
    sums = {}
    for row in run("convert", folder(2)).readings:
        sums[row["meter"]] = sums.get(row["meter"], 0) + Decimal(row["mwh"])
    assert sums == {"M1": Decimal("0.4"), "M1/1-1:2.29.0": Decimal("0.01")}


def test_a_cancelled_message_is_not_billed(folder, run):
    assert amounts(run("replay", folder(3))) == ["0.00"] * 4


def test_a_heading_in_utc(folder, run):
    assert min(row["start"] for row in run("convert", folder(4)).market_data) == "2025-07-01T00:00:00Z"


def test_hourly_rows_are_warned_of_and_balance_with_their_length(folder, run):
    hourly = folder(5)
    assert "--read minutes=" in run("replay", hourly).said
    assert amounts(run("replay", hourly, "--read", "minutes=60")) == ["0.00"] * 12


def test_an_interleaved_hour(folder, run):
    read = dict(wh(run("convert", folder(7), "--read", "repeated_hour=interleaved").readings))
    assert (len(read), min(read), sum(read.values())) == (10, "28T23:45", 2512)
    assert (read["29T00:00"], read["29T01:00"]) == (200, 300)


@pytest.mark.parametrize(("register", "values"), [("Afname", [100, 200]), ("Injectie", [0, 10])])
def test_offtake_and_injection_rows(folder, run, register, values):
    mapping = folder(8) / "mapping.toml"
    where = f'\nwhere = {{ Register = ["{register} Dag", "{register} Nacht"] }}\n'
    mapping.write_text(mapping.read_text() + where)
    assert [value for _, value in wh(run("convert", mapping.parent).readings)] == values


def test_a_register_reading_is_listed(folder, run):
    assert "'1-1:1.8.0' is not read" in run("convert", folder(15)).said


def test_repeated_headings_by_position(folder, run):
    mapping = folder(18) / "mapping.toml"
    mapping.write_text(mapping.read_text().replace('"DATE_FROM"', "1").replace('"VALUE"', "3"))
    assert wh(run("convert", mapping.parent).readings) == quarters("19T22", 500, 250)


def test_a_row_for_each_day(folder, run):
    read = wh(run("convert", folder(20), "--read", "unit=kwh", "--read", "timezone=Europe/Rome").readings)
    assert (len(read), read[0], {value for _, value in read}) == (96, ("19T22:00", 100), {100})


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [("total", 0, "is a total"), ("noise", 2, "--read round"), ("nan", 2, "--read missing")],
)
def test_a_message_names_its_cause(folder, run, name, status, words):
    done = run("convert", folder(22) / name)
    assert done.status == status
    assert words in done.said
