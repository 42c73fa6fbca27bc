from datetime import date, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridsettle.model import periods
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import EARLIEST, LATEST, Clock, Span, parse_time, utc_text
from gridsettle.model.refusal import Refusal

CLOCK = Clock(ZoneInfo("Europe/Copenhagen"), Calendar.of(15))
moments = st.integers(EARLIEST, LATEST - 1)


@pytest.mark.parametrize(("day", "quarters"), [("2025-03-30", 92), ("2025-06-01", 96), ("2025-10-26", 100)])
def test_local_days_follow_the_clocks(day, quarters):
    first, last = (periods.midnight(date.fromisoformat(day) + timedelta(n), CLOCK.zone) for n in (0, 1))
    assert last - first == quarters * 900


@pytest.mark.parametrize(
    "text",
    ["2025-06-01T22:00:00Z", " 2025-06-01t22:00z", "2025-06-02 00:00+02:00", "2025-06-02", "20250601T2200Z"],
)
def test_spellings_of_one_start(text):
    assert utc_text(CLOCK.start(parse_time(text))) == "2025-06-01T22:00:00Z"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2025-03-30T02:30", "does not exist"),
        ("2025-10-26T02:30", "occurs twice"),
        ("2025-06-01T22:00:00.5Z", "not a whole second"),
        ("0001-01-01T00:00", "outside the years"),
        ("9999-12-31T23:59-10:00", "outside the years"),
        ("01/06/2025", "not an ISO 8601 time"),
        ("2025-02-30", "not an ISO 8601 time"),
        ("1748815200", "not an ISO 8601 time"),
        ("2025-06-01+02:00", "not an ISO 8601 time"),
    ],
)
def test_a_start_is_never_guessed(text, cause):
    with pytest.raises(ValueError, match=cause):
        CLOCK.start(parse_time(text))


@given(moments)
def test_a_moment_reads_back_from_utc_and_from_local_time(moment):
    local = periods.local_time(moment, CLOCK.zone)
    assert CLOCK.start(parse_time(utc_text(moment))) == CLOCK.start(parse_time(local.isoformat())) == moment
    assert moment in periods.clock_readings(local.replace(tzinfo=None), CLOCK.zone)


def test_a_registers_open_ends_are_the_outer_bounds():
    assert [CLOCK.bound(parse_time(text)) for text in ("1900-01-01", "9999-12-31")] == [EARLIEST, LATEST]


def test_half_a_second_after_the_gate_is_late():
    assert utc_text(CLOCK.deadline(parse_time("2025-06-01T21:15:00.5Z"))) == "2025-06-01T21:15:01Z"


def test_a_span_is_local_and_half_open():
    span = Span.between("2025-06-01", date(2025, 6, 2), CLOCK)
    assert str(span) == "2025-05-31T22:00:00Z to 2025-06-01T22:00:00Z"
    assert span.start in span
    assert span.end not in span
    assert Span.between(None, None, CLOCK) == Span()


@pytest.mark.parametrize(("until", "cause"), [("2025-06-01", "span is empty"), ("soon", "'soon' is not")])
def test_a_bad_span_is_refused(until, cause):
    with pytest.raises(Refusal, match=cause):
        Span.between("2025-06-01", until, CLOCK)


@given(st.sets(st.integers(0, 30)))
def test_runs_cover_their_periods_and_never_touch(numbers):
    starts = sorted(900 * number for number in numbers)
    runs = Calendar.of(15).runs(starts)
    assert [start for run in runs for start in range(run.start, run.end, 900)] == starts
    assert not {run.start for run in runs} & {run.end for run in runs}
