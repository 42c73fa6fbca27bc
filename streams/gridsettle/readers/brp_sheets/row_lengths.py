"""How long each row lasts, where only the distances between the times tell."""

import numpy as np

from gridsettle.model.periods import HOUR, MINUTE
from gridsettle.model.units import Ints

# So many rows on end are no accident of gaps.
_LEAST_COARSER_ROWS = 6


class Irregular(ValueError):
    def __init__(self, moment: int, seconds: int) -> None:
        super().__init__(f"is {seconds / MINUTE:g} minutes from the row before it, which fits no other distance")
        self.moment = moment


def step_of(times: Ints) -> int | None:
    """The distance between neighbours that divides all others. One time alone shows none."""
    distinct = np.unique(times)
    if not len(gaps := np.diff(distinct)):
        return None
    lengths, counts = np.unique(gaps, return_counts=True)
    usual, step = int(lengths[counts.argmax()]), int(lengths[0])
    if step % MINUTE == 0 and not (gaps % step).any() and (usual == step or counts[0] >= min(3, counts.max())):
        return step
    odd = int(np.argmax((gaps % usual != 0) | (gaps % MINUTE != 0)))
    raise Irregular(int(distinct[odd + 1]), int(gaps[odd]))


def lengths_of(starts: Ints, step: int) -> Ints:
    """Each lasts the step, but for a stretch of coarser ones: a sheet may go from hours to quarter-hours."""
    distinct, row = np.unique(starts, return_inverse=True)
    gaps, lengths = np.append(np.diff(distinct), HOUR), np.full(len(distinct), step)
    for coarser in np.unique(gaps[:-1]).tolist():
        if step < coarser <= HOUR and HOUR % coarser == 0:
            fits = (distinct % coarser == 0) & (gaps >= coarser)
            stretch = np.cumsum(~fits)
            neighbours = np.bincount(stretch[fits & (gaps == coarser)], minlength=stretch[-1] + 1)
            lengths[fits & (neighbours[stretch] >= _LEAST_COARSER_ROWS)] = coarser
    own: Ints = lengths[row]
    return own
