import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

import gridsettle
from gridsettle.cli.main import COMMANDS, main
from tests.rigs.bills import write_market
from tests.rigs.command import COMMAND, run


def invoke(*args, **options):
    return CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False, **options)


def test_help_loads_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"pandas", "numpy", "pyarrow", "faust", "pydantic"}
    assert all(name in done.stdout for name in COMMANDS)


def test_version():
    assert run("--version").stdout == f"gridsettle {gridsettle.__version__}\n"


def test_a_mistyped_command_gets_a_suggestion():
    done = invoke("repaly")
    assert (done.exit_code, "did you mean replay?" in done.stderr) == (2, True)


def test_options_come_from_variables_without_the_commands_name(tmp_path):
    invoke("simulate", env={"GRIDSETTLE_OUT": str(tmp_path), "GRIDSETTLE_FORMAT": "parquet"})
    assert (tmp_path / "readings.parquet").exists()


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [(KeyboardInterrupt(), 130, ""), (OSError(28, "Disk full", "f"), 2, "Error: f: Disk full\n")],
)
def test_no_traceback(monkeypatch, error, status, message):
    def fail():
        raise error

    monkeypatch.setattr("gridsettle.cli.start.rules.rule_files", fail)
    done = invoke("rules")
    assert (done.exit_code, done.stderr) == (status, message)


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as pipe:
        assert subprocess.run([*COMMAND, "rules", "one-price"], stdout=pipe, stderr=subprocess.PIPE).stderr == b""


def test_rules_lists_and_shows(tmp_path):
    assert "penalty-k" in invoke("rules").stdout
    mine = tmp_path / "mine.toml"
    mine.write_text('extends = "two-price"\nparameters.penalty_up = { 2024-01-01 = 0.4 }')
    shown = invoke("rules", mine).stdout
    assert "0.4 from 2024-01-01" in shown
    assert "raise(U, 1 + penalty_up)" in shown
    assert "did you mean two-price" in invoke("rules", "two-prices").stderr


def test_a_simulated_market_replays_to_the_same_figures_in_both_formats(tmp_path):
    for name, corrections in (("csv", 0), ("parquet", 20)):
        options = ["--format", name, "--corrections", corrections, "--start", "2025-10-26", "--meters", 30]
        assert invoke("simulate", "--out", tmp_path / name, *options).exit_code == 0
        done = invoke("replay", tmp_path / name, "--out", tmp_path / f"{name}-out")
        assert (done.exit_code, "100 periods settled" in done.stdout) == (0, True)
    assert len({(tmp_path / f"{name}-out" / "settlements.csv").read_bytes() for name in ("csv", "parquet")}) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "holds readings.parquet"),
        (["--start", "2099-12-31", "--days", 2], "must lie"),
        (["--meters", 0], "range"),
    ],
)
def test_simulate_refuses_and_writes_nothing(tmp_path, options, words):
    (tmp_path / "readings.parquet").touch()
    done = invoke("simulate", "--out", tmp_path, *options)
    assert (done.exit_code, words in done.stderr) == (2, True)
    assert len(list(tmp_path.iterdir())) == 1


def test_a_replay_into_a_pipe_loads_no_library_that_it_has_no_use_for(tmp_path):
    words = ["replay", write_market(tmp_path / "market"), "--out", tmp_path / "out"]
    environment = {
        name: text for name, text in os.environ.items() if name not in ("FORCE_COLOR", "TTY_COMPATIBLE")
    }
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *words],
        capture_output=True,
        encoding="utf-8",
        env=environment | {"PYTHONIOENCODING": "utf-8"},
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "Long MWh" in done.stdout
    assert not imported & {"pandas", "rich", "urllib.request", "xlsxwriter"}


@pytest.mark.parametrize("words", [["--help"], ["rules"]])
def test_garbage_is_collected_again_once_a_command_is_loaded(words):
    script = (
        "import gc, click; from gridsettle.cli.main import main; seen = set();"
        "click.echo = lambda *_, **__: seen.add(gc.isenabled());"
        f"main({words}, standalone_mode=False); assert gc.isenabled() and False not in seen"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
