"""The rig of the live benchmarks still works. Nothing is timed here."""

from benchmarks import race
from benchmarks.feeds import Feed


def test_a_small_race_reaches_its_sums(kafka, tmp_path):
    assert race.gridsettle(kafka, Feed(tmp_path, meters=100)).store_bytes > 0
