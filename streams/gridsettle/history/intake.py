"""Read and check every input once, and put each fact where it will be looked for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np

from gridsettle.history.area_facts import AreaFacts
from gridsettle.history.memory_budget import Budget
from gridsettle.history.meters import Meters
from gridsettle.history.readings import Readings, stretches
from gridsettle.model import arrays
from gridsettle.model.calendar import Calendar
from gridsettle.model.periods import HOUR, MINUTE, Span
from gridsettle.model.refusal import Refusal
from gridsettle.model.values import Values
from gridsettle.readers.checked_facts import checked
from gridsettle.readers.checks.batch import (
    ActivationBatch,
    Batch,
    MarketDataBatch,
    MeterBatch,
    ReadingBatch,
    ScheduleBatch,
)
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.origins import Origins
from gridsettle.readers.checks.times import Timing
from gridsettle.readers.dialects.damaged_ids import stripped_of_zeros
from gridsettle.readers.sources import Sources
from gridsettle.readers.spill import Room
from gridsettle.readers.threads import ahead
from gridsettle.rules.market import Market
from gridsettle.settle.holder_table import HolderTable, sums_felt_in
from gridsettle.settle.market_data import Numbers
from gridsettle.settle.metering import Metered
from gridsettle.settle.register import Holder, Register
from gridsettle.settle.schedules import ScheduleKey

_WITHOUT_AN_AREA_SECONDS = 15 * MINUTE
_SUMS_IN_A_RUN = 1 << 21


class Uncounted(NamedTuple):
    """An unbroken stretch of a meter's readings, with the origin of the first."""

    meter: str
    start: int
    end: int
    origin: int


class Intake:
    def __init__(self, market: Market, budget: Budget) -> None:
        self.origins, self.meters = Origins(), Meters()
        self._readings = Readings(self.meters, self.origins, budget)
        self.areas: dict[str, AreaFacts] = {}
        self._market, self._room = market, Room(budget.memory_bytes)
        self._numbers = Numbers()

    def read(self, sources: Sources, on_bytes: Callable[[int], None]) -> None:
        """One sheet is checked while the one before it is put away."""
        sheets = checked(sources, MarketClocks(self._market), on_bytes, ids_may_repeat=True)
        with closing(ahead(batch for _, batch in sheets)) as batches:
            for batch in batches:
                self._add(batch, self.origins.add(batch.place, batch.size))
        for area in self.areas.values():
            area.activations.check()

    def sum_readings(
        self, register: Register, holders: dict[Holder, int], span: Span, on_one_of: Callable[[int], None]
    ) -> tuple[list[Uncounted], list[Uncounted]]:
        """Gives each area its sums. Returns the readings that no row holds, and those of a loss's bearers."""
        hours, table = Calendar.of(HOUR // MINUTE).touched(span), HolderTable.of(self._market, holders)
        sums: list[Metered] = []
        unassigned, of_bearers = [], []
        for bucket in self._readings.summed(register, table, hours):
            sums.append(bucket.metered)
            unassigned.append(bucket.unassigned)
            of_bearers.append(bucket.of_bearers)
            if sum(len(part.holder) for part in sums) >= _SUMS_IN_A_RUN:
                self._add_metered(Metered.joined(sums), list(holders))
                sums.clear()
            on_one_of(bucket.of_how_many)
        self._add_metered(Metered.joined(sums), list(holders))
        return self._uncounted(unassigned, span), self._uncounted(of_bearers, span)

    def check_ids(self, unassigned: dict[str, int]) -> None:
        """Of meters with readings that no row holds, and the origin of each."""
        if unassigned:
            for meter, cause in stripped_of_zeros(arrays.from_texts(list(unassigned)), self.meters.registered()):
                raise Refusal(f"{self.origins.place(unassigned[meter])}, {cause}")

    def area(self, name: str) -> AreaFacts:
        if name not in self.areas:
            self.areas[name] = AreaFacts(self._market.area(name).calendar, self._room, self._numbers, self.origins)
        return self.areas[name]

    def _shortest_period(self) -> int:
        # A copy, since the checking thread may be adding an area.
        areas = self._market.areas.copy().values()
        return min((min(area.calendar.lengths) for area in areas), default=_WITHOUT_AN_AREA_SECONDS)

    def _add(self, batch: Batch, first_origin: int) -> None:
        match batch:
            case MeterBatch():
                self.meters.add(batch.meters, first_origin)
            case ReadingBatch():
                self._readings.add(batch, first_origin, self._shortest_period())
            case ScheduleBatch():
                self._add_schedules(batch, first_origin)
            case ActivationBatch():
                self._add_activations(batch, first_origin)
            case MarketDataBatch():
                numbers = self._numbers.numbers(batch.numbers)[batch.values.value]
                for area, rows in self._by_area(batch.keys, batch.values._replace(value=numbers), first_origin):
                    series = area.series.numbers(key[1] for key in batch.keys)
                    area.add_market_values(rows._replace(key=series[rows.key]))

    def _add_metered(self, metered: Metered, holders: Sequence[Holder]) -> None:
        for name, area in self._market.areas.items():
            felt = sums_felt_in(area, self._market, holders, metered.holder, metered.start)
            self.area(name).add_metered(metered.take(felt))

    def _uncounted(self, readings: Sequence[Values], span: Span) -> list[Uncounted]:
        found = stretches(Values.joined(readings))
        columns = (found.key, found.start, found.start + found.seconds, found.origin)
        return sorted(
            Uncounted(self.meters.names[meter], max(start, span.start), min(end, span.end), origin)
            for meter, start, end, origin in zip(*(column.tolist() for column in columns), strict=True)
            if start < span.end and end > span.start
        )

    def _add_schedules(self, batch: ScheduleBatch, first_origin: int) -> None:
        for area, rows in self._by_area(batch.keys, batch.values, first_origin):
            used, key = np.unique(rows.key, return_inverse=True)
            keys = area.schedule_keys.numbers(ScheduleKey(*batch.keys[n][1:]) for n in used.tolist())
            area.add_schedules(rows._replace(key=keys[key]), batch.submitted_at[rows.origin - first_origin])

    def _by_area(
        self, keys: Sequence[Sequence[str]], values: Values, first_origin: int
    ) -> Iterator[tuple[AreaFacts, Values]]:
        """Each key begins with its area."""
        for name in dict.fromkeys(key[0] for key in keys):
            if (rows := values.take(np.array([key[0] == name for key in keys])[values.key])).size:
                yield self.area(name), rows._replace(origin=rows.origin + first_origin)

    def _add_activations(self, batch: ActivationBatch, first_origin: int) -> None:
        names, area = arrays.encode(arrays.whole(batch.rows["area"]))
        for code, name in enumerate(names.to_pylist()):
            own = np.flatnonzero(area == code)
            rows = batch.rows if len(own) == batch.size else batch.rows.take(arrays.from_numpy(own))
            self.area(name).add_activations(
                rows, Timing(*(each[own] for each in batch.timing)), own + first_origin
            )
