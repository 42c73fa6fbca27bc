"""Cut values at the borders of periods, and add up the ones that are finer than a period."""

import numpy as np

from gridsettle.model.periods import Span
from gridsettle.model.units import Ints, sum_by, sum_of_products
from gridsettle.model.values import Values, constant, expand, is_constant


def period_of(moments: Ints, period_seconds: int) -> Ints:
    starts: Ints = moments // period_seconds * period_seconds
    return starts


def slots(key: Ints, moment: Ints) -> Ints:
    """One number that sorts by key, then by time. Every moment fits in 32 bits."""
    numbers: Ints = (key.astype(np.int64, copy=False) << 32) | moment
    return numbers


def split(values: Values, period_seconds: int, span: Span, *, repeat: bool = False) -> Values:
    """The pieces of the values that lie in the span, none crossing a period's border.

    Energy is shared by time, rounding the running total: 3 Wh over an hour gives 1, 1, 0, 1.
    With `repeat`, as for a price, each piece has the whole value. The span is of whole periods.
    """
    first = period_of(values.start, period_seconds)
    if _all_last(values, period_seconds) and np.array_equal(first, values.start):
        return values.take((first >= span.start) & (first < span.end))

    end = values.start + values.seconds
    first = np.maximum(first, span.start)
    owner, position = expand(np.maximum(-((first - np.minimum(end, span.end)) // period_seconds), 0))
    whole = values.take(owner)
    period = first[owner] + position * period_seconds
    begin, finish = np.maximum(period, whole.start), np.minimum(period + period_seconds, end[owner])
    pieces = whole._replace(start=begin, seconds=finish - begin)
    if repeat:
        return pieces
    before, through = (sum_of_products([(whole.value, at - whole.start)], whole.seconds) for at in (begin, finish))
    return pieces._replace(value=through - before)


def by_period(pieces: Values, period_seconds: int) -> Values:
    """One value for each key and period: the sum of its pieces, marked if any of them is."""
    if _all_last(pieces, period_seconds):
        return pieces
    is_part = pieces.seconds != period_seconds
    parts = pieces.take(is_part)
    start = period_of(parts.start, period_seconds)
    _, first, cell = np.unique(slots(parts.key, start), return_index=True, return_inverse=True)
    summed = parts.take(first)._replace(
        start=start[first],
        seconds=constant(period_seconds, len(first)),
        value=sum_by(cell, parts.value, len(first)),
        marked=np.minimum(sum_by(cell, parts.marked, len(first)), 1),
    )
    return Values.joined([pieces.take(~is_part), summed])


def covered_in_part(pieces: Values, period_seconds: int) -> Values:
    """A value for each key and period whose pieces leave some of it uncovered. They must not overlap."""
    if _all_last(pieces, period_seconds):
        return Values.of([])
    parts = pieces.take(pieces.seconds != period_seconds)
    covered = by_period(parts._replace(value=parts.seconds), period_seconds)
    return covered.take(covered.value < period_seconds)


def _all_last(values: Values, seconds: int) -> bool:
    lengths = values.seconds[:1] if is_constant(values.seconds) else values.seconds
    return bool((lengths == seconds).all())
