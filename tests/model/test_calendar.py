from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import DAY, PERIOD_MINUTES, Span, moment_of
from gridsettle.model.refusal import Refusal
from gridsettle.rules.market import market_from

FIRST = moment_of("2025-01-01T00:00Z")
MINUTES = st.sampled_from(PERIOD_MINUTES)


@given(MINUTES, MINUTES, MINUTES, st.sampled_from([0, 1800, 2700]), st.integers(0, 3 * DAY), st.integers(0, DAY))
def test_periods_follow_each_other_without_a_gap(a, b, c, offset, since, seconds):
    calendar = Calendar.of(a, (FIRST + DAY + offset, b), (FIRST + 2 * DAY + offset, c))
    borders = [FIRST - DAY]
    while borders[-1] < FIRST + 5 * DAY:
        begun = [
            m for at, m in ((0, a), (FIRST + DAY + offset, b), (FIRST + 2 * DAY + offset, c)) if at <= borders[-1]
        ]
        borders.append(borders[-1] + 60 * next(m for m in reversed(begun) if borders[-1] % (60 * m) == 0))
    span = Span(FIRST + since, FIRST + since + seconds)
    within = [Span(*ends) for ends in pairwise(borders) if ends[0] in span]
    assert calendar.starts(span).tolist() == [each.start for each in within]
    assert (calendar.count(span), calendar.cut(calendar.whole(span), 1)) == (len(within), within)
    last_seconds = np.array([each.end - 1 for each in within], np.int64)
    assert calendar.start(calendar.number(last_seconds)).tolist() == [each.start for each in within]
    assert [calendar.period(each.end - 1) for each in within] == within


def area_with(minutes, rules="one-price"):
    table = {"timezone": "Europe/Paris", "rules": rules, "period_minutes": minutes}
    return market_from({"areas": {"FR": table}}, "market.toml", Path())


@pytest.mark.parametrize(
    ("minutes", "rules", "lengths"),
    [
        ({"2024-01-01": 30, "2025-01-01": 15}, "one-price", [30, 30, 15]),
        ({"2025-01-01": 15}, "france-2003", [30, 30, 15]),
        ({"2024-01-01": 60, "2025-01-01": 60}, "one-price", [60, 60, 60]),
    ],
)
def test_a_length_holds_from_local_midnight_and_survives_the_store(minutes, rules, lengths):
    market = area_with(minutes, rules)
    moments = map(moment_of, ("2020-01-01T00:00Z", "2024-12-31T22:59Z", "2024-12-31T23:00Z"))
    assert list(map(market.area("FR").calendar.minutes_at, moments)) == lengths
    again = area_with(market.as_document()["areas"]["FR"]["period_minutes"])
    assert again.area("FR").calendar == market.area("FR").calendar


@pytest.mark.parametrize(
    ("minutes", "cause"),
    [
        ({"2025-01-01": 20}, "20 is not one of"),
        ({"soon": 15}, "'soon' is not a date"),
        ({}, "the table of dates is"),
    ],
)
def test_a_bad_table_is_refused(minutes, cause):
    with pytest.raises(Refusal, match=f"market.toml: area FR: period_minutes: {cause}"):
        area_with(minutes)
