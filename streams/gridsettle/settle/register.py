"""Who answers for each meter, and when."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from gridsettle.model.facts import MeterRow
from gridsettle.model.fields import BEARERS, EXCHANGE
from gridsettle.model.units import Flags, Ints, sum_by
from gridsettle.model.values import changes
from gridsettle.settle.split import slots

NOBODY = -1
_VARIES = -2


class Holder(NamedTuple):
    """What a meter's readings are summed under. Members are told apart only where that is asked for.

    An exchange has only its area and its ends. A bearer of a loss has its `meter`, so that two can be named.
    """

    area: str
    brp: str
    kind: str
    member: str = ""
    grid_area: str = ""
    supplier: str = ""
    from_grid_area: str = ""
    to_grid_area: str = ""
    meter: str = ""

    @classmethod
    def of(cls, row: MeterRow) -> "Holder":
        return cls(*(getattr(row, name) for name in cls._fields)).as_counted()._replace(member="")

    def as_counted(self) -> "Holder":
        """Of all that a meter row says, what its kind gives a meaning."""
        if self.kind == EXCHANGE:
            return Holder(self.area, "", EXCHANGE, "", "", "", self.from_grid_area, self.to_grid_area)
        return Holder(*self[:6], meter=self.meter if self.kind in BEARERS else "")

    @property
    def ends(self) -> tuple[str, ...]:
        """The grid areas that an exchange counts for."""
        return (self.from_grid_area, self.to_grid_area) if self.from_grid_area != self.to_grid_area else ()


class Steps(NamedTuple):
    """From `moment` on, the holder has `change` more valid meters."""

    holder: Ints
    moment: Ints
    change: Ints

    def take(self, which: Flags) -> "Steps":
        return Steps(*(column[which] for column in self))

    def with_meters(self, holders: Sequence[Holder]) -> set[Holder]:
        """Of a span's steps, with those before it summed: the holders that have a valid meter at some time."""
        return {holders[number] for number in self.holder[self.change > 0].tolist()}


class Register(NamedTuple):
    """Stretches of time that do not overlap, sorted by meter and time. Meters and holders are numbers."""

    meter: Ints
    since: Ints
    until: Ints
    holder: Ints

    @classmethod
    def of(cls, meter: Ints, valid_from: Ints, version: Ints, valid_to: Ints, holder: Ints) -> "Register":
        """From meter rows in any order; a withdrawn row's holder is NOBODY.

        The highest version of a meter and valid_from stands. Where rows overlap, the later valid_from wins.
        """
        order = np.lexsort((version, slots(meter, valid_from)))
        order = order[np.roll(changes(meter[order], valid_from[order]), -1)]
        order = order[(holder[order] != NOBODY) & (valid_from[order] < valid_to[order])]
        rows = cls(meter[order], valid_from[order], valid_to[order], holder[order])
        overlaps = (rows.meter[1:] == rows.meter[:-1]) & (rows.since[1:] < rows.until[:-1])
        # A row that outlasts a later one comes back when that one ends.
        resumes = np.isin(rows.meter, rows.meter[1:][overlaps & (rows.until[1:] < rows.until[:-1])])
        cut = rows._replace(until=rows.until.copy())
        cut.until[:-1][overlaps] = rows.since[1:][overlaps]
        if not resumes.any():
            return cut
        nested = zip(*(column[resumes].tolist() for column in rows), strict=True)
        flat = [stretch for _, own in groupby(nested, itemgetter(0)) for stretch in _flattened(list(own))]
        joined = np.concatenate([np.stack(cut)[:, ~resumes], np.array(flat, np.int64).T], axis=1)
        return cls(*joined[:, np.argsort(slots(joined[0], joined[1]))])

    def take(self, which: Flags | slice) -> "Register":
        return Register(*(column[which] for column in self))

    def holders_at(self, meter: Ints, moment: Ints) -> Ints:
        if not len(meter):
            return meter
        least, most = meter.min(), meter.max()
        rows = self.take(slice(*np.searchsorted(self.meter, [least, most + 1])))
        throughout = (rows.since <= moment.min()) & (rows.until > moment.max())
        steady = np.full(most + 1 - least, NOBODY)
        steady[rows.meter - least] = _VARIES
        steady[rows.meter[throughout] - least] = rows.holder[throughout]
        holder: Ints = steady[meter - least]
        if (steady == _VARIES).any():
            varies = np.flatnonzero(holder == _VARIES)
            meter, moment = meter[varies], moment[varies]
            row = np.searchsorted(slots(rows.meter, rows.since), slots(meter, moment), "right") - 1
            holds = (row >= 0) & (rows.meter[row] == meter) & (moment < rows.until[row])
            holder[varies] = np.where(holds, rows.holder[row], NOBODY)
        return holder

    def steps(self) -> Steps:
        opened, opening = np.unique(slots(self.holder, self.since), return_counts=True)
        closed, closing = np.unique(slots(self.holder, self.until), return_counts=True)
        distinct, index = np.unique(np.concatenate([opened, closed]), return_inverse=True)
        change = sum_by(index, np.concatenate([opening, -closing]), len(distinct))
        return Steps(distinct >> 32, distinct & 0xFFFF_FFFF, change)


def _flattened(rows: list[tuple[int, int, int, int]]) -> list[tuple[int, int, int, int]]:
    """One meter's rows, sorted by their start, as stretches that do not overlap."""
    waiting, open_rows, stretches = rows[::-1], [], []
    for since, until in pairwise(sorted({moment for row in rows for moment in row[1:3]})):
        if waiting and waiting[-1][1] == since:
            open_rows.append(waiting.pop())
        while open_rows and open_rows[-1][2] <= since:
            open_rows.pop()
        if open_rows:
            stretches.append((open_rows[-1][0], since, until, open_rows[-1][3]))
    return stretches
