"""A file's row and a message with the same fields give the same fact, or both are refused."""

import json
import subprocess
import sys
from decimal import Decimal
from zoneinfo import ZoneInfo

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsettle.model.calendar import Calendar
from gridsettle.model.messages import MESSAGES
from gridsettle.model.periods import Clock, utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.readers.checks.batch import check
from gridsettle.readers.sheet import Rows, Sheet
from gridsettle.simulate.folder import write_folder
from gridsettle.simulate.market import Simulation

CLOCK = Clock(ZoneInfo("Europe/Copenhagen"), Calendar.of(15))
START = "2025-06-01T22:00:00Z"


class OneClock:
    def of_area(self, name):
        if name != "A":
            raise Refusal("no such area")
        return CLOCK

    def of_meters(self, meters):
        return [CLOCK], None


def checked(table, **columns):
    size = max(len(cells) for cells in columns.values() if not isinstance(cells, str))
    cells = pa.table(
        {name: [cells] * size if isinstance(cells, str) else cells for name, cells in columns.items()}
    )
    return check(Sheet(table, cells, "f", Rows("f", 2)), OneClock())


def facts_of(batch):
    if batch.table == "meters":
        return [tuple(row.values()) for row in batch.meters.to_pylist()]
    if batch.table == "activations":
        return batch.activations
    facts = []
    for key, start, seconds, value, version, marked, row in zip(*(c.tolist() for c in batch.values), strict=True):
        if batch.table == "readings":
            facts.append((batch.keys[key].as_py(), start, seconds, [value], version, marked))
        elif batch.table == "schedules":
            facts.append((*batch.keys[key], start, seconds, value, batch.submitted_at[row], version, marked))
        else:
            facts.append((*batch.keys[key], start, seconds, batch.numbers[value], version))
    return facts


def assert_alike(table, rows, types=None):
    expected = []
    columns = {name: pa.array([row[name] for row in rows], (types or {}).get(name)) for name in rows[0]}
    for number, row in enumerate(rows, 2):
        try:
            expected.append(MESSAGES[table].parse(json.dumps(row, default=str).encode()).fact(CLOCK))
        except Refusal:
            with pytest.raises(Refusal, match=f"^f, row {number}, "):
                checked(table, **columns)
            return
    assert facts_of(checked(table, **columns)) == expected


def mostly(good, bad=()):
    return st.sampled_from([*good] * 8 + [*bad])


ID = mostly(["m1", "0571", "Ørsted A/S", "a+b"], [None, "5.71313E+17", "x" * 129, "a\x01b"])
OPTIONAL_ID = mostly([None, "b1", "b2"], ["\ufffd"])
TIME = mostly(
    [START, "2025-06-02T00:15", "2025-06-02 01:00+02:00"], [None, "2025-03-30T02:30", "1/2/25", "1970-01-01"]
)
NUMBER = mostly(["1", "0.25", "-3.5", "1e2", "0.30000000000000004"], ["0.0000001", "abc", "1e30"])
FLAG = mostly([None, "TRUE", "no"], ["2"])
VERSION = mostly([None, "2", "3.0"], ["-1", "1.5"])
TIMED = {"start": TIME, "minutes": mostly([None, "60", "5"], ["0", "20000"]), "version": VERSION}
AREA = st.just("A")
ROWS = {
    "meters": {
        "meter": ID,
        "area": AREA,
        "brp": ID,
        "kind": mostly(["Production", "production"], ["x"]),
        "valid_from": TIME,
        "valid_to": mostly([None, "9999-12-31"], [START]),
        "member": OPTIONAL_ID,
        "version": VERSION,
        "withdrawn": FLAG,
    },
    "readings": {"meter": ID, **TIMED, "kwh": NUMBER, "quality": mostly([None, "Estimated"], ["good"])},
    "schedules": {
        "area": AREA,
        "brp": ID,
        **TIMED,
        "kind": mostly(["trade", "TRADE", "production_plan"], [None]),
        "mw": NUMBER,
        "wh": mostly([None], ["1"]),
        "counterparty": OPTIONAL_ID,
        "series": OPTIONAL_ID,
        "submitted_at": mostly([None, "2025-06-01T10:00:00.5Z"]),
        "withdrawn": FLAG,
    },
    "activations": {
        "area": AREA,
        "bid": ID,
        **TIMED,
        "direction": mostly(["up", "Down"], ["both"]),
        "withdrawn": FLAG,
        "mwh": mostly(["1.5", "0"], [None, "-1"]),
        "price": NUMBER,
        "product": mostly([None, "aFRR"]),
        "bsp": OPTIONAL_ID,
        "brp": OPTIONAL_ID,
        "purpose": mostly([None, "redispatch"]),
    },
    "market_data": {
        "area": AREA,
        **TIMED,
        "series": mostly(["Up_Price", "up_price"], ["direction"]),
        "value": NUMBER,
    },
}


