"""Sum a span's stored readings from scratch, trusting none of the stored sums."""

import numpy as np

from gridsettle.model.periods import Span
from gridsettle.rules.area import Area
from gridsettle.rules.market import Market
from gridsettle.settle.holder_table import HolderTable, steps_felt_in, sums_felt_in
from gridsettle.settle.metering import Metered, Metering
from gridsettle.settle.register import Holder, Steps
from gridsettle.store import meters, readings, sums
from gridsettle.store.days import Days
from gridsettle.store.sql import Transaction


def recount(
    tx: Transaction, market: Market, days: Days, area: Area, span: Span
) -> tuple[list[Holder], Metered, Steps]:
    """Those that bear on the area, with members told apart. For purged readings, the stored sums stand in."""
    holders: dict[Holder, int] = {}
    purged = readings.purged(tx)
    total, steps = _stored_sums(tx, market, area, span, purged, holders), [np.zeros((3, 0), np.int64)]
    with_readings = [day for day in readings.stored_days(tx, days, span) if not any(map(day.overlaps, purged))]
    for names in meters.pages(tx):
        register = meters.register(tx, names, holders, by_member=True)
        steps.append(np.stack(register.steps()))
        table, parts = HolderTable.of(market, holders), [total]
        for day in with_readings:
            values = readings.load(tx, day, names).runs.values()
            parts.append(Metering(values, register, table, day).sums()[0])
        total = Metered.joined(parts).summed()

    every, all_steps = list(holders), Steps(*np.concatenate(steps, axis=1))
    total = total.take((total.start >= span.start) & (total.start < span.end))
    felt = total.take(sums_felt_in(area, market, every, total.holder, total.start))
    return every, felt, all_steps.take(steps_felt_in(area, every)[all_steps.holder])


def _stored_sums(
    tx: Transaction, market: Market, area: Area, span: Span, purged: list[Span], holders: dict[Holder, int]
) -> Metered:
    parts = []
    for each in filter(span.overlaps, purged):
        own, metered, _ = sums.load(tx, market, area, each.within(span))
        numbers = np.array([holders.setdefault(holder, len(holders)) for holder in own], np.int64)
        parts.append(metered._replace(holder=numbers[metered.holder]))
    return Metered.joined(parts)
