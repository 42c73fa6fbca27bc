"""How long each row lasts, where only the distances between the times tell."""

import numpy as np

from gridsettle.model.periods import HOUR, MINUTE
from gridsettle.model.units import Ints

# So many rows on end are no accident of gaps. Where only every second is missing, it takes most of a day.
_LEAST_COARSER_ROWS, _LEAST_DOUBLED_SECONDS = 6, 20 * HOUR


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
            is_doubtful = coarser == 2 * step and not fits.all()
            least = _LEAST_DOUBLED_SECONDS // coarser if is_doubtful else _LEAST_COARSER_ROWS
            lengths[fits & (neighbours[stretch] >= least)] = coarser
    own: Ints = lengths[row]
    return own
