"""Take meter rows, and move the readings that they bear on to their new holders."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Callable
from itertools import pairwise
from operator import attrgetter

import numpy as np

from gridsettle.live.handlers.bearer_readings import reject_stored
from gridsettle.live.handlers.plain_meters import meter_rows
from gridsettle.live.handlers.readings import take_readings
from gridsettle.live.handlers.running_sums import Tally
from gridsettle.live.intake import Delivery, Intake
from gridsettle.live.intake_history import placings_of
from gridsettle.model.facts import MeterRow
from gridsettle.model.journal import MeterMoved
from gridsettle.model.outputs import JOURNAL
from gridsettle.model.periods import Span
from gridsettle.settle.register import NOBODY, Holder, Register, Steps
from gridsettle.store import messages, meters, readings, sources, sums
from gridsettle.store.sql import Transaction

# Bounds the memory, since a stored day of each is read at once.
_METERS_AT_ONCE = 5000
_METER = attrgetter("meter")


def take_meters(intake: Intake) -> None:
    if not (new := _new_rows(intake)):
        return
    _note_moves(intake, new)
    new.sort(key=_METER)
    names = list(dict.fromkeys(map(_METER, new)))
    firsts = [bisect_left(new, name, key=_METER) for name in names[::_METERS_AT_ONCE]]
    for first, end in pairwise([*firsts, len(new)]):
        change_rows(intake, new[first:end], meters.add)
    for parked in readings.unpark(intake.tx, names):
        places, payloads = zip(*parked, strict=True)
        take_readings(intake.of(Delivery("readings", payloads, places.__getitem__)))


def change_rows(
    intake: Intake, rows: list[MeterRow], change: Callable[[Transaction, list[MeterRow]], None]
) -> None:
    """`change` adds or removes the rows."""
    names = sorted(dict.fromkeys(map(_METER, rows)))
    tally = Tally(intake)
    before = tally.register(names)
    change(intake.tx, rows)
    after = tally.register(names)
    _count_valid_meters(intake, list(tally.holders), before, after)

    # A row can change who holds its meter from its own start on, and never earlier.
    for day in readings.stored_days(intake.tx, intake.days, Span(start=min(map(attrgetter("valid_from"), rows)))):
        stored = readings.load(intake.tx, day, names)
        if stored.ids:
            values = stored.runs.values()
            readings.forget_unassigned(intake.tx, day, names)
            old, new = (tally.metering(values, register, day) for register in (before, after))
            tally.add(day, names, old, new)
            if (unwanted := new.of_bearers()).size:
                reject_stored(intake, names, values, old.of_bearers(), unwanted)
            tally.commit()


def _note_moves(intake: Intake, new: list[MeterRow]) -> None:
    areas = intake.market.areas
    if (
        intake.past
        or intake.market.shared_clock(True, True)
        or not (offsets := sources.applied(intake.tx, "readings"))
    ):
        return
    earlier, moves = defaultdict(list), {}
    for row in meters.rows(intake.tx, list({row.meter for row in new})):
        earlier[row.meter].append(row)
    for row in new:
        if len({areas[each.area].clock for each in (row, *earlier[row.meter])}) > 1:
            rows = placings_of(earlier[row.meter])
            identity = f"move/{row.meter}/{len(rows)}"
            moves[row.meter] = MeterMoved(id=identity, meter=row.meter, readings_before=offsets, rows=rows)
    messages.add_once(intake.tx, [move.published_on(JOURNAL) for move in moves.values()])


def _new_rows(intake: Intake) -> list[MeterRow]:
    given: list[tuple[int, MeterRow]] = list(meter_rows(intake))
    known: defaultdict[str, dict[tuple[int, int], MeterRow]] = defaultdict(dict)
    for row in meters.rows(intake.tx, names := sorted(dict.fromkeys([row.meter for _, row in given]))):
        known[row.meter][row[1:3]] = row
    if len(names) == len(given) and not known and not intake.purged:
        return [row for _, row in given]
    new = []
    for index, row in given:
        own = known[row.meter]
        if row[1:3] in own:
            if own[row[1:3]] != row:
                reason = f"conflict: version {row.version} of this meter and valid_from says otherwise, and stands"
                intake.reject(index, f"{reason}; send a correction with a higher version")
        elif purged := next((span for span in intake.purged if _changes(span, list(own.values()), row)), None):
            reason = f"valid_from: {purged} is closed and its readings are purged"
            intake.reject(index, f"{reason}, and this row would change who held the meter then; start it later")
        else:
            own[row[1:3]] = row
            new.append(row)
    return new


def _changes(span: Span, rows: list[MeterRow], new: MeterRow) -> bool:
    """Whether a new row gives its meter another holder, or none, at any moment of the span."""
    if new.valid_from >= span.end:
        return False
    holders: dict[Holder, int] = {}
    described = [
        (0, *row[1:4], NOBODY if row.withdrawn else holders.setdefault(Holder.of(row), len(holders)))
        for row in (*rows, new)
    ]
    columns = np.array(described, np.int64).T
    moments = np.clip(np.concatenate([columns[1], columns[3]]), span.start, span.end - 1)
    before, after = (Register.of(*some).holders_at(moments * 0, moments) for some in (columns[:, :-1], columns))
    return not np.array_equal(before, after)


def _count_valid_meters(intake: Intake, holders: list[Holder], before: Register, after: Register) -> None:
    difference: Counter[tuple[int, int]] = Counter()
    for sign, register in ((-1, before), (1, after)):
        for holder, moment, change in zip(*(column.tolist() for column in register.steps()), strict=True):
            difference[holder, moment] += sign * change
    steps = [(*where, change) for where, change in difference.items() if change]
    sums.add_steps(intake.tx, holders, Steps(*np.array(steps, np.int64).reshape(-1, 3).T))

    moments, grid_areas = defaultdict(list), defaultdict[str, set[str]](set)
    for holder, moment in ((holders[number], moment) for number, moment, _ in steps):
        moments[holder.area].append(moment)
        grid_areas[holder.area].update(filter(None, (holder.grid_area, *holder.ends)))
    for area, felt in moments.items():
        intake.changed(area, spans := [Span(min(felt), max(felt))], touches=False)
        intake.changed_in_grid(grid_areas[area], spans)
