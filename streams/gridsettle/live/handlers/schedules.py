"""Take schedules."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from gridsettle.live.handlers.overlaps import in_groups, periods_of, without_conflicts
from gridsettle.live.intake import Intake
from gridsettle.model.facts import Schedule
from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.settle.schedules import Schedules, lateness
from gridsettle.settle.versions import Conflict
from gridsettle.store import facts


def take_schedules(intake: Intake) -> None:
    for area, given in in_groups(intake):
        load = partial(facts.schedules, intake.tx, area.name, brps=list({fact.brp for fact in given.values()}))
        new = without_conflicts(intake, area, given, load, partial(_conflicts, area))
        _report_late(intake, area, new)
        facts.add_schedules(intake.tx, list(new.values()))
        intake.changed(area.name, (periods_of(fact, area) for fact in new.values()))


def _conflicts(area: Area, schedules: Sequence[Schedule], span: Span) -> list[Conflict]:
    return Schedules.of(schedules).contest(area, span)[0].conflicts()


def _report_late(intake: Intake, area: Area, new: dict[int, Schedule]) -> None:
    """A late schedule is stored all the same. Settling applies the gate, so a changed gate can be restated."""
    indexes = list(new)
    _, late = Schedules.of(list(new.values())).contest(area, Span())
    origins, first, counts = np.unique(late.origin, return_index=True, return_counts=True)
    for origin, start, count in zip(origins.tolist(), late.start[first].tolist(), counts.tolist(), strict=True):
        reason = lateness(area, new[indexes[origin]].submitted_at, start)
        intake.reject(indexes[origin], reason + (f", and {count - 1} more" if count > 1 else ""), for_good=False)
