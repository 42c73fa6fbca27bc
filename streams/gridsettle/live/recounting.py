"""Sum a span's stored readings from scratch, trusting none of the stored sums."""

import numpy as np

from gridsettle.model.periods import Span
from gridsettle.model.units import Flags
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.metering import Grids, Metered, Metering
from gridsettle.settle.register import Holder, Steps
from gridsettle.store import meters, readings, sums
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction


def recount(
    tx: Transaction, market: Market, days: Days, area: Area, span: Span
) -> tuple[list[Holder], Metered, Steps]:
    """The area's sums and steps, with members told apart. Where readings are purged, the stored sums stand in."""
    holders: dict[Holder, int] = {}
    purged = readings.purged(tx)
    total, steps = _stored_sums(tx, area, span, purged, holders), [np.zeros((3, 0), np.int64)]
    with_readings = [day for day in readings.stored_days(tx, days, span) if not any(map(day.overlaps, purged))]
    for names in meters.pages(tx):
        register = meters.register(tx, names, holders, by_member=True)
        steps.append(np.stack(register.steps()))
        grids, parts = Grids.of(market, list(holders)), [total]
        for day in with_readings:
            values = readings.load(tx, day, names).runs.values()
            parts.append(Metering(values, register, grids, day).sums()[0])
        total = Metered.joined(parts).summed()

    own: Flags = np.array([holder.area == area.name for holder in holders], bool)
    all_steps = np.concatenate(steps, axis=1)
    within = own[total.holder] & (total.start >= span.start) & (total.start < span.end)
    return list(holders), Metered(*(column[within] for column in total)), Steps(*all_steps[:, own[all_steps[0]]])


def _stored_sums(
    tx: Transaction, area: Area, span: Span, purged: list[Span], holders: dict[Holder, int]
) -> Metered:
    parts = []
    for each in filter(span.overlaps, purged):
        own, metered, _ = sums.load(tx, area.name, each.within(span))
        numbers = np.array([holders.setdefault(holder, len(holders)) for holder in own], np.int64)
        parts.append(metered._replace(holder=numbers[metered.holder]))
    return Metered.joined(parts)
