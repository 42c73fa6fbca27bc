"""The market at work, a day at a time: trade, meter, balance, and correct the meters."""

from collections.abc import Generator, Iterator
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gridsettle.simulate import rows
from gridsettle.simulate.area import AREAS, PERIODS_PER_HOUR, Day
from gridsettle.simulate.bottlenecks import price_groups, shared_wh
from gridsettle.simulate.day_ahead import day_ahead_cents
from gridsettle.simulate.grid import Grid, suppliers_of
from gridsettle.simulate.metering import metered_wh, misread_wh, misreporting
from gridsettle.simulate.randomness import Floats, Integers, generator
from gridsettle.simulate.reserves import MOST_PLANTS, Reserves
from gridsettle.simulate.sites import Sites
from gridsettle.simulate.size import Size
from gridsettle.simulate.trading import schedule
from gridsettle.simulate.weather import Weather

BLOCK_SITES = 10_000
METERS_PER_PLANT = 5
IDS_OF_AN_AREA = 10**10

Tables = Iterator[tuple[str, pa.Table]]


def operate(seed: int, size: Size, corrections_percent: int, first_day: date, days: int) -> Tables:
    """The areas of a group balance together, so each is metered before any is balanced."""
    operations = [Operation(seed, size, area, corrections_percent) for area in range(size.areas)]
    for each in operations:
        yield from each.register()
    for number in range(days):
        day, imbalances = Day.on(first_day + timedelta(number)), []
        areas = [AreaDay(operations[0], day, number)]
        areas += [AreaDay(each, day, number, areas[0].hourly_cents) for each in operations[1:]]
        for area in areas:
            imbalances.append((yield from area.meter()))
        groups = price_groups(seed, size.areas, day, number)
        for name, area, group, wh in zip(
            AREAS, areas, groups, shared_wh(np.array(imbalances), groups), strict=False
        ):
            if size.areas > 1:
                yield "market_data", rows.market_data(name, day, "price_group", group * 100)
            yield from area.balance(wh)


