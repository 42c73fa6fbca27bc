"""Keep the stored sums in step with readings and meter rows, by adding what each change makes them differ."""

from collections.abc import Iterable, Sequence

import numpy as np

from gridsettle.live.intake import Intake
from gridsettle.model.periods import Span
from gridsettle.model.values import Values
from gridsettle.rules.area import Area
from gridsettle.settle.holder_table import MIRROR, HolderTable
from gridsettle.settle.metering import Metered, Metering
from gridsettle.settle.register import Holder, Register
from gridsettle.store import meters, readings, sums

_PARTS_KEPT = 64


class Tally:
    def __init__(self, intake: Intake) -> None:
        self._intake = intake
        self.holders: dict[Holder, int] = {}
        self._differences: list[Metered] = []

    def register(self, names: Sequence[str]) -> Register:
        return meters.register(self._intake.tx, names, self.holders)

    def holder_table(self) -> HolderTable:
        return HolderTable.of(self._intake.market, self.holders)

    def metering(self, values: Values, register: Register, day: Span) -> Metering:
        return Metering(values, register, self.holder_table(), day)

    def add_sums(self, *differences: Metered) -> None:
        self._differences += differences
        if len(self._differences) > _PARTS_KEPT:
            self._differences = [Metered.joined(self._differences).summed()]

    def add(self, day: Span, names: Sequence[str], before: Metering, after: Metering) -> None:
        new_sums, unassigned = after.sums()
        self.add_sums(new_sums, before.sums()[0].negated())
        readings.note_unassigned(self._intake.tx, day, [names[key] for key in np.unique(unassigned.key).tolist()])

    def commit(self) -> None:
        """Comes last, since all workers change the same few rows of sums."""
        holders, difference = list(self.holders), Metered.joined(self._differences).summed()
        self._differences = []
        intake = self._intake
        sums.add_metered(intake.tx, holders, difference)

        def changed(area: Area, which: Iterable[object]) -> list[Span]:
            own = np.array(
                [is_so and each.area == area.name for each, is_so in zip(holders, which, strict=True)], bool
            )
            return area.calendar.runs(np.unique(difference.start[own[difference.holder]]).tolist())

        for name in {holder.area for holder in holders} & intake.market.areas.keys():
            area = intake.market.areas[name]
            intake.changed(name, changed(area, (holder.kind != MIRROR for holder in holders)))
            if ends := {end for holder in holders if holder.area == name for end in holder.ends}:
                intake.changed_in_grid(ends, changed(area, (bool(holder.ends) for holder in holders)))
