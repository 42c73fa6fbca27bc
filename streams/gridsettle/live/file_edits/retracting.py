"""Take back facts that an inbox file gave, as though it never had. Facts from Kafka are never taken back."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gridsettle.live.handlers.market_data import note_changed
from gridsettle.live.handlers.meters import change_rows
from gridsettle.live.handlers.overlaps import periods_of
from gridsettle.live.handlers.reading_columns import Decoded
from gridsettle.live.handlers.readings import clock_for
from gridsettle.live.handlers.running_sums import Tally
from gridsettle.live.intake import Intake
from gridsettle.model.consecutive_readings import Runs
from gridsettle.model.facts import Activation, MarketValue, MeterRow, Run, Schedule, span_of
from gridsettle.model.messages import MESSAGES
from gridsettle.model.refusal import Refusal
from gridsettle.settle.activations import merged
from gridsettle.store import facts, meters, readings
from gridsettle.store.sql import Transaction


def retract(intake: Intake, table: str, payloads: Sequence[bytes], successors: Sequence[bytes] = ()) -> bool:
    """Only what is stored just as a message has it goes. False if some stay, since they reach into a purged day.

    A meter row may go from there too, for one of the `successors` that differs only after the purged days.
    """
    found = _facts_of(intake, table, payloads)
    free = [fact for fact in found if not any(map(span_of(fact).overlaps, intake.purged))]
    if free:
        _RETRACTIONS[table](intake, free)
    if table == "meters" and len(free) < len(found):
        end = intake.purged[-1].end
        new = {
            row._replace(valid_to=min(row.valid_to, end), member=""): row
            for row in _facts_of(intake, table, successors)
        }
        for old in set(found).difference(free).intersection(meters.rows(intake.tx, [row.meter for row in found])):
            if successor := new.get(old._replace(valid_to=min(old.valid_to, end), member="")):
                change_rows(intake, [successor], _replace_rows)
    return len(free) == len(found)


def _facts_of(intake: Intake, table: str, payloads: Sequence[bytes]) -> list[Any]:
    found = []
    for payload in payloads:
        with suppress(Refusal):
            message: Any = MESSAGES[table].parse(payload)
            clock = (
                clock_for(intake, message, "") if table == "readings" else intake.market.area(message.area).clock
            )
            found += [message.fact(clock)] if clock else []
    return found


def _replace_rows(tx: Transaction, rows: list[MeterRow]) -> None:
    meters.remove(tx, rows)
    meters.add(tx, rows)


def _meters(intake: Intake, rows: list[MeterRow]) -> None:
    if stored := list(set(meters.rows(intake.tx, list({row.meter for row in rows}))).intersection(rows)):
        change_rows(intake, stored, meters.remove)


def _readings(intake: Intake, given: list[Run]) -> None:
    names, tally = sorted({run.meter for run in given}), Tally(intake)
    keys, register = {name: key for key, name in enumerate(names)}, tally.register(names)
    runs = Decoded.of([(keys[run.meter], run) for run in given]).runs
    for day in intake.days.touched(runs.start, runs.end):
        gone = runs.during(day).values()
        stored = readings.load(intake.tx, day, names, own := np.unique(gone.key), to_change=True)
        unwanted, old = set(zip(*(column.tolist() for column in gone[:5]), strict=True)), stored.runs.values()
        described = zip(*(column.tolist() for column in old[:5]), strict=True)
        kept = old.take(np.array([value not in unwanted for value in described], bool))
        nothing = readings.remove(intake.tx, stored)
        if kept.size:
            readings.add(intake.tx, day, names, nothing, Runs.of(kept))
        readings.forget_unassigned(intake.tx, day, [names[key] for key in own.tolist()])
        tally.add(day, names, tally.metering(old, register, day), tally.metering(kept, register, day))
    tally.commit()


def _schedules(intake: Intake, given: list[Schedule]) -> None:
    facts.remove_schedules(intake.tx, given)
    for name, own in _by_area(given).items():
        intake.changed(name, (periods_of(fact, intake.market.areas[name]) for fact in own))


def _activations(intake: Intake, given: list[Activation]) -> None:
    for fact in given:
        versions = [
            each for each in facts.activations_starting(intake.tx, fact.area, fact.start) if each.bid == fact.bid
        ]
        if stored := [each for each in versions if merged(each, fact) == each]:
            facts.remove_activations(intake.tx, stored)
            intake.changed(fact.area, map(span_of, versions))
            intake.changed_in_coupling(fact.area, map(span_of, versions))


def _market_data(intake: Intake, given: list[MarketValue]) -> None:
    facts.remove_market_values(intake.tx, given)
    for name, own in _by_area(given).items():
        note_changed(intake, intake.market.areas[name], own)


def _by_area(given: Sequence[Any]) -> dict[str, list[Any]]:
    found = defaultdict(list)
    for fact in given:
        found[fact.area].append(fact)
    return found


_RETRACTIONS: dict[str, Callable[[Intake, list[Any]], None]] = {
    "meters": _meters,
    "readings": _readings,
    "schedules": _schedules,
    "activations": _activations,
    "market_data": _market_data,
}