class Operation:
    """What lasts of one area. Meters are numbered from 0: the sites, the providers' plants, and the grid's own."""

    def __init__(self, market_seed: int, size: Size, area: int, corrections_percent: int) -> None:
        seed = int(generator(market_seed, "area", area).integers(2**62)) if area else market_seed
        plants = min(MOST_PLANTS, size.meters // METERS_PER_PLANT)
        self.seed, self.size, self.corrections_percent = seed, size, corrections_percent
        self.name, self.first_id = AREAS[area], area * IDS_OF_AN_AREA
        self.sites = Sites.draw(seed, size.meters - plants, size.brps)
        self.plants = np.arange(size.meters - plants, size.meters)
        self.portfolios_wh = self.sites.portfolios_wh()
        self.reserves = Reserves.sized_for(self.sites, plants)
        self.weather = Weather(seed, size.brps)
        self.grid = None
        if size.grid_areas:
            self.grid = Grid(market_seed, area, size.areas, size.grid_areas, self.sites, size.meters)

    def register(self) -> Tables:
        size, random = self.size, generator(self.seed, "suppliers")

        def described(meter: Integers, brp: Integers, produces: NDArray[np.bool_]) -> pa.Table:
            table = rows.meters(self.name, self.first_id + meter, brp, produces, size.brps)
            table = rows.with_suppliers(
                table, suppliers_of(brp, size.brps, size.suppliers, random), size.suppliers
            )
            return rows.with_grid_areas(table, self.grid.names, self.grid.of_meter[meter]) if self.grid else table

        for block in self.blocks():
            meter = np.arange(block.start, block.stop)
            yield "meters", described(meter, self.sites.brp[block], self.sites.produces(block))
        yield "meters", described(self.plants, self.reserves.plant_brp, np.ones(len(self.plants), dtype=np.bool_))
        if self.grid:
            own = self.grid.meters(size.brps, size.suppliers)
            yield "meters", rows.grid_meters(self.name, self.of_the_grid(len(own)), own, size)

    def of_the_grid(self, count: int) -> Integers:
        return self.first_id + self.size.meters + np.arange(count)

    def blocks(self) -> Iterator[slice]:
        for first in range(0, len(self.sites), BLOCK_SITES):
            yield slice(first, min(first + BLOCK_SITES, len(self.sites)))


class AreaDay:
    """One day of one area: `meter`, and then `balance`. Coupled areas have the first one's day-ahead price."""

    def __init__(self, area: Operation, day: Day, number: int, hourly_cents: Integers | None = None) -> None:
        self._area, self._day, self._number = area, day, number
        self._random = generator(area.seed, "prices", number)
        self._outlook = area.weather.next_day(day)
        own_cents = day_ahead_cents(self._outlook.consensus, self._random)
        self.hourly_cents = own_cents if hourly_cents is None else hourly_cents
        self._price_cents = self.hourly_cents.repeat(PERIODS_PER_HOUR)
        self._plant_wh = area.reserves.planned_wh(self._price_cents)
        self._wrong = misreporting(area.seed, area.size.meters, number, area.corrections_percent)
        self._errors = generator(area.seed, "misreading", number)
        self._net_import_wh = np.zeros((area.size.grid_areas, day.periods), np.int64)

    def meter(self) -> Generator[tuple[str, pa.Table], None, Integers]:
        """Returns the area's net imbalance, positive when long."""
        area, day = self._area, self._day
        yield "market_data", rows.market_data(area.name, day, "day_ahead_price", self.hourly_cents)

        planned = schedule(area.portfolios_wh, self._outlook.forecasts, area.reserves.plant_brp, self._plant_wh)
        if area.grid:
            expected_wh = area.grid.expected_loss_wh(self._outlook.consensus)
            np.add.at(planned.bought_wh, area.grid.bearer, expected_wh)
            self._net_import_wh += area.grid.loss_wh(expected_wh, self._number)
        yield "schedules", rows.schedules(area.name, day, planned)

        # A plant's delivery and its activation cancel in its BRP's imbalance, so only its plan counts here.
        imbalance_wh: Integers = planned.bought_wh.sum(axis=0) + len(area.plants) * self._plant_wh
        imbalance_wh -= self._net_import_wh.sum(axis=0)
        for block, energy_wh in self._read_sites(self._outlook.actual):
            produces = area.sites.produces(block)
            imbalance_wh += energy_wh[produces].sum(axis=0) - energy_wh[~produces].sum(axis=0)
            yield "readings", self._first_report(np.arange(block.start, block.stop), energy_wh, produces)
        return imbalance_wh

    def balance(self, imbalance_wh: Integers) -> Tables:
        """Its providers meet this imbalance."""
        area, day = self._area, self._day
        called = area.reserves.activate(imbalance_wh, self._price_cents, self._random)
        produced_wh = self._plant_wh + called.delivered_wh()[: len(area.plants)]
        yield "activations", rows.activations(area.name, day, called, area.reserves.plant_brp, area.size.brps)
        yield "readings", self._first_report(area.plants, produced_wh, np.ones(len(area.plants), dtype=np.bool_))
        if area.grid:
            exchanged_wh = area.grid.exchanged_wh(self._net_import_wh, self._number)
            yield "readings", rows.readings(day, area.of_the_grid(len(exchanged_wh)), exchanged_wh, version=1)

        if self._wrong.any():
            # Drawn again from the same seed, since a day of millions of meters is too much to keep.
            for block, energy_wh in self._read_sites(self._outlook.actual):
                yield "readings", self._correction(np.arange(block.start, block.stop), energy_wh)
            yield "readings", self._correction(area.plants, produced_wh)

    def _first_report(self, meter: Integers, energy_wh: Integers, produces: NDArray[np.bool_]) -> pa.Table:
        if grid := self._area.grid:
            grid.draw(self._net_import_wh, meter, energy_wh, produces)
        wrong, reported_wh = self._wrong[meter], energy_wh.copy()
        reported_wh[wrong] = misread_wh(energy_wh[wrong], self._errors)
        return rows.readings(self._day, self._area.first_id + meter, reported_wh, version=1)

    def _correction(self, meter: Integers, energy_wh: Integers) -> pa.Table:
        wrong = self._wrong[meter]
        return rows.readings(self._day, self._area.first_id + meter[wrong], energy_wh[wrong], version=2)

    def _read_sites(self, actual: Floats) -> Iterator[tuple[slice, Integers]]:
        random = generator(self._area.seed, "metering", self._number)
        for block in self._area.blocks():
            yield block, metered_wh(self._area.sites, block, actual, random)
