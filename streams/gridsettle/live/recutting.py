"""Give a store's open periods a new length. Settled periods keep theirs."""

import logging
from datetime import timedelta

import numpy as np

from gridsettle.live.broken_messages import gist_of
from gridsettle.live.handlers.running_sums import Tally
from gridsettle.live.intake import Delivery, Intake
from gridsettle.model.journal import Cleared, Closed
from gridsettle.model.periods import Span, local_time, midnight, utc_text
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.rules.period_lengths import as_setting, lengths_by_day
from gridsettle.settle.holder_table import HolderTable
from gridsettle.settle.metering import Metering
from gridsettle.settle.register import Holder
from gridsettle.store import file_rows, journal, meters, periods, readings, sums
from gridsettle.store.days import Days
from gridsettle.store.sql import WITHIN, Transaction, value

log = logging.getLogger("gridsettle.live.adopting")

_ALL = 2**31 - 1


def recut_periods(tx: Transaction, days: Days, before: Market, after: Market, now_ms: int) -> bool:
    """Whether any area's periods change. The caller holds the locks of settling and of the register."""
    changes = [
        (old, new, span)
        for name, old in before.areas.items()
        if (new := after.areas.get(name))
        for span in old.calendar.differs_from(new.calendar)
    ]
    if not changes:
        return False
    for old, new, span in changes:
        _check_open(tx, before, old, new, span)
    periods.collect_changes(tx, before.areas)
    intake = Intake(tx, after, days, now_ms, Delivery("readings", [], str), None)
    for old, new, span in changes:
        if touched := old.calendar.runs(periods.known(tx, old.name, span)):
            log.warning(
                "%s: periods are cut anew from %s. Messages for them that gave no minutes keep the old length",
                *(old.name, utc_text(touched[0].start)),
            )
            if files := file_rows.files_in(tx, span):
                log.warning(
                    "%s: so do the rows of %s. If one has no column minutes, add it: the next time that such a "
                    "file is read, or in a replay, its rows would take the new length",
                    *(old.name, ", ".join(files)),
                )
        periods.forget(tx, old.name, span)
        periods.note_changes(tx, old.name, map(new.calendar.touched, touched), now_ms)
    for day in sorted({day for *_, span in changes for day in readings.stored_days(tx, days, span)}):
        _sum_anew(intake, before, day)
    for old, _, span in changes:
        sums.remove_empty(tx, old.name, span)
    return True


def mirror_exchanges(tx: Transaction, days: Days, before: Market, after: Market) -> None:
    """A new area gets the sums of the exchange meters on its own calendar, and one that is gone loses them."""
    for name in before.areas.keys() ^ after.areas.keys():
        sums.remove_area(tx, name)
    if not (added := after.areas.keys() - before.areas.keys()) or not (names := meters.exchanges(tx)):
        return
    holders: dict[Holder, int] = {}
    register, table = meters.register(tx, names, holders), HolderTable.of(after, holders)
    is_new = np.array([holder.area in added for holder in holders], bool)
    for day in readings.stored_days(tx, days, Span()) if is_new.any() else ():
        metered, _ = Metering(readings.load(tx, day, names).runs.values(), register, table, day).sums()
        sums.add_metered(tx, list(holders), metered.take(is_new[metered.holder]).summed())


def _check_open(tx: Transaction, market: Market, old: Area, new: Area, span: Span) -> None:
    statement = f"SELECT max(start) FROM prices WHERE {WITHIN}"
    last = value(tx, statement, old.name, span.start, span.end)
    fixed = [
        *([old.calendar.period(last)] if last else []),
        *(entry.span for entry in journal.entries(tx, Closed, old.name)),
        *(entry.span for entry in journal.entries(tx, Cleared, old.name)),
        *readings.purged(tx),
    ]
    if end := max((each.within(span).end for each in fixed if each.overlaps(span)), default=0):
        was = old.calendar.minutes_at(end - 1)
        free = local_time(_settled_until(tx, old, end) - 1, old.clock.zone).date() + timedelta(1)
        lengths = {day: minutes for day, minutes in lengths_by_day(old.clock).items() if day < free}
        lengths[free] = new.calendar.minutes_at(midnight(free, old.clock.zone))
        lengths |= {day: minutes for day, minutes in lengths_by_day(new.clock).items() if day > free}
        raise Refusal(
            f"period_minutes: the store holds facts of area {old.name}, whose {was}-minute periods up to "
            f"{utc_text(end)} are settled and keep their length. Name the lengths so far, and date the change "
            f"{free} or later, as in {as_setting(lengths)}"
        )
    for meter, payload in readings.parked_payloads(tx, _ALL):
        if gist_of(tx, market, "readings", payload).span.overlaps(span):
            raise Refusal(
                f"area {old.name}: period_minutes: readings of {quoted(meter)} wait for the meter row that "
                "tells how long they last. Send it under the market file as it was, and change the length then"
            )


def _settled_until(tx: Transaction, area: Area, least: int) -> int:
    last = value(tx, "SELECT max(start) FROM prices WHERE area = ?", area.name)
    return max(least, area.calendar.end_of(last) if last else 0)


def _sum_anew(intake: Intake, before: Market, day: Span) -> None:
    """The sums lose what the readings gave in the old periods, and gain what they give in the new."""
    for names in meters.pages(intake.tx):
        tally = Tally(intake)
        register, values = tally.register(names), readings.load(intake.tx, day, names).runs.values()
        old = Metering(values, register, HolderTable.of(before, tally.holders), day)
        readings.forget_unassigned(intake.tx, day, names)
        tally.add(day, names, old, tally.metering(values, register, day))
        tally.commit()
