import csv

import pytest
from click.testing import CliRunner

from gridsettle.cli.main import main

T = "2025-06-01T22:00:00Z"
MARKET = {
    "market.toml": '[areas.A]\ntimezone = "Europe/Copenhagen"\nrules = "one-price"',
    "meters.csv": "meter,area,brp,kind\nm,A,[bold]b:smile:,production",
    "readings.csv": f"meter,start,minutes,mwh\nm,{T},60,4",
    "market_data.csv": f"area,start,minutes,series,value\nA,{T},60,day_ahead_price,50",
}


@pytest.fixture
def replay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()

    def run(files, *options, out="out"):
        for name, text in (MARKET | files).items():
            (tmp_path / "in" / name).write_text(text + "\n")
        return CliRunner().invoke(main, ["replay", "in", "--out", out, *options], catch_exceptions=False)

    return run


@pytest.fixture
def column(tmp_path):
    def read(table, name):
        with (tmp_path / "out" / f"{table}.csv").open(encoding="utf-8") as file:
            return [row[name] for row in csv.DictReader(file)]

    return read


def test_the_summary_has_each_brp_by_its_very_name(replay):
    done = replay({})
    assert done.exit_code == 0
    assert "[bold]b:smile: 4.000000 0.000000 200.00 0.00 0" in " ".join(done.stdout.split())
    assert "Balancing account: -200.00 EUR" in done.stdout


@pytest.mark.parametrize(
    ("name", "header", "row"),
    [
        ("meters", "meter,area,brp,kind", "m,A,b{},production"),
        ("meters", "meter,area,brp,kind,member", "m,A,b,production,{}"),
        ("readings", "meter,start,wh", f"m,{T},{{}}"),
        ("schedules", "area,brp,start,kind,wh", f"A,b,{T},trade,{{}}"),
        ("activations", "area,bid,start,direction,wh,price", f"A,x,{T},up,1,{{}}"),
        ("market_data", "area,start,series,value", f"A,{T},day_ahead_price,{{}}"),
    ],
)
def test_a_conflict_names_both_rows_and_writes_nothing(replay, tmp_path, name, header, row):
    done = replay({f"{name}.csv": "\n".join([header, row.format(1), row.format(2)])})
    assert done.exit_code == 2
    assert f"in/{name}.csv, row 3: conflicts with in/{name}.csv, row 2" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_waiting_periods_are_one_line_on_screen_and_all_in_the_file(replay, column):
    done = replay({"market_data.csv": f"area,start,series,value\nA,{T},day_ahead_price,50"})
    assert done.exit_code == 3
    assert "A 2025-06-01T22:15:00Z to 2025-06-01T22:45:00Z (3 periods): lacks day_ahead_price" in done.stderr
    assert column("waiting", "lacks") == ["day_ahead_price"] * 3
    assert replay({}).exit_code == 0
    assert column("waiting", "lacks") == []


def test_readings_without_a_meter_are_reported_by_meter_and_span(replay, column):
    done = replay({"meters.csv": "meter,area,brp,kind,valid_to\nm,A,b,production,2025-06-01T22:30Z"})
    assert done.exit_code == 3
    assert "'m' has no row in meters from 2025-06-01T22:30:00Z to 2025-06-01T23:00:00Z" in done.stderr
    assert column("rejected", "place") == ["in/readings.csv, row 2"]


def test_a_late_schedule_is_rejected_only_for_the_periods_whose_gate_had_closed(replay, column):
    schedule = f"area,brp,start,minutes,kind,mwh,submitted_at\nA,c,{T},60,trade,4,2025-06-01T22:00Z"
    assert replay({"schedules.csv": schedule}, "--set", "gate_closure_minutes=30").exit_code == 3
    assert column("rejected", "place") == ["in/schedules.csv, row 2"] * 2
    assert column("settlements", "brp").count("c") == 2


def test_a_contract_over_months_counts_in_a_span_far_from_its_start(replay, column):
    schedule = "area,brp,start,minutes,kind,mw\nA,c,2025-01-01T00:00Z,525600,trade,4"
    assert replay({"schedules.csv": schedule}, "--from", "2025-06-02", "--to", "2025-06-02T00:15").exit_code == 0
    assert column("settlements", "scheduled_mwh") == ["0.000000", "1.000000"]


def test_areas_keep_their_own_periods_and_balances(replay, column):
    done = replay(
        {
            "market.toml": '[areas.B]\nrules = "one-price"\nperiod_minutes = 60\n' + MARKET["market.toml"],
            "meters.csv": "meter,area,brp,kind\nm,A,b,production\nn,B,b,consumption",
            "readings.csv": f"meter,start,mwh\nm,{T},1\nn,{T},2",
            "market_data.csv": f"area,start,series,value\nB,{T},day_ahead_price,10\nA,{T},day_ahead_price,50",
        }
    )
    assert done.exit_code == 0
    assert (column("account", "area"), column("account", "balance")) == (["A", "B"], ["-50.00", "20.00"])


def test_results_may_lie_beside_the_inputs(replay):
    assert [replay({}, out="in").exit_code for _ in range(2)] == [0, 0]


def test_results_never_replace_an_input(replay, tmp_path):
    done = replay({"prices.csv": MARKET["market_data.csv"]}, out="in")
    assert (done.exit_code, "would overwrite the input" in done.stderr) == (2, True)
    assert (tmp_path / "in" / "prices.csv").read_text().strip() == MARKET["market_data.csv"]


@pytest.mark.parametrize(
    ("options", "words"),
    [(["--from", "monday"], "ISO 8601"), (["--set", "pricng=1"], "pricing"), (["absent.csv"], "absent.csv")],
)
def test_a_mistaken_option_is_refused_in_one_line(replay, options, words):
    done = replay({}, *options)
    assert (done.exit_code, len(done.stderr.splitlines())) == (2, 1)
    assert words in done.stderr


def test_a_folder_without_inputs_does_not_blank_earlier_results(replay, tmp_path, column):
    replay({})
    (tmp_path / "empty").mkdir()
    done = CliRunner().invoke(main, ["replay", "empty", "--rules", "one-price", "--out", "out"])
    assert (done.exit_code, "nothing to replay" in done.stderr) == (2, True)
    assert len(column("prices", "start")) == 4
