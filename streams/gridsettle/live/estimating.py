"""Fill in missing readings from the same meter's like day.

The estimates are facts of a version below any that can be sent, so a real reading replaces them by itself.
"""

import uuid
from collections.abc import Sequence
from datetime import timedelta
from functools import partial

import numpy as np

from gridsettle.live.engine import Engine
from gridsettle.live.handlers.reading_columns import Decoded
from gridsettle.live.handlers.readings import apply_runs
from gridsettle.live.intake import Delivery, Intake
from gridsettle.model.calendar import Calendar
from gridsettle.model.consecutive_readings import ABSENT
from gridsettle.model.facts import ESTIMATE_VERSION, Run
from gridsettle.model.fields import BEARERS
from gridsettle.model.journal import Estimate, Estimated
from gridsettle.model.periods import MINUTE, Span, local_time, moment_of, seconds_of, utc_text
from gridsettle.model.units import Ints
from gridsettle.model.values import Values
from gridsettle.rules.area import Area
from gridsettle.settle.register import Holder
from gridsettle.settle.split import by_period, covered_in_part, lengths_of, slots, split
from gridsettle.settle.versions import Contest
from gridsettle.store import journal, meters, periods, readings
from gridsettle.store.sql import Transaction

# The same weekday of the last four weeks, then the nearest day that is also a working day, or also not.
_DAYS_BACK = (7, 14, 21, 28, 1, 2, 3, 4, 5, 6)
_RUNS_IN_AN_ENTRY = 100
_NO_MESSAGES = Delivery("readings", [], str)


def estimate(engine: Engine, area: Area, span: Span) -> tuple[int, int]:
    """Of the span's periods that have ended: how many readings were estimated, and how many had no like day."""
    span = engine.when_settled(lambda tx: periods.ended(tx, area, span, engine.now_ms() // 1000))
    starts = area.calendar.starts(span)
    totals = np.zeros(2, np.int64)
    with engine.store.reading() as tx:
        days = engine.store.days(tx).touched(starts, starts + 1)
        for names in meters.pages(tx):
            for day in days:
                own = starts[(starts >= day.start) & (starts < day.end)]
                for alike in np.split(own, np.flatnonzero(np.diff(lengths_of(own, area.calendar))) + 1):
                    totals += engine.store.write(partial(_estimate_day, engine, area, names, alike))
    return int(totals[0]), int(totals[1])


def apply_estimates(engine: Engine, tx: Transaction, estimates: Sequence[Estimate]) -> None:
    runs = (Run(e.meter, moment_of(e.start), e.minutes * MINUTE, e.wh, ESTIMATE_VERSION, True) for e in estimates)
    intake = engine.intake(tx, _NO_MESSAGES)
    # The sums of a purged day hold its estimates already.
    kept = (run for run in runs if not any(run.start in span for span in intake.purged))
    apply_runs(intake, Decoded.of(list(enumerate(kept))))


def _estimate_day(engine: Engine, area: Area, names: list[str], starts: Ints, tx: Transaction) -> tuple[int, int]:
    """The periods are of one length. A like day is cut to that length too, whatever its own periods were."""
    intake, holders = engine.intake(tx, _NO_MESSAGES), dict[Holder, int]()
    minutes = area.calendar.minutes_at(int(starts[0]))
    calendar = Calendar.of(minutes)
    tx.lock("estimating")
    if any(int(starts[0]) in span for span in intake.purged):
        return 0, 0
    register, everyone = meters.register(tx, names, holders), np.arange(len(names))
    holder = register.holders_at(np.repeat(everyone, len(starts)), np.tile(starts, len(names)))
    is_read_here = [each.area == area.name and each.kind not in BEARERS for each in holders]
    in_area = np.array([*is_read_here, False])[holder].reshape(len(names), -1)
    missing = in_area & (_readings_at(intake, calendar, names, everyone, starts, measured_only=False) == ABSENT)

    found = np.full(missing.shape, ABSENT)
    for days_back in _DAYS_BACK:
        if len(keys := np.flatnonzero((missing & (found == ABSENT)).any(axis=1))):
            like = np.array([_like(area, start, days_back) for start in starts.tolist()], np.int64)
            wh = _readings_at(intake, calendar, names, keys, like, measured_only=True)
            found = np.where(missing & (found == ABSENT), wh, found)

    estimates = []
    for key in np.flatnonzero((found != ABSENT).any(axis=1)).tolist():
        by_start = {
            start: wh for start, wh in zip(starts.tolist(), found[key].tolist(), strict=True) if wh != ABSENT
        }
        run = [by_start.get(start) for start in range(min(by_start), max(by_start) + 1, minutes * MINUTE)]
        estimates.append(Estimate(meter=names[key], start=utc_text(min(by_start)), minutes=minutes, wh=run))
    for index in range(0, len(estimates), _RUNS_IN_AN_ENTRY):
        some = estimates[index : index + _RUNS_IN_AN_ENTRY]
        journal.add(tx, Estimated(id=f"estimates/{area.name}/{uuid.uuid4().hex}", readings=some))
    apply_estimates(engine, tx, estimates)
    filled = int((found != ABSENT).sum())
    return filled, int(missing.sum()) - filled


def _like(area: Area, start: int, days_back: int) -> int:
    """The same time on the clock on an earlier day, or 0 where that day is of another kind."""
    now = local_time(start, area.clock.zone)
    then = now - timedelta(days_back)
    return seconds_of(then) if (then.weekday() < 5) == (now.weekday() < 5) else 0


def _readings_at(
    intake: Intake, calendar: Calendar, names: list[str], keys: Ints, starts: Ints, *, measured_only: bool
) -> Ints:
    """An array of all the names by these periods, filled where a meter that `keys` index is read in whole."""
    distinct, column = np.unique(starts, return_inverse=True)
    wh = np.full((len(names), len(distinct)), ABSENT)
    for day in intake.days.touched(distinct[distinct > 0], distinct[distinct > 0] + 1):
        values: Values = readings.load(intake.tx, day, names, keys).runs.values()
        pieces = Contest(split(values, calendar, day), calendar).standing()
        values, in_part = by_period(pieces, calendar), covered_in_part(pieces, calendar)
        values = values.take(~np.isin(slots(values.key, values.start), slots(in_part.key, in_part.start)))
        values = values.take(np.isin(values.start, distinct) & ~(measured_only & (values.marked != 0)))
        wh[values.key, np.searchsorted(distinct, values.start)] = values.value
    return wh[:, column]
