"""The array code against a model that walks through time a minute at a time."""

from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.values import Values
from gridsettle.settle.register import NOBODY, Register
from gridsettle.settle.split import by_period, split
from gridsettle.settle.versions import Contest

T0 = 1_750_000_000 // 3600 * 3600
PERIOD = 15

# key, first minute, minutes, value, version
facts = st.lists(
    st.tuples(
        st.integers(0, 1),
        st.sampled_from([0, 5, 7, 15, 20, 30, 45, 60]),
        st.sampled_from([1, 5, 15, 15, 15, 21, 60]),
        st.sampled_from([-7, 0, 3, 3, 1001]),
        st.integers(1, 3),
    ),
    max_size=8,
)


def columns(rows):
    return Values.of([(k, T0 + 60 * at, 60 * n, wh, v, 0, i) for i, (k, at, n, wh, v) in enumerate(rows)])


def running_total(wh, minute, minutes):
    exact = Fraction(abs(wh) * minute, minutes)
    return int(exact + Fraction(1, 2)) * (-1 if wh < 0 else 1)


def naive_pieces(rows):
    """(key, version, its minutes, its energy) for each fact and period."""
    for key, first, minutes, wh, version in rows:
        periods = {}
        for i in range(minutes):
            step = running_total(wh, i + 1, minutes) - running_total(wh, i, minutes)
            periods.setdefault((first + i) // PERIOD, []).append((first + i, step))
        for steps in periods.values():
            yield key, version, tuple(minute for minute, _ in steps), sum(step for _, step in steps)


def naive_conflict(rows):
    pairs = combinations(set(naive_pieces(rows)), 2)
    return any(a[:2] == b[:2] and set(a[2]) & set(b[2]) for a, b in pairs)


def naive_sums(rows):
    pieces, sums = set(naive_pieces(rows)), Counter()
    for key, version, minutes, wh in pieces:
        for i, minute in enumerate(minutes):
            if not any(k == key and v > version and minute in others for k, v, others, _ in pieces):
                step = running_total(wh, i + 1, len(minutes)) - running_total(wh, i, len(minutes))
                sums[key, minute // PERIOD] += step
    return dict(sums)


def contest(rows, span=None):
    return Contest(split(columns(rows), Calendar.of(PERIOD), span or Span()), Calendar.of(PERIOD))


def sums(contested):
    standing = by_period(contested.standing(), Calendar.of(PERIOD))
    cells = list(zip(standing.key.tolist(), ((standing.start - T0) // (60 * PERIOD)).tolist(), strict=True))
    assert len(set(cells)) == len(cells)
    return dict(zip(cells, standing.value.tolist(), strict=True))


def test_three_wh_over_an_hour():
    assert sums(contest([(0, 0, 60, 3, 1)])) == {(0, 0): 1, (0, 1): 1, (0, 2): 0, (0, 3): 1}


@settings(max_examples=400)
@given(facts)
def test_the_highest_version_stands_minute_by_minute(rows):
    contested = contest(rows)
    assert bool(contested.conflicts()) == naive_conflict(rows)
    if not naive_conflict(rows):
        assert sums(contested) == naive_sums(rows)


@given(facts, st.randoms(use_true_random=False))
def test_order_and_repeats_change_nothing_even_in_a_conflict(rows, random):
    again = rows + rows[::2]
    random.shuffle(again)
    assert sums(contest(again)) == sums(contest(rows))


@given(facts)
def test_a_span_cuts_off_periods_and_changes_none(rows):
    within = {cell: wh for cell, wh in sums(contest(rows)).items() if 1 <= cell[1] < 3}
    assert sums(contest(rows, Span(T0 + 900, T0 + 2700))) == within


@settings(max_examples=200)
@given(facts)
def test_a_repeat_is_a_fact_whose_every_piece_came_before(rows):
    expected = [i for i, row in enumerate(rows) if set(naive_pieces([row])) <= set(naive_pieces(rows[:i]))]
    assert contest(rows).repeats().tolist() == expected


# (meter, valid_from, version): (length, holder)
meter_rows = st.dictionaries(
    st.tuples(st.integers(0, 2), st.integers(0, 6), st.integers(1, 2)),
    st.tuples(st.integers(0, 9), st.integers(NOBODY, 2)),
    max_size=10,
)


def naive_holder(rows, meter, minute):
    latest = {since: rest for (own, since, _), rest in sorted(rows.items()) if own == meter}
    holding = [
        who for since, (length, who) in latest.items() if who != NOBODY and since <= minute < since + length
    ]
    return holding[-1] if holding else NOBODY


@settings(max_examples=300)
@given(meter_rows, st.integers(0, 8), st.integers(1, 8))
def test_the_register_knows_who_holds_each_meter_and_how_many(rows, first, count):
    table = [(m, T0 + 60 * at, v, T0 + 60 * (at + n), who) for (m, at, v), (n, who) in rows.items()]
    register = Register.of(*np.array(table, np.int64).reshape(-1, 5).T)
    asked = [(meter, minute) for meter in range(4) for minute in range(first, first + count)]
    meter, minute = np.array(asked).T
    assert register.holders_at(meter, T0 + 60 * minute).tolist() == [naive_holder(rows, *each) for each in asked]

    steps = register.steps()
    for holder in range(3):
        valid = steps.change[(steps.holder == holder) & (steps.moment <= T0 + 60 * first)].sum()
        assert valid == sum(naive_holder(rows, meter, first) == holder for meter in range(3))
