import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model.records import ACCOUNT, KINDS, PRICES, SETTLEMENTS, Figures, Waiting
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import money_text, mwh_text, price_text
from gridsettle.writers.results.csv_lines import record_lines
from gridsettle.writers.results.folder import ResultFiles

T0 = 1_748_815_200
wholes = st.integers(-(2**62), 2**62) | st.integers(-120, 120)


def figures(rows, waiting=()):
    return Figures({kind: kind.table(rows.get(kind, [])) for kind in KINDS}, list(waiting))


def record(brp="b", wh=0, price=0, cents=0):
    return ("A", T0, brp, "total", wh, price, cents, 0, 0, 0, 0, 0, 0, 0, "r", "1")


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@given(st.lists(st.tuples(wholes, wholes, wholes), min_size=1))
def test_columns_are_written_as_single_figures_are(numbers):
    lines = bytes(record_lines(SETTLEMENTS, SETTLEMENTS.table([record("b", *each) for each in numbers]))).decode()
    expected = [[mwh_text(wh), price_text(price), money_text(cents)] for wh, price, cents in numbers]
    assert [line.split(",")[4:7] for line in lines.splitlines()] == expected


def test_text_stays_text_and_an_unknown_price_is_blank(tmp_path):
    names = ["=1+1", "-x", "@a", "+b", 'a,"b"', "Ørsted"]
    rows = {
        SETTLEMENTS: [record(name, -1) for name in names],
        PRICES: [("A", T0, "long", 0, 0, 0, 0, None, "r", "1")],
    }
    with ResultFiles(tmp_path) as results:
        results.write(figures(rows))
        results.reject("=f.csv, row 2", "two\nlines")
    written = read(tmp_path / "settlements.csv")
    assert [row["brp"] for row in written] == ["'=1+1", "'-x", "'@a", "'+b", 'a,"b"', "Ørsted"]
    assert written[0]["imbalance_mwh"] == "-0.000001"
    assert read(tmp_path / "prices.csv")[0]["day_ahead_price"] == ""
    assert read(tmp_path / "rejected.csv") == [{"place": "'=f.csv, row 2", "reason": "two\nlines"}]


def test_balances_and_totals_are_exact_beyond_64_bits_and_by_area(tmp_path):
    with ResultFiles(tmp_path) as results:
        account = [("A", T0 + 900 * i, 2**62, 0, 1, 0) for i in range(5)]
        results.write(figures({ACCOUNT: account, SETTLEMENTS: [record(cents=-(2**62))] * 5}))
        results.write(figures({ACCOUNT: [("B", T0, 10, 3, 0, 2)]}))
    assert [row["balance"] for row in read(tmp_path / "account.csv")[-2:]] == [money_text(5 * 2**62 + 5), "0.05"]
    assert results.totals.areas["A"].brps["b"].amount_cents == -5 * 2**62


def test_a_settled_period_ends_a_run_of_waiting_ones(tmp_path):
    waiting = [Waiting("A", T0 + 900 * i, "day_ahead_price", "") for i in (0, 1, 3, 4)]
    with ResultFiles(tmp_path) as results:
        results.write(figures({ACCOUNT: [("A", T0 + 1800, 0, 0, 0, 0)]}, waiting[:3]))
        results.write(figures({}, waiting[3:]))
    assert [run.periods for run in results.totals.areas["A"].waiting] == [2, 2]


@pytest.mark.parametrize("out", [".", "new/folder"])
def test_a_failed_run_leaves_no_trace(tmp_path, out):
    (tmp_path / "prices.csv").write_text("old")
    with pytest.raises(KeyboardInterrupt), ResultFiles(tmp_path / out) as results:
        results.write(figures({SETTLEMENTS: [record()]}))
        raise KeyboardInterrupt
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("prices.csv", "old")]


def test_a_file_in_the_way_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Refusal, match="is not a folder"), ResultFiles(tmp_path / "file" / "out"):
        pass
