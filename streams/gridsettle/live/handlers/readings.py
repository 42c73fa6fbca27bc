"""Take readings: store them, and add to the sums the difference that they make."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gridsettle.live.handlers.bearer_readings import reject_messages
from gridsettle.live.handlers.reading_columns import Decoded, decode_plain
from gridsettle.live.handlers.running_sums import Tally
from gridsettle.live.handlers.whole_runs import whole_run_sums
from gridsettle.live.intake import Intake, conflict_reason
from gridsettle.live.intake_history import Past, clock_among, placings_of
from gridsettle.model.consecutive_readings import ABSENT, Runs
from gridsettle.model.facts import Run, span_of
from gridsettle.model.messages import ReadingMessage
from gridsettle.model.periods import EARLIEST, HOUR, LATEST, Clock, Span, shared_clock
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import Values, changes, constant
from gridsettle.settle.metering import Metering
from gridsettle.settle.register import Register
from gridsettle.settle.versions import Conflict
from gridsettle.store import meters, readings

# Bounds the memory, and keeps the arrays small enough for the processor's cache.
_VALUES_AT_ONCE = 1 << 19
# A meter's stored day is read with its new values, and commonly holds up to this many.
_STORED_VALUES = 48
# Other threads run while the store looks up meter rows, but gain little from many short calls.
_PARTS_A_LOOK_UP = 10


def take_readings(intake: Intake) -> None:
    decoded = _decode(intake)
    conflicts, of_bearers = apply_runs(intake, decoded)
    by_run: defaultdict[int, list[Conflict]] = defaultdict(list)
    for conflict in sorted(conflicts, key=lambda found: found.second):
        by_run[int(np.searchsorted(decoded.runs.first, conflict.second, "right")) - 1].append(conflict)
    for run, found in by_run.items():
        positions = {conflict.second - int(decoded.runs.first[run]) for conflict in found}
        reason = conflict_reason(found[0].version, found[0].start)
        if len(positions) < decoded.runs.length[run]:
            reason += (
                f". {len(positions)} of the run's {decoded.runs.length[run]} values conflict; the others count"
            )
        intake.reject(int(decoded.runs.key[run]), reason, positions)
    if of_bearers.size:
        reject_messages(intake, decoded.meters, decoded.runs, of_bearers)


def apply_runs(intake: Intake, decoded: Decoded) -> tuple[list[Conflict], Values]:
    """Returns the conflicts, whose second sides were left out, and the new pieces that a loss's bearer got.

    An origin is a position in the runs' values.
    """
    tally, conflicts, of_bearers = Tally(intake), [], []
    for names, runs, register in _by_meter(decoded, tally):
        batch = _Batch(intake, tally, names, runs, register)
        conflicts += batch.apply()
        of_bearers += batch.of_bearers
    tally.commit()
    return conflicts, Values.joined(of_bearers)


def _by_meter(decoded: Decoded, tally: Tally) -> Iterator[tuple[list[str], Runs, Register]]:
    """Some meters at a time, with runs whose keys index them. Indexes are quickest to walk in their own order."""
    names = sorted(dict.fromkeys(decoded.meters))
    keys = dict(zip(names, range(len(names)), strict=True))
    key = np.fromiter(map(keys.__getitem__, decoded.meters), np.int64, len(decoded.meters))
    runs = decoded.runs._replace(key=key).take(np.argsort(key, kind="stable"))
    part = np.cumsum(runs.length + _STORED_VALUES * changes(runs.key)) // _VALUES_AT_ONCE
    parts = [runs.take(part == number) for number in np.unique(part)]
    for some in (parts[n : n + _PARTS_A_LOOK_UP] for n in range(0, len(parts), _PARTS_A_LOOK_UP)):
        least = some[0].key[0]
        register = tally.register(names[least : some[-1].key[-1] + 1])
        for own in some:
            first, end = own.key[0], own.key[-1] + 1
            rows = register.take(slice(*np.searchsorted(register.meter, [first - least, end - least])))
            yield (
                names[first:end],
                own._replace(key=own.key - first),
                rows._replace(meter=rows.meter + least - first),
            )


class _Batch:
    """Goes through the runs a day at a time, which bounds the memory that any batch takes."""

    def __init__(self, intake: Intake, tally: Tally, names: list[str], runs: Runs, register: Register) -> None:
        self._intake, self._names, self._runs = intake, names, runs
        self._tally, self._register = tally, register
        self._conflicts: list[Conflict] = []
        self.of_bearers: list[Values] = []

    def apply(self) -> list[Conflict]:
        days = self._intake.days.touched(self._runs.start, self._runs.end)
        # A value that spans days counts in all of them or in none, so its conflicts are found first.
        if any(self._straddles(day.start) for day in days[1:]):
            for day in days:
                if (new := self._runs.during(day).values()).size:
                    old = self._rivals(self._load(day, new.key), new)
                    self._bar(self._metering(day, old, new).conflicts())
        for day in days:
            if len((runs := self._runs.during(day)).key):
                stored = self._load(day, runs.key)
                done = self._apply_whole(day, runs, stored)
                if (new := runs.take(~done[runs.key]).values()).size:
                    self._apply_to(day, stored, new, done)
        return self._conflicts

    def _apply_whole(self, day: Span, runs: Runs, stored: readings.Stored) -> Flags:
        """Returns which meters that has dealt with."""
        runs, table = runs.packed(), self._tally.holder_table()
        done, sums = whole_run_sums(runs, stored.runs, self._register, table, day, len(self._names))
        if (own := done[runs.key]).any():
            readings.add(self._intake.tx, day, self._names, stored, runs.take(own))
            self._tally.add_sums(sums)
        return done

    def _apply_to(self, day: Span, stored: readings.Stored, new: Values, done: Flags) -> None:
        old = self._rivals(stored, new)
        after = self._metering(day, old, new)
        if conflicts := after.conflicts():
            self._bar(conflicts)
            new = self._runs.take(~done[self._runs.key]).during(day).values()
            after = self._metering(day, old, new)
        if len(repeats := after.repeats()):
            new = new.take(~np.isin(new.origin, repeats))
        if new.size:
            readings.add(self._intake.tx, day, self._names, stored, Runs.of(new))
            self._tally.add(day, self._names, self._metering(day, old), after)
            if (unwanted := after.of_bearers()).size:
                self.of_bearers.append(unwanted.take(np.isin(unwanted.origin, new.origin)))

    def _load(self, day: Span, keys: Ints) -> readings.Stored:
        return readings.load(self._intake.tx, day, self._names, np.flatnonzero(np.bincount(keys)), to_change=True)

    def _rivals(self, stored: readings.Stored, new: Values) -> Values:
        """What is stored in the hours that the new values reach."""
        runs = Runs.of(new)
        since, until = np.full(len(self._names), LATEST), np.full(len(self._names), EARLIEST)
        np.minimum.at(since, runs.key, runs.start // HOUR * HOUR)
        np.maximum.at(until, runs.key, -(-runs.end // HOUR) * HOUR)
        old = stored.runs.within(since[stored.runs.key], until[stored.runs.key]).values()
        return old._replace(origin=constant(-1, old.size))

    def _metering(self, day: Span, *values: Values) -> Metering:
        return self._tally.metering(Values.joined(values), self._register, day)

    def _straddles(self, border: int) -> bool:
        runs = self._runs
        return bool(
            ((runs.start < border) & (border < runs.end) & ((border - runs.start) % runs.seconds > 0)).any()
        )

    def _bar(self, conflicts: list[Conflict]) -> None:
        self._conflicts += conflicts
        self._runs = _without(self._runs, [conflict.second for conflict in conflicts])


def _without(runs: Runs, positions: Sequence[int]) -> Runs:
    wh = runs.wh.copy()
    wh[np.array(positions, np.int64)] = ABSENT
    return runs._replace(wh=wh)


def _decode(intake: Intake) -> Decoded:
    payloads = intake.delivery.payloads
    decoded = decode_plain(payloads, partial(_lasting_clock, intake), intake.open_span, intake.delivery.parsed)
    if len(decoded.meters) < len(payloads):
        others = np.setdiff1d(np.arange(len(payloads)), decoded.runs.key).tolist()
        decoded = decoded.merged(Decoded.of([(i, run) for i in others if (run := _read_one(intake, i))]))
    if not intake.past or not intake.past.barred:
        return decoded
    barred = [intake.barred_in(index) for index in decoded.runs.key.tolist()]
    firsts = decoded.runs.first.tolist()
    positions = [first + position for first, found in zip(firsts, barred, strict=True) for position in found or ()]
    decoded = decoded._replace(runs=_without(decoded.runs, positions))
    return decoded.take(np.array([found is None or len(found) > 0 for found in barred], bool))


def _read_one(intake: Intake, index: int) -> Run | None:
    payload = intake.delivery.payloads[index]
    try:
        message = ReadingMessage.parse(payload)
        if clock := clock_for(intake, message, intake.delivery.place(index)):
            run = message.fact(clock)
            intake.check_reach(span_of(run))
            return run
        readings.park(intake.tx, message.meter, intake.delivery.place(index), payload)
    except Refusal as refusal:
        intake.reject(index, str(refusal))
    return None


def clock_for(intake: Intake, message: ReadingMessage, place: str) -> Clock | None:
    """None where the areas differ in what the message leaves out, and its meter has no row yet."""
    past = intake.past or Past()
    market = past.market_at(place) or intake.market
    if clock := market.shared_clock(message.start.tzinfo is None, message.minutes is None):
        return clock
    placings = past.placings_at(place, message.meter) or placings_of(meters.rows(intake.tx, [message.meter]))
    if not market.areas.keys() >= {area for _, _, area in placings}:
        market = intake.market
    return clock_among(placings, market, message.start) if placings else None


def _lasting_clock(intake: Intake, needs_zone: bool, needs_minutes: bool) -> Clock | None:
    """One that reads a message as every area would, under every market that it may have come under."""
    markets = [intake.market, *(market for _, market in (intake.past.markets if intake.past else ()))]
    return shared_clock(
        [area.clock for each in markets for area in each.areas.values()], needs_zone, needs_minutes
    )
