"""Grid areas in a replay: bad input, the files, and the way from a bill to its parts."""

import json
from decimal import Decimal

import pandas as pd
import pytest

import gridsettle
from tests.rigs.grid import METERS, QUARTERS, TWO_GRID_AREAS, changed, replayed
from tests.rigs.live import invoke
from tests.rigs.results import assert_matches

PLAIN = TWO_GRID_AREAS.with_name("textbook-one-price")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("x,A1,,exchange,,,N,,,", "to_grid_area: is missing; an exchange meter needs both ends"),
        ("x,A1,,exchange,,, ,N,,", "from_grid_area: is missing"),
        ("x,A1,B,exchange,,,T,N,,", "brp: must be blank"),
        ("x,A1,L,loss,,,,,,", "grid_area: is missing; a loss meter needs"),
        ("x,A1,,correction,N,,,,,", "brp: is missing"),
        ("x,A1,,consumption,N,,,,,", "brp: is missing"),
    ],
)
def test_a_row_that_does_not_fit_its_kind_is_refused(row, cause, tmp_path):
    said, _ = replayed(changed(tmp_path / "in", more=[METERS, "y,A1,B,consumption,N,,,,,", row]), status=2)
    assert f"more.csv, row 3, {cause}" in said
    assert not (tmp_path / "out").exists()


def test_a_file_of_exchange_meters_needs_no_column_for_a_brp(tmp_path):
    files = {"more": ["meter,area,kind,from_grid_area,to_grid_area", "x,A1,exchange,T,S"]}
    _, rows = replayed(changed(tmp_path / "in", **files, read=["meter,start,kwh", f"x,{QUARTERS[0]},7"]))
    assert [(row["loss_mwh"], row["missing_meters"]) for row in rows("grid_areas")[1:4:2]] == [
        ("0.009000", "0"),
        ("0.001000", "1"),
    ]


def test_a_reading_for_a_loss_meter_is_rejected_and_changes_no_figure(tmp_path):
    folder = changed(tmp_path / "in", more=["meter,start,kwh", f"loss-north,{QUARTERS[1]},9"])
    _, rows = replayed(folder, status=3)
    ((place, reason),) = (row.values() for row in rows("rejected"))
    assert place.endswith("more.csv, row 2") and "'loss-north' is a loss or correction meter" in reason
    assert_matches(tmp_path / "out", TWO_GRID_AREAS / "expected")
    assert f"more.csv, row 2, {reason}" in invoke("check", folder).output


@pytest.mark.parametrize("kind", ["loss", "correction"])
def test_two_bearers_of_one_kind_make_their_periods_wait(kind, tmp_path):
    folder = changed(tmp_path / "in", more=[METERS, f"rival,A1,B,{kind},N,,,,{QUARTERS[2]},"])
    said, rows = replayed(folder, status=3)
    assert [(row["start"], row["lacks"]) for row in rows("waiting")] == [
        (start, f"single {kind} meter") for start in QUARTERS[2:]
    ]
    assert f"'N' has 2 {kind} meters: '{kind}-north', 'rival'" in rows("waiting")[0]["detail"]
    assert {row["start"] for name in ("settlements", "grid_areas") for row in rows(name)} == set(QUARTERS[:2])
    for output in (said, invoke("check", folder).output):
        assert f"more.csv, row 2: 'rival' is a second {kind} meter of the grid area 'N'" in output


