"""Cut values at the borders of periods, and add up the ones that are finer than a period."""

import numpy as np

from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, sum_by, sum_of_products
from gridsettle.model.values import Values, expand, is_constant


def slots(key: Ints, moment: Ints) -> Ints:
    """One number that sorts by key, then by time. Every moment fits in 32 bits."""
    numbers: Ints = (key.astype(np.int64, copy=False) << 32) | moment
    return numbers


def split(values: Values, calendar: Calendar, span: Span, *, repeat: bool = False) -> Values:
    """The pieces of the values that lie in the span, none crossing a period's border.

    Energy is shared by time, rounding the running total: 3 Wh over an hour gives 1, 1, 0, 1.
    With `repeat`, as for a price, each piece has the whole value. The span is of whole periods.
    """
    first = calendar.start_of(values.start)
    if _all_last_a_period(values, calendar) and np.array_equal(first, values.start):
        return values.take((first >= span.start) & (first < span.end))

    end = values.start + values.seconds
    first = calendar.number(np.maximum(first, span.start))
    owner, position = expand(np.maximum(calendar.number(np.minimum(end, span.end) - 1) + 1 - first, 0))
    whole = values.take(owner)
    period = calendar.start(first[owner] + position)
    begin, finish = np.maximum(period, whole.start), np.minimum(period + calendar.seconds_at(period), end[owner])
    pieces = whole._replace(start=begin, seconds=finish - begin)
    if repeat:
        return pieces
    before, through = (sum_of_products([(whole.value, at - whole.start)], whole.seconds) for at in (begin, finish))
    return pieces._replace(value=through - before)


def by_period(pieces: Values, calendar: Calendar) -> Values:
    """One value for each key and period: the sum of its pieces, marked if any of them is."""
    if _all_last_a_period(pieces, calendar):
        return pieces
    is_part = pieces.seconds != calendar.seconds_at(pieces.start)
    parts = pieces.take(is_part)
    start = calendar.start_of(parts.start)
    _, first, cell = np.unique(slots(parts.key, start), return_index=True, return_inverse=True)
    summed = parts.take(first)._replace(
        start=start[first],
        seconds=lengths_of(start[first], calendar),
        value=sum_by(cell, parts.value, len(first)),
        marked=np.minimum(sum_by(cell, parts.marked, len(first)), 1),
    )
    return Values.joined([pieces.take(~is_part), summed])


def covered_in_part(pieces: Values, calendar: Calendar) -> Values:
    """A value for each key and period whose pieces leave some of it uncovered. They must not overlap."""
    if _all_last_a_period(pieces, calendar):
        return Values.of([])
    parts = pieces.take(pieces.seconds != calendar.seconds_at(pieces.start))
    covered = by_period(parts._replace(value=parts.seconds), calendar)
    return covered.take(covered.value < covered.seconds)


def lengths_of(starts: Ints, calendar: Calendar) -> Ints:
    """The seconds of each of these periods, as a column."""
    return np.broadcast_to(calendar.seconds_at(starts), starts.shape)


def _all_last_a_period(values: Values, calendar: Calendar) -> bool:
    lengths = values.seconds[:1] if is_constant(values.seconds) else values.seconds
    return bool((lengths == calendar.seconds_at(values.start)).all())
