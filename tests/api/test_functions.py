"""The functions beside `replay`: on paths and on frames, and alike with their commands."""

import decimal
import json
import shutil
import subprocess
import sys
from decimal import Decimal

import pandas as pd
import pytest

import gridsettle
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT
from tests.rigs.sheets import NOON, ROLES, ZONE, save

pytestmark = pytest.mark.filterwarnings("ignore:not read.*expected")

PARK, PRICES, STATEMENT = (
    CHECKOUT / "examples/wind-park" / f"{name}.csv" for name in ("park", "prices", "statement")
)
FOLDER = CHECKOUT / "tests/scenarios/textbook-two-price"
COLUMNS = {"sold": "Forecast (MW)", "produced": "Actual (MW)"}
ONE_PRICE = ("--rules", "one-price")
CALLS = {
    "cost": (lambda: gridsettle.cost(PARK, PRICES, **COLUMNS), (PARK, PRICES, *ROLES)),
    "compare": (
        lambda: gridsettle.compare(FOLDER, rules=["one-price", "two-price"]),
        (FOLDER, *ONE_PRICE, "--rules", "two-price"),
    ),
    "verify": (lambda: gridsettle.verify(PRICES, rules="one-price"), (PRICES, *ONE_PRICE)),
    "reconcile": (
        lambda: gridsettle.reconcile(PARK, PRICES, statement=STATEMENT, **COLUMNS),
        (PARK, PRICES, *ROLES, "--statement", STATEMENT),
    ),
    "explain": (
        lambda: gridsettle.explain(PRICES, start=NOON, rules="one-price"),
        (PRICES, *ONE_PRICE, "--start", NOON.isoformat()),
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_result_says_what_its_command_says(name):
    call, arguments = CALLS[name]
    result = call()
    assert repr(result) == invoke(name, *arguments).stdout.strip("\n")
    assert result.to_dict() == json.loads(invoke(name, *arguments, "--json").stdout)
    frames = [getattr(result, each) for each in dir(result) if not each.startswith("_")]
    assert sum(isinstance(each, pd.DataFrame) for each in frames) >= 1
    assert result._repr_html_().startswith("<div")


@pytest.mark.parametrize("index", [None, "named", "unnamed", "zoned"])
def test_cost_takes_frames(index):
    park = pd.read_csv(PARK, parse_dates=["Time"] if index else False)
    if index:
        park = park.set_index("Time").rename_axis("Time" if index == "named" else None)
    with decimal.localcontext(prec=2):
        result = gridsettle.cost(
            park.tz_localize(ZONE) if index == "zoned" else park, pd.read_csv(PRICES), **COLUMNS
        )
        figures, periods = (result.amount, result.fees, result.at_day_ahead, result.cost), result.periods
    assert list(map(str, figures)) == ["-310.00", "0.00", "-100.00", "210.00"]
    assert periods[["start", "imbalance_mwh", "cost"]].values.tolist()[0] == [NOON, -1, 30]
    assert {type(each) for each in (*figures, *periods["amount"], *result.months["cost"])} == {Decimal}


def test_what_is_left_out_is_a_warning_at_the_callers_line():
    park = pd.read_csv(PARK)
    park.loc[1, "Actual (MW)"] = None
    with pytest.warns(UserWarning, match="Left out: 1 period") as caught:
        result = gridsettle.cost(park, PRICES, **COLUMNS)
    assert (caught[0].filename, result.is_complete) == (__file__, False)
    assert result.left_out["reason"].tolist() == ["no value in 'Actual (MW)'"]


def test_a_warning_of_a_reader_is_a_python_warning(tmp_path):
    shutil.copy(PRICES, tmp_path)
    save(tmp_path / "notes.txt", "nothing")
    with pytest.warns(UserWarning, match="not read: .*notes.txt") as caught:
        gridsettle.explain(tmp_path, start=NOON, rules="published")
    assert caught[0].filename == __file__


def test_a_refusal_gives_the_arguments_as_python_has_them():
    with pytest.raises(gridsettle.Refusal, match=r"give sold='Forecast \(MW\)', produced='Actual \(MW\)'"):
        gridsettle.cost(PARK, PRICES)
    with pytest.raises(gridsettle.Refusal, match="not a Series"):
        gridsettle.cost(pd.Series([1]), PRICES, **COLUMNS)


def test_read_gives_frames_that_every_function_takes():
    tables = gridsettle.read(folder := CHECKOUT / "tests/scenarios/awkward-two-price")
    assert {type(value) for value in tables.readings["mwh"]} == {Decimal}
    assert str(tables["readings"]["start"].dtype) == "datetime64[ns, UTC]"
    expected = gridsettle.replay(folder).settlements
    assert gridsettle.replay(**tables, market=folder / "market.toml").settlements.equals(expected)
    on_frames, on_files = (
        gridsettle.compare(*given, rules="one-price")
        for given in ((*tables.values(), folder / "market.toml"), [folder])
    )
    assert on_frames.brps.equals(on_files.brps)


def test_read_keeps_a_local_time_local_and_a_name_as_it_is(tmp_path):
    path = save(tmp_path / "readings.csv", "meter,start,minutes,kwh", '"=A,1",2025-06-02 12:00,15,1.5')
    assert gridsettle.read(path).readings.values.tolist() == [
        ["=A,1", pd.Timestamp("2025-06-02 12:00"), Decimal("0.0015"), 15]
    ]
    tables = gridsettle.read(path, read={"timezone": ZONE.key})
    assert (tables.readings["start"][0], len(tables.schedules), list(tables)) == (NOON, 0, ["readings"])
    assert "readings: 1 row" in repr(tables)


def test_a_statement_may_be_a_frame():
    result = gridsettle.reconcile(pd.read_csv(PARK), PRICES, statement=pd.read_csv(STATEMENT), **COLUMNS)
    assert (result.agrees, result.difference, result.differences["volume"].tolist()) == (False, -90, [-90])


def test_a_users_text_stays_text_in_a_notebook():
    park = pd.read_csv(PARK).rename(columns={"Actual (MW)": "<b>$1$ (MW)"})
    html = gridsettle.cost(park, PRICES, sold="Forecast", produced="<b>$1$")._repr_html_()
    assert "<b>" not in html and "&lt;b&gt;$1$" in html and "<table>" in html


@pytest.mark.slow
def test_the_command_loads_no_pandas():
    script = "import sys, gridsettle; print(gridsettle.cost(*sys.argv[1:], sold='Forecast', produced='Actual'))"
    subprocess.run(
        [sys.executable, "-c", f"{script}; assert 'pandas' not in sys.modules", PARK, PRICES], check=True
    )
