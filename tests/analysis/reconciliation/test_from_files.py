"""The commands of docs/tasks/reconcile.md, taken from the page and run as a user would."""

import re
import shlex
import shutil
from decimal import Decimal
from pathlib import Path

from tests.rigs.bills import read_records, reconciled, write_market, write_statement
from tests.rigs.live import invoke
from tests.rigs.machine import CHECKOUT

(GUIDE,) = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "docs/tasks/reconcile.md").read_text(), re.DOTALL)
# The operator charges a fee that the contract does not have.
PRACTICE = """\
gridsettle simulate --out practice --days 2 --brps 1 --meters 20
gridsettle replay practice --out operator --format xml --set imbalance_fee=0.15
mkdir mine
cp practice/market.toml practice/meters.csv practice/readings.csv practice/schedules.csv mine
cp practice/activations.csv operator/prices_*.xml mine
cp operator/imbalance_*.xml statement.xml
"""


def run(lines):
    """The exit status of each of gridsettle's commands."""
    statuses = []
    for program, *words in map(shlex.split, lines.splitlines()):
        if program == "mkdir":
            Path(*words).mkdir()
        elif program == "cp":
            for path in (path for pattern in words[:-1] for path in Path().glob(pattern)):
                shutil.copy(path, words[-1])
        else:
            statuses.append(invoke(*words).exit_code)
    return statuses


def test_three_commands_lead_from_a_brps_files_to_its_disputed_periods(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(PRACTICE) == [0, 0]
    assert run(GUIDE) == [0, 0, 3]
    disputes = read_records(tmp_path / "disputes.csv")
    assert len(disputes) > 20
    assert all(Decimal(row["fee"]) < 0 and row["difference"] == row["fee"] for row in disputes)

    # With the fee settled, one misread meter is one disputed period.
    readings = read_records(tmp_path / "mine" / "readings.csv")
    energy = next(name for name in ("wh", "kwh", "mwh") if name in readings[0])
    readings[30][energy] = Decimal(readings[30][energy]) + 500
    write_statement(tmp_path / "mine" / "readings.csv", readings)
    answer = reconciled("mine", "statement.xml", "--rules", "published", "--set", "imbalance_fee=0.15")
    (dispute,) = answer["differences"]
    assert dispute["start"] == readings[30]["start"]
    assert dispute["price"] == "0.00" != dispute["volume"]


def test_a_written_a85_reads_back_as_the_published_prices(tmp_path):
    market = write_market(tmp_path / "market", periods=196, unpriced={50, 51, 195})
    invoke("replay", market, "--out", tmp_path / "out", "--format", "xml")
    done = invoke("convert", tmp_path / "out" / "prices_DK1.xml", "--out", tmp_path / "read")
    assert done.exit_code == 0, done.output
    read, published = (
        sorted(
            (r["area"], r["start"], r["series"], Decimal(r["value"]))
            for r in read_records(folder / "market_data.csv")
        )
        for folder in (tmp_path / "read", market)
    )
    assert read == published
