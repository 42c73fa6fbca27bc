"""Keep the stored sums in step with readings and meter rows, by adding what each change makes them differ."""

from collections.abc import Sequence

import numpy as np

from gridsettle.live.intake import Intake
from gridsettle.model.periods import Span
from gridsettle.model.values import Values
from gridsettle.settle.metering import Grids, Metered, Metering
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

    def metering(self, values: Values, register: Register, day: Span) -> Metering:
        return Metering(values, register, Grids.of(self._intake.market, list(self.holders)), day)

    def add(self, day: Span, names: Sequence[str], before: Metering, after: Metering) -> None:
        new_sums, unassigned = after.sums()
        self._differences += [new_sums, before.sums()[0].negated()]
        if len(self._differences) > _PARTS_KEPT:
            self._differences = [Metered.joined(self._differences).summed()]
        readings.note_unassigned(self._intake.tx, day, [names[key] for key in np.unique(unassigned.key).tolist()])

    def commit(self) -> None:
        """Comes last, since all workers change the same few rows of sums."""
        holders, difference = list(self.holders), Metered.joined(self._differences).summed()
        self._differences = []
        sums.add_metered(self._intake.tx, holders, difference)
        for name in {holder.area for holder in holders}:
            own = np.array([holder.area == name for holder in holders])[difference.holder]
            starts = np.unique(difference.start[own]).tolist()
            self._intake.changed(name, self._intake.market.areas[name].calendar.runs(starts))
