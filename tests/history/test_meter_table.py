import random

import numpy as np
import pytest

from gridsettle.history.meter_table import usual_sums
from gridsettle.history.running_totals import RunningTotals
from gridsettle.model import limits
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import EARLIEST, HOUR, LATEST, Span
from gridsettle.model.values import Values, constant
from gridsettle.settle.holder_table import HolderTable
from gridsettle.settle.metering import Metered, Metering
from gridsettle.settle.register import Register

START = 480_000 * HOUR
SPAN = Span(START - HOUR, START + 2 * HOUR)
HOLDERS = HolderTable([Calendar.of(15)], np.zeros(4, np.int64), np.arange(4) == 3, [])
ROWS = [(meter, EARLIEST, LATEST, meter * 2 % 3) for meter in range(5, 10)]
FULL = [(meter, START + 900 * n, 900, meter * n, 1, 0) for meter in range(5, 10) for n in range(4)]


def bucket(readings, rows=ROWS):
    """Columns are constants where they can be, as a spill gives them."""
    key, *others = Values.of([(*reading, origin) for origin, reading in enumerate(readings)])
    values = Values(key, *(constant(c[0], len(c)) if len(set(c)) == 1 else c for c in others))
    return values, Register(*np.array(rows).T)


def listed(metered):
    return np.stack(metered.summed()).tolist()


@pytest.mark.parametrize("seed", range(200))
def test_it_gives_the_sums_of_the_long_way(seed):
    chance = random.Random(seed)
    readings = [each for each in FULL if seed % 2 or each[1] == START or chance.random() < 0.8]
    for version in range(2, 2 + seed % 4):
        corrected = chance.sample(FULL, chance.randrange(8))
        readings += [(*each[:3], chance.randint(-9, 9), version, chance.randrange(2)) for each in corrected]
    values, register = bucket(readings)
    sums, metering = usual_sums(values, register, HOLDERS, SPAN), Metering(values, register, HOLDERS, SPAN)
    expected, unassigned = metering.sums()
    assert not metering.conflicts() and not unassigned.size
    assert listed(sums.metered()) == listed(expected)
    totals = RunningTotals(4, SPAN)
    twice = Metered.joined([totals.add_sums(sums), totals.add_sums(sums), totals.take_out()])
    assert listed(twice) == listed(Metered.joined([expected, expected]))


@pytest.mark.parametrize(
    "more",
    [
        pytest.param([(5, START, 900, 7, 1, 0)], id="a conflict"),
        pytest.param([(5, START, 900, 7, 1, 0), (5, START, 900, 8, 2, 0)], id="a conflict that was corrected"),
        pytest.param([(5, START, 900, 7, 3, 0), (5, START, 900, 8, 2, 0)], id="versions out of order"),
        pytest.param([(5, START + 60, 900, 7, 2, 0)], id="across a border"),
        pytest.param([(5, START, 1800, 7, 2, 0)], id="another length"),
        pytest.param([(5, START - HOUR - 900, 900, 7, 1, 0)], id="outside the span"),
        pytest.param([(10, START, 900, 7, 1, 0)], id="a meter without a row"),
        pytest.param([(5, START, 900, limits.TOTAL // 2, 2, 0)], id="a sum that may not fit"),
    ],
)
def test_unusual_readings_go_the_long_way(more):
    assert usual_sums(*bucket(FULL + more), HOLDERS, SPAN) is None


@pytest.mark.parametrize(
    "last",
    [
        pytest.param([(9, EARLIEST, START + 900, 0), (9, START + 900, LATEST, 1)], id="a switch"),
        pytest.param([(9, EARLIEST, START + 2700, 0)], id="an end"),
        pytest.param([(9, EARLIEST, LATEST, 3)], id="a bearer of a loss"),
    ],
)
def test_unusual_meters_go_the_long_way(last):
    assert usual_sums(*bucket(FULL, ROWS[:-1] + last), HOLDERS, SPAN) is None


@pytest.mark.parametrize("calendar", [Calendar.of(60), Calendar.of(15, (START + 1800, 30))])
def test_periods_of_another_length_go_the_long_way(calendar):
    assert usual_sums(*bucket(FULL), HOLDERS._replace(calendars=[calendar]), SPAN) is None


def test_periods_are_numbered_rightly_after_their_length_has_changed():
    holders = HOLDERS._replace(calendars=[Calendar.of(60, (START, 15))])
    sums, totals = usual_sums(*bucket(FULL), holders, SPAN), RunningTotals(4, SPAN)
    totals.add_sums(sums)
    expected = listed(Metering(*bucket(FULL), holders, SPAN).sums()[0])
    assert listed(sums.metered()) == listed(totals.take_out()) == expected