def test_a_grid_area_in_two_areas_makes_both_wait(tmp_path):
    prices = ["area,start,minutes,series,value", f"A2,{QUARTERS[0]},60,day_ahead_price,1"]
    folder = changed(tmp_path / "in", more=[METERS, f"far,A2,B,consumption,S,,,,{QUARTERS[3]},"], prices=prices)
    with (folder / "market.toml").open("a") as file:
        file.write('[areas.A2]\nrules = "one-price"\n')
    _, rows = replayed(folder, status=3)
    assert [(row["area"], row["start"]) for row in rows("waiting")] == [("A1", QUARTERS[3]), ("A2", QUARTERS[3])]
    assert "meters of A1 and A2 name the grid area 'S'" in rows("waiting")[0]["detail"]


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ([METERS, "x,A1,,exchange,,,t,n,,"], "row 2: 'x' counts for nothing, since no meter lies at either"),
        ([METERS, "x,A1,B,consumption,,,,,,"], "row 2: 'x' names no grid area, though A1 has a loss to bear"),
        (
            [METERS, "x,A1,B,consumption,n,,,,,"],
            "row 2: 'x' names the grid area 'n', which has no exchange and no",
        ),
        ([METERS, "x,A1,L,loss,n,,,,,"], "row 2: 'x' names the grid area 'n', which has no meter that is read"),
        (["meter,area,brp,kind,supplier_id", "x,A1,B,consumption,7"], "'supplier_id' is not read; did you mean"),
    ],
)
def test_a_row_that_would_give_a_wrong_loss_is_warned_of(lines, warning, tmp_path):
    assert warning in replayed(changed(tmp_path / "in", more=lines))[0]


@pytest.mark.parametrize("other", ["y,A1,L,loss,isle,,,,,", "y,A1,,exchange,,,S,isle,,"])
def test_a_grid_area_with_a_bearer_or_an_exchange_is_not_doubted(other, tmp_path):
    said, _ = replayed(changed(tmp_path / "in", more=[METERS, "x,A1,B,consumption,isle,,,,,", other]))
    assert "isle" not in said


def test_only_a_market_with_a_grid_gets_its_files_and_no_stale_one_stays(tmp_path):
    formats, out = ("--format", "csv", "--format", "parquet", "--format", "xlsx"), tmp_path / "out"
    invoke("replay", TWO_GRID_AREAS, "--out", out, *formats)
    assert pd.read_parquet(out / "grid_areas.parquet")["loss_mwh"].sum() == Decimal("0.082")
    assert len(pd.read_excel(out / "results.xlsx", "suppliers", engine="calamine")) == 20
    (out / "suppliers.csv").write_text("supplier,address\n")
    invoke("replay", PLAIN, "--out", out, *formats)
    assert [path.name for path in out.glob("[gs][ru]*")] == ["suppliers.csv"]
    done = invoke("replay", TWO_GRID_AREAS, "--out", out)
    assert (done.exit_code, "suppliers.csv, which is no result" in done.output) == (2, True)
    assert (out / "suppliers.csv").read_text() == "supplier,address\n"


def test_results_do_not_replace_an_input_of_their_name(tmp_path):
    folder = changed(tmp_path / "in")
    (folder / "meters.csv").rename(folder / "suppliers.csv")
    done = invoke("replay", folder, "--out", folder)
    assert (done.exit_code, "would overwrite the input" in done.output) == (2, True)


def test_explain_goes_from_a_bearers_amount_to_the_sums():
    explained = gridsettle.explain(TWO_GRID_AREAS, start=QUARTERS[2], brp="L")
    assert explained.steps[["name", "numbers", "result"]].values.tolist()[:3] == [
        ["loss(N)", "0.1 - 0.04 + 0.02 - 0.08", 0],
        ["loss(S)", "0.04 - 0 + 0 - 0.041", Decimal("-0.001")],
        ["production_mwh", "0 - (-0.001)", Decimal("0.001")],
    ]
    assert explained.grid_areas["taken_as_production_mwh"].tolist() == [0, Decimal("0.001")]
    assert (
        "grid_areas" not in gridsettle.explain(TWO_GRID_AREAS, start=QUARTERS[2], brp="B").to_dict()["records"][0]
    )


@pytest.mark.parametrize(
    ("brp", "amounts"),
    [("A", {"wind": "8.30"}), ("B", {"": "0.00", "homes": "0.50", "shops": "-15.30"})],
)
def test_a_bill_is_split_among_suppliers_with_their_trades_and_losses(brp, amounts, tmp_path):
    trade = ["area,brp,kind,series,start,minutes,kwh", f"A1,B,trade,homes,{QUARTERS[0]},60,250"]
    done = invoke("account", "suppliers", changed(tmp_path / "in", trades=trade), "--brp", brp, "--json")
    split = json.loads(done.stdout)
    assert {each["supplier"]: each["result"] for each in split["suppliers"]} == amounts
    assert Decimal(split["result"]) == sum(map(Decimal, amounts.values()))
