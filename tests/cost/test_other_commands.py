"""The column options in `reconcile` and `compare`, and the mappings that are saved and drafted."""

import json
import re
from decimal import Decimal

import pytest

import gridsettle
from tests.cost.test_figures import sheets
from tests.cost.test_reading_a_sheet import TIMES, sheet_of
from tests.rigs.live import invoke
from tests.rigs.sheets import AUTUMN, NOON, ROLES, costed, figures, local, prices, refused, save, starts


def replayed(*paths):
    return gridsettle.replay(*paths, rules="published").settlements["amount"].sum()


def test_reconcile_takes_a_sheet(tmp_path, park, hour):
    amounts = (f"{local(t)},{amount}" for t, amount in zip(starts(NOON, 4), (-80, 40, 0, -360), strict=True))
    statement = save(tmp_path / "statement.csv", "start,amount", *amounts)
    done = invoke("reconcile", park, hour, *ROLES, "--statement", statement, "--json")
    assert (done.exit_code, json.loads(done.stdout)["total"]["difference"]) == (3, "-90.00")


def test_a_statement_is_set_against_the_pooled_parks(tmp_path):
    price_file = prices(tmp_path / "prices.csv", NOON, short=[80, 80], long=[20, 20])
    statement = save(
        tmp_path / "statement.csv", "brp,start,amount", "Us,2025-06-02 12:00,-80", "Us,2025-06-02 12:15,-160"
    )
    done = invoke("reconcile", price_file, *sheets(tmp_path)["files"], "--statement", statement)
    assert (done.exit_code, done.stdout) == (0, "The statement agrees; 2 records the same.\n")


def test_compare_takes_a_sheet_and_warns_of_its_gaps(tmp_path, park, hour):
    park.write_text(park.read_text().replace("40,48", "40,"))
    fee = save(tmp_path / "fee.toml", 'extends = "published"', "parameters.imbalance_fee = 1")
    done = invoke("compare", park, hour, *ROLES, "--rules", "published", "--rules", fee, "--json")
    assert [brp["cost"] for brp in json.loads(done.stdout)["areas"][0]["brps"]] == ["150.00", "154.00"]
    assert "no value in 'Actual (MW)': 1 period, the first at 2025-06-02T10:15:00Z" in done.stderr


@pytest.mark.parametrize("header", TIMES)
@pytest.mark.filterwarnings("ignore:.*(lacks a value|are read as times)")
def test_a_saved_mapping_gives_the_same_periods(tmp_path, header):
    price_file = prices(tmp_path / "prices.csv", AUTUMN, list(range(24)))
    actual, forecast = [4 * n for n in range(24)], [1] * 24
    actual[1], forecast[22] = "", "n/a"
    park = sheet_of(tmp_path, header, map(TIMES[header], starts(AUTUMN, 24)), actual, forecast)
    answer = costed(park, price_file, *ROLES, "--save-mapping", "park.mapping.toml", status=3)
    assert replayed(park, price_file, "park.mapping.toml") == Decimal(answer["amount"])
    assert figures(
        costed(park.rename("july.csv"), price_file, "--mapping", "park.mapping.toml", status=3)
    ) == figures(answer)


@pytest.mark.parametrize("shape", ["files", "columns", "rows"])
def test_a_saved_mapping_keeps_the_parks(tmp_path, shape):
    price_file, arguments = (
        prices(tmp_path / "prices.csv", NOON, short=[80, 80], long=[20, 20]),
        sheets(tmp_path)[shape],
    )
    answer = costed(price_file, *arguments, "--save-mapping", "parks.toml")
    again = costed(
        price_file, *(each for each in arguments if not isinstance(each, str)), "--mapping", "parks.toml"
    )
    assert (again["parks"], again["cost"]) == (
        sorted(answer["parks"], key=lambda park: park["park"]),
        answer["cost"],
    )


def test_a_saved_mapping_keeps_options_rounding_and_awkward_headings(tmp_path, hour):
    rows = ("02/06/2025 12:00;1,0000004;2", "02/06/2025 12:15;1;off")
    park = save(tmp_path / "park[1].csv", 'Time;"Say ""when"" \\ ø";A = B', *rows)
    options = ("--unit", "mwh", "--read", "dates=day-first", "--read", "missing=off", "--read", "decimal=comma")
    roles = ("--bought", 'Say "when" \\ ø', "--consumed", "A = B")
    answer = costed(park, hour, *roles, *options, "--save-mapping", "mine.toml", status=3)
    assert figures(costed(park, hour, "--mapping", "mine.toml")) == figures(answer) == (1, "-80.00", "30.00")


