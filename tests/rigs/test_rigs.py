"""The comparisons can fail, and the services keep their data over a restart."""

import psycopg
import pytest

from tests.rigs.kafka import create_topic, read_topic, send
from tests.rigs.machine import require
from tests.rigs.results import assert_matches, assert_same_bytes
from tests.rigs.waiting import eventually


def folders(tmp_path, written, expected="brp,amount\n07,1.5\nB,2\n"):
    for name, text in (("written", written), ("expected", expected)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "settlements.csv").write_text(text)
    return tmp_path / "written", tmp_path / "expected"


def test_results_match_by_value_in_the_expected_columns(tmp_path):
    pair = folders(tmp_path, "brp,fees,amount\n07,9,1.50\nB,9,2.00\n")
    assert_matches(*pair)
    with pytest.raises(AssertionError):
        assert_same_bytes(*pair)


@pytest.mark.parametrize("rows", ["07,1.51\nB,2", "7,1.5\nB,2", "B,2\n07,1.5", "07,1.5", "07,1.5\nB,2\nC,0"])
@pytest.mark.parametrize("compare", [assert_matches, assert_same_bytes])
def test_any_other_row_is_a_mismatch(tmp_path, rows, compare):
    with pytest.raises(AssertionError, match=r"settlements\.csv"):
        compare(*folders(tmp_path, f"brp,amount\n{rows}\n"))


def test_eventually_tries_again_and_then_gives_up():
    assert eventually(iter([None, [], "done"]).__next__) == "done"
    with pytest.raises(AssertionError, match="still gives"):
        eventually(list, seconds=0)


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_what_is_absent_skips_except_in_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="no Java") as raised:
        require(False, "no Java")
    assert raised.type is outcome


def test_postgres_keeps_rows_over_a_restart(postgres):
    url = postgres.new_database()
    with psycopg.connect(url) as connection:
        connection.execute("CREATE TABLE kept AS SELECT 7 AS number")
    postgres.restart()
    with psycopg.connect(url) as connection:
        assert connection.execute("SELECT number FROM kept").fetchall() == [(7,)]


def test_kafka_gives_back_what_was_sent(kafka):
    assert read_topic(kafka.address, "rigs.absent") == []
    create_topic(kafka.address, "rigs.sent", partitions=2)
    send(kafka.address, "rigs.sent", [("a", {"wh": 1}), (None, b"\xff")], partition=1)
    records = read_topic(kafka.address, "rigs.sent")
    assert [(r.partition, r.key, r.value) for r in records] == [(1, b"a", b'{"wh": 1}'), (1, None, b"\xff")]
