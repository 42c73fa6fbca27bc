"""Take meter rows, and move the readings that they bear on to their new holders."""

from collections import Counter, defaultdict

import numpy as np

from gridsettle.live.intake import Delivery, Intake
from gridsettle.live.readings import take_readings
from gridsettle.live.tally import Tally
from gridsettle.model.facts import MeterRow
from gridsettle.model.periods import Span
from gridsettle.settle.register import Holder, Register, Steps
from gridsettle.store import meters, readings, sums


def take_meters(intake: Intake) -> None:
    if not (new := _new_rows(intake)):
        return
    names = sorted({row.meter for row in new})
    tally = Tally(intake)
    before = tally.register(names)
    meters.add(intake.tx, new)
    after = tally.register(names)
    _count_valid_meters(intake, list(tally.holders), before, after)

    # A row can change who holds its meter from its own start on, and never earlier.
    for day in readings.stored_days(intake.tx, intake.days, Span(start=min(row.valid_from for row in new))):
        stored = readings.load(intake.tx, day, names, np.arange(len(names)))
        if stored.ids:
            values = stored.runs.values()
            readings.forget_unassigned(intake.tx, day, names)
            tally.add(day, names, tally.metering(values, before, day), tally.metering(values, after, day))
            tally.commit()
    for parked in readings.unpark(intake.tx, names):
        places, payloads = zip(*parked, strict=True)
        take_readings(intake.of(Delivery("readings", payloads, places.__getitem__)))


def _new_rows(intake: Intake) -> list[MeterRow]:
    given: list[tuple[int, MeterRow]] = list(intake.facts())
    known = {row[:3]: row for row in meters.rows(intake.tx, list({row.meter for _, row in given}))}
    new = []
    for index, row in given:
        if row[:3] not in known:
            known[row[:3]] = row
            new.append(row)
        elif known[row[:3]] != row:
            intake.reject(
                index,
                f"conflict: version {row.version} of this meter and valid_from says otherwise, and stands; "
                "send a correction with a higher version",
            )
    return new


def _count_valid_meters(intake: Intake, holders: list[Holder], before: Register, after: Register) -> None:
    difference: Counter[tuple[int, int]] = Counter()
    for sign, register in ((-1, before), (1, after)):
        for holder, moment, change in zip(*(column.tolist() for column in register.steps()), strict=True):
            difference[holder, moment] += sign * change
    steps = [(*where, change) for where, change in difference.items() if change]
    sums.add_steps(intake.tx, holders, Steps(*np.array(steps, np.int64).reshape(-1, 3).T))

    moments = defaultdict(list)
    for holder, moment, _ in steps:
        moments[holders[holder].area].append(moment)
    for area, felt in moments.items():
        intake.changed(area, [Span(min(felt), max(felt))], touches=False)