def test_a_mapping_needs_columns_and_a_name_of_its_kind(park, hour):
    assert "does not end in .toml" in refused(park, hour, *ROLES, "--save-mapping", park)
    assert "goes with --sold" in invoke("compare", hour, "--rules", "published", "--save-mapping", "m.toml").stderr


def filled(path, *values):
    """The draft that `check` prints for a file, with these in its blanks."""
    done = invoke("check", path)
    draft = re.search(r"^# A draft.*?\n(\[\[.*)\n\n", done.stdout, re.DOTALL | re.MULTILINE)[1]
    assert json.loads(invoke("check", path, "--json").stdout)["drafts"] == {str(path): draft + "\n"}
    mapping = save(path.with_name("mapping.toml"), draft)
    assert "still has a FILL_IN" in invoke("check", path, mapping).stdout
    assert draft.count("FILL_IN") == len(values)
    for value in values:
        draft = draft.replace("FILL_IN", value, 1)
    return gridsettle.read(path, save(mapping, draft))


@pytest.mark.parametrize(("unit", "below"), [(" (MW)", []), ("", [";;MW;MW"])])
def test_a_draft_for_a_sheet_with_a_forecast(tmp_path, hour, unit, below):
    rows = (f"{local(t, '%d.%m.%Y;%H:%M')};40,0;36,0" for t in starts(NOON, 4))
    path = save(tmp_path / "export.csv", "Windpark", f"Datum;Uhrzeit;Prognose{unit};Leistung{unit}", *below, *rows)
    zone = "Europe/Copenhagen"
    tables = filled(path, "DK1", "Us", "true", zone, "DK1", "Us", "production", zone)
    assert tables.schedules[["brp", "start", "mwh"]].values.tolist()[0] == ["Us", NOON, -10]
    assert tables.readings[["meter", "start", "mwh"]].values.tolist()[0] == [f"Leistung{unit}", NOON, 9]
    assert costed(path, hour, "--mapping", "mapping.toml")["amount"] == "-240.00"


def test_readings_without_meters_give_no_cost(tmp_path, hour):
    readings = save(tmp_path / "readings.csv", "meter,start,mwh", f"M1,{NOON.isoformat()},9")
    trades = save(tmp_path / "schedules.csv", "area,brp,start,kind,mwh", f"DK1,Us,{NOON.isoformat()},trade,-9")
    assert "would count for no BRP" in refused(readings, trades, hour)


def test_a_draft_asks_for_a_unit_and_the_order_of_dates(tmp_path):
    rows = (f"{t:%d/%m/%Y %H:%M},0571,500" for t in starts(NOON, 3, 60))
    tables = filled(save(tmp_path / "export.csv", "When (UTC),EAN,Verbruik", *rows), "kw", "day-first")
    assert tables.readings[["meter", "start", "mwh"]].values.tolist()[0] == ["0571", NOON, Decimal("0.5")]


def test_a_draft_for_prices_in_json(tmp_path, park):
    records = [
        {"ts": t.isoformat(), "zone": "DK1", "imbalance_price": p}
        for t, p in zip(starts(NOON, 4), (80, 20, 50, 90), strict=True)
    ]
    (path := tmp_path / "reply.json").write_text(json.dumps({"data": records}))
    filled(path, 'published_price_long = "imbalance_price", published_price_short')
    assert costed(park, path, *ROLES, "--mapping", "mapping.toml")["amount"] == "-310.00"


def test_a_stray_file_with_ragged_rows_is_no_error_of_its_folder(tmp_path, hour):
    save(tmp_path / "diary.csv", "when,what", "2025-06-02 10:00,called,twice", "2025-06-02 11:00,wrote")
    done = invoke("check", hour, tmp_path)
    assert (done.exit_code, done.stdout.splitlines()[-1]) == (0, "1 input, 0 errors, 0 warnings, 1 not read.")