@pytest.mark.parametrize("table", ROWS)
@settings(max_examples=100)
@given(data=st.data())
def test_rows_are_read_as_messages_are(table, data):
    rows = data.draw(st.lists(st.fixed_dictionaries(ROWS[table]), min_size=1, max_size=4))
    assert_alike(table, rows, dict.fromkeys(ROWS[table], pa.string()))


ODD_NUMBERS = ["0x10", "1e-999", "inf", "nan", "+5", ".5", "5.", "-", "1-2", "1/2", "1_0", "1.0000000000000000001"]
ENERGIES = st.one_of(
    st.tuples(st.just(kind), st.lists(cells, min_size=1, max_size=3))
    for kind, cells in [
        (pa.string(), st.from_regex(r"-?[0-9]{1,13}(\.[0-9]{1,7})?", fullmatch=True)),
        (pa.string(), st.sampled_from(ODD_NUMBERS)),
        (pa.float64(), st.integers(-(10**13), 10**13).map(lambda n: n / 1000)),
        (pa.float64(), st.floats(allow_nan=False)),
        (pa.int64(), st.integers(-(2**63), 2**63 - 1) | st.integers(-999, 999)),
        (pa.uint8(), st.integers(0, 255)),
        (pa.decimal128(20, 4), st.decimals(-(10**7), 10**7, places=4)),
    ]
)


@settings(max_examples=400)
@given(ENERGIES, st.sampled_from(["wh", "kwh", "mwh", "kw", "mw"]), st.sampled_from([5, 60, 1440]))
def test_the_fast_path_for_energy_is_exact(energies, unit, minutes):
    kind, numbers = energies
    rows = [{"meter": "m", "start": START, "minutes": minutes, unit: number} for number in numbers]
    assert_alike("readings", rows, {unit: kind})


def test_a_float32_stands_for_its_own_shortest_form():
    batch = checked("readings", meter="m", start=START, kwh=pa.array([95.62], pa.float32()))
    assert batch.values.value.tolist() == [95_620]


def test_missing_values_are_left_out_and_zero_is_not():
    readings = checked("readings", meter="m", start=START, wh=[None, "0"])
    assert (readings.size, readings.values.origin.tolist()) == (2, [1])
    prices = checked("market_data", area="A", start=START, series="s", value=["1.0", None, "1.00"])
    assert (prices.values.origin.tolist(), prices.numbers) == ([0, 2], [Decimal(1)])


def test_a_numeric_id_is_refused():
    with pytest.raises(Refusal, match="row 2, meter: '571' must be text"):
        checked("readings", meter=[571], start=START, wh="1")


def test_an_unknown_area_is_refused_at_its_row():
    with pytest.raises(Refusal, match="row 3, area: no such area"):
        checked("meters", meter="m", area=["A", "B"], brp="b", kind="production")


def autumn(times, meters="m"):
    batch = checked("readings", meter=meters, start=[f"2025-10-26 {time}" for time in times.split()], wh="1")
    return " ".join(utc_text(start)[11:16] for start in batch.values.start.tolist())


@pytest.mark.parametrize(
    ("local", "utc"),
    [
        ("01:00 02:00 02:00 03:00", "23:00 00:00 01:00 02:00"),
        ("03:00 02:00 02:00 01:00", "02:00 01:00 00:00 23:00"),
        ("02:00 02:30 02:00 02:30", "00:00 00:30 01:00 01:30"),
        ("01:45 02:00 02:45 02:15", "23:45 00:00 00:45 01:15"),
    ],
)
def test_row_order_settles_the_repeated_hour(local, utc):
    assert autumn(local) == utc


def test_each_meter_has_its_own_row_order():
    local = "01:00 01:00 02:00 02:00 02:00 02:00"
    assert autumn(local, list("ababab")) == "23:00 23:00 00:00 00:00 01:00 01:00"


@pytest.mark.parametrize(
    "local", ["02:00 02:00", "01:00 02:00 03:00", "01:30 02:00 02:00 02:30 02:30", "01:30 02:00 02:00 02:30 03:00"]
)
def test_a_repeated_hour_that_order_cannot_settle_is_refused(local):
    with pytest.raises(Refusal, match="start: 2025-10-26T02:00:00 occurs twice"):
        autumn(local)


def test_only_an_empty_row_may_stand_in_the_hour_that_spring_skips():
    assert checked("readings", meter="m", start=["2025-03-30 02:00", START], wh=[None, "1"]).values.size == 1
    with pytest.raises(Refusal, match="the clocks skip it"):
        checked("readings", meter="m", start=["2025-03-30 02:00"], wh="1")


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_reading_files_does_not_import_pandas(tmp_path, file_format):
    write_folder(Simulation(meters=10), tmp_path, file_format)
    script = """
import pathlib, sys
from gridsettle.readers import as_messages, sources
from gridsettle.rules.market import load_market
files = sources.Sources([pathlib.Path(sys.argv[1])])
assert list(as_messages.feed(files, load_market(files.market_files))) and "pandas" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
