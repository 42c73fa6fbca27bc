"""The loss of each grid area and period, and who bears it.

loss = imports - exports + production - consumption. A loss meter takes a positive one as its consumption, and a
correction meter a negative one as its production. Where a grid area has only one of the two, that takes both.
"""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Self, TypeVar

import numpy as np

from gridsettle.model.fields import BEARERS, CORRECTION, LOSS
from gridsettle.model.periods import Span
from gridsettle.model.refusal import quoted
from gridsettle.model.units import Flags, Ints, checked
from gridsettle.rules.area import Area
from gridsettle.rules.period import Lacking
from gridsettle.settle.metering import Metered
from gridsettle.settle.period_table import MeterSums, PeriodTable, regrouped
from gridsettle.settle.register import NOBODY, Holder, Steps

K = TypeVar("K", bound=Hashable)

_KINDS_READ = ("production", "consumption")
_METERS_NAMED = 5
_SINGLE_AREA = "single area for a grid area"
_SINGLE_BEARER = {kind: f"single {kind} meter" for kind in BEARERS}
# What a period lacks while meter rows contradict each other.
FAULTS = (_SINGLE_AREA, *_SINGLE_BEARER.values())


class Grid:
    """An area's grid areas, by `names`. Arrays have a row for each period.

    `holders` are the area's own that name a grid area or a supplier, the exchanges that end in one of these grid
    areas, and other areas' holders that name one. `sums` has a column for each.
    """

    def __init__(self, area: str, names: list[str], holders: list[Holder], sums: MeterSums) -> None:
        self.area, self.names, self.holders, self.sums = area, names, holders, sums
        self._numbers = {name: number for number, name in enumerate(names)}
        self.is_own = self._where(lambda holder: holder.area == area and not holder.ends)
        self._named = self._of_each(holder.grid_area for holder in holders)
        self._lies_in = np.where(self.is_own, self._named, NOBODY)
        self._from = self._of_each(holder.from_grid_area for holder in holders)
        self._to = self._of_each(holder.to_grid_area for holder in holders)
        self._kinds = np.array([holder.kind for holder in holders])
        self._bears = np.isin(self._kinds, BEARERS)

        self.present: Flags = self._inside(sums.valid) > 0
        self.production_wh, self.consumption_wh = (self._inside(sums.wh, kind) for kind in _KINDS_READ)
        self.import_wh, self.export_wh = (regrouped(sums.wh, end, len(names)) for end in (self._to, self._from))
        self.net_import_wh = checked(self.import_wh - self.export_wh)
        self.loss_wh = checked(self.net_import_wh + checked(self.production_wh - self.consumption_wh))

    @classmethod
    def of(cls, area: Area, span: Span, holders: Sequence[Holder], metered: Metered, steps: Steps) -> Self | None:
        """None where no meter of the area names a grid area or a supplier."""
        own = [each for each in holders if (each.grid_area or each.supplier) and each.area == area.name]
        if not own:
            return None
        names = {each.grid_area for each in own} - {""}
        chosen = [
            number
            for number, each in enumerate(holders)
            if each.grid_area in names
            or (each.supplier and each.area == area.name)
            or names.intersection(each.ends)
        ]
        column_of = np.full(len(holders), NOBODY)
        column_of[chosen] = np.arange(len(chosen))
        sums = PeriodTable(span, area.calendar, len(chosen)).of_meters(metered, steps, column_of)
        return cls(area.name, sorted(names), [holders[number] for number in chosen], sums)

    @cached_property
    def missing_meters(self) -> Ints:
        """By grid area."""
        return self._inside(self.missing) + self._at_the_ends(self.missing)

    @cached_property
    def missing(self) -> Ints:
        """By holder. One that has no readings is never missing."""
        return np.asarray(self.sums.missing * ((self.is_own & ~self._bears) | self._where(lambda each: each.ends)))

    @cached_property
    def takes(self) -> tuple[Flags, Flags]:
        """By holder: whether it takes its grid area's loss if that is negative, and if it is positive."""
        takes = np.zeros((2, *self.sums.valid.shape), bool)
        for side, (kind, other) in enumerate(((CORRECTION, LOSS), (LOSS, CORRECTION))):
            is_alone = self._inside(self.sums.valid, kind) == 0
            first, second = (np.flatnonzero(self.is_own & (self._kinds == each)) for each in (kind, other))
            takes[side][:, first] = self.sums.valid[:, first] > 0
            takes[side][:, second] = (self.sums.valid[:, second] > 0) & is_alone[:, self._lies_in[second]]
        return takes[0], takes[1]

    @cached_property
    def taken_wh(self) -> tuple[Ints, Ints]:
        """By holder: the loss that it takes as production, and as consumption."""
        bearers, loss_wh = np.flatnonzero(self.is_own & self._bears), np.zeros_like(self.sums.wh)
        loss_wh[:, bearers] = self.loss_wh[:, self._lies_in[bearers]]
        return np.maximum(-loss_wh, 0) * self.takes[0], np.maximum(loss_wh, 0) * self.takes[1]

    def by(self, tables: Iterable[Ints], key: Callable[[Holder], K], numbers: Mapping[K, int]) -> list[Ints]:
        """Tables by holder, with the columns of the area's own summed by their key."""
        groups = np.array([numbers.get(key(holder), NOBODY) for holder in self.holders], np.int64)
        return [regrouped(table, np.where(self.is_own, groups, NOBODY), len(numbers)) for table in tables]

    def beyond_their_own(self, counts: Ints, brps: Mapping[str, int], sides: Sequence[int]) -> Ints:
        """By BRP, counts of the meters that its share of the losses rests on, each meter once.

        `sides` index production and consumption. The BRP's own meters of those kinds are counted already.
        """
        found = np.zeros((len(counts), len(brps)), np.int64)
        if not len(counted := np.flatnonzero(counts.any(axis=0))):
            return found
        takes = np.logical_or.reduce([self.takes[side] for side in sides])
        owners = np.array([brps.get(holder.brp, NOBODY) for holder in self.holders], np.int64)
        is_counted_already = np.isin(self._kinds[counted], [_KINDS_READ[side] for side in sides])
        for brp in np.unique(owners[takes.any(axis=0)]).tolist():
            bearers = np.flatnonzero((owners == brp) & self.is_own & self._bears)
            # The last column is NOBODY's.
            borne = regrouped(takes[:, bearers], self._lies_in[bearers], len(self.names) + 1) > 0
            rests_on = np.logical_or.reduce(
                [borne[:, at[counted]] for at in (self._lies_in, self._from, self._to)]
            )
            rests_on &= ~(is_counted_already & (owners[counted] == brp))
            found[:, brp] = (counts[:, counted] * rests_on).sum(axis=1)
        return found

    def faults(self) -> dict[int, Lacking]:
        """By the index of each period in which the meter rows leave a loss in doubt."""
        valid, found = self.sums.valid, dict[int, Lacking]()
        elsewhere = regrouped(valid, np.where(self.is_own, NOBODY, self._named), len(self.names)) > 0
        bearers = regrouped(valid, np.where(self._bears, self._named, NOBODY), len(self.names))
        has_a_loss = bearers + self._at_the_ends(valid) > 0
        for period, number in np.argwhere(self.present & elsewhere & has_a_loss).tolist():
            areas = sorted({each.area for each in self._valid_in(period, number)})
            cause = f"meters of {' and '.join(areas)} name the grid area {quoted(self.names[number])}"
            found.setdefault(period, Lacking(_SINGLE_AREA, f"{cause}, which can lie in only one"))
        for kind in BEARERS:
            for period, number in np.argwhere(self._inside(valid, kind) > 1).tolist():
                meters = sorted(each.meter for each in self._valid_in(period, number) if each.kind == kind)
                named = ", ".join(map(quoted, meters[:_METERS_NAMED]))
                cause = f"the grid area {quoted(self.names[number])} has {len(meters)} {kind} meters: {named}"
                found.setdefault(period, Lacking(_SINGLE_BEARER[kind], f"{cause}; end or withdraw all but one"))
        return found

    def _valid_in(self, period: int, grid_area: int) -> list[Holder]:
        return [
            self.holders[n] for n in np.flatnonzero((self._named == grid_area) & (self.sums.valid[period] > 0))
        ]

    def _inside(self, values: Ints, kind: str | None = None) -> Ints:
        lies_in = self._lies_in if kind is None else np.where(self._kinds == kind, self._lies_in, NOBODY)
        return regrouped(values, lies_in, len(self.names))

    def _at_the_ends(self, values: Ints) -> Ints:
        return regrouped(values, self._from, len(self.names)) + regrouped(values, self._to, len(self.names))

    def _of_each(self, names: Iterable[str]) -> Ints:
        return np.array([self._numbers.get(name, NOBODY) for name in names], np.int64)

    def _where(self, test: Callable[[Holder], object]) -> Flags:
        return np.array([bool(test(holder)) for holder in self.holders], bool)
