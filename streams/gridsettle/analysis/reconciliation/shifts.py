"""Finds the stretches in which a series follows ours an hour late or early."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from gridsettle.model.periods import HOUR

SAME, NEAR, APART = 0, 1, 2

_OFFSETS = (0, HOUR, -HOUR)
# A change of offset has to be worth three figures that fit; beginning with one, half of that.
_CHANGE_COST = 3 * APART
_LEAST_VALUES = 3
# On a morning's ramp, a volume that is a little too high is near the next hour's for hours on end.
_LEAST_NEAR_SECONDS = 20 * HOUR


class Stretch(NamedTuple):
    """Positions in the series. They are stated `late_seconds` after the time to which they belong."""

    positions: range
    late_seconds: int


def shifted(starts: Sequence[int], values: Sequence[int], misfit: Callable[[int, int], int]) -> Iterator[Stretch]:
    """`misfit(position, start)` grades that value against our record for that start: SAME, NEAR or APART."""
    if all(misfit(position, start) == SAME for position, start in enumerate(starts)):
        return
    costs = [[misfit(position, start - late) for late in _OFFSETS] for position, start in enumerate(starts)]
    first = 0
    for state, run in groupby(_cheapest_states(costs)):
        positions = range(first, first := first + len(list(run)))
        better = [n for n in positions if costs[n][state] < costs[n][0]]
        if not better or 2 * sum(costs[n][state] < APART for n in positions) <= len(positions):
            continue
        # A steady series fits at any offset, and proves nothing.
        telling = len({values[n] for n in better if costs[n][state] == SAME})
        lasting = starts[better[-1]] - starts[better[0]] >= _LEAST_NEAR_SECONDS and 2 * len(better) > len(
            positions
        )
        if telling >= min(_LEAST_VALUES, max(len(starts), 2)) or lasting:
            yield Stretch(positions, _OFFSETS[state])


def _cheapest_states(costs: Sequence[Sequence[int]]) -> list[int]:
    """Viterbi's path through the offsets. Where paths tie, the one with no shift."""
    totals, origins = [0, _CHANGE_COST // 2, _CHANGE_COST // 2], []
    for cost in costs:
        least = min(totals)
        best = totals.index(least)
        origins.append([state if total < least + _CHANGE_COST else best for state, total in enumerate(totals)])
        totals = [min(total, least + _CHANGE_COST) + more for total, more in zip(totals, cost, strict=True)]
    states = [totals.index(min(totals))]
    for origin in reversed(origins[1:]):
        states.append(origin[states[-1]])
    return states[::-1]
