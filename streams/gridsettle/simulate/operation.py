"""The market at work, a day at a time: trade, meter, balance, and correct the meters."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pyarrow as pa

from gridsettle.simulate import rows
from gridsettle.simulate.area import PERIODS_PER_HOUR, Day
from gridsettle.simulate.day_ahead import day_ahead_cents
from gridsettle.simulate.metering import metered_wh, misread_wh, misreporting
from gridsettle.simulate.randomness import Floats, Integers, generator
from gridsettle.simulate.reserves import MOST_PLANTS, Reserves
from gridsettle.simulate.sites import Sites
from gridsettle.simulate.trading import schedule
from gridsettle.simulate.weather import Weather

BLOCK_SITES = 10_000
METERS_PER_PLANT = 5

Tables = Iterator[tuple[str, pa.Table]]


class Operation:
    """One run of a market. Meters are numbered from 0: the sites, then the providers' plants."""

    def __init__(self, seed: int, meters: int, brps: int, corrections_percent: int) -> None:
        plants = min(MOST_PLANTS, meters // METERS_PER_PLANT)
        self._seed = seed
        self._meters = meters
        self._brps = brps
        self._corrections_percent = corrections_percent
        self._sites = Sites.draw(seed, meters - plants, brps)
        self._plants = np.arange(meters - plants, meters)
        self._portfolios_wh = self._sites.portfolios_wh()
        self._reserves = Reserves.sized_for(self._sites, plants)
        self._weather = Weather(seed, brps)

    def run(self, first_day: date, days: int) -> Tables:
        yield from self._register()
        for number in range(days):
            yield from self._operate(Day.on(first_day + timedelta(number)), number)

    def _register(self) -> Tables:
        for block in self._blocks():
            brp, produces = self._sites.brp[block], self._sites.produces(block)
            yield "meters", rows.meters(np.arange(block.start, block.stop), brp, produces, self._brps)
        produces = np.ones(len(self._plants), dtype=np.bool_)
        yield "meters", rows.meters(self._plants, self._reserves.plant_brp, produces, self._brps)

    def _operate(self, day: Day, number: int) -> Tables:
        random = generator(self._seed, "prices", number)
        outlook = self._weather.next_day(day)
        hourly_cents = day_ahead_cents(outlook.consensus, random)
        price_cents = hourly_cents.repeat(PERIODS_PER_HOUR)
        yield "market_data", rows.market_data(day, hourly_cents)

        plant_brp, plant_wh = self._reserves.plant_brp, self._reserves.planned_wh(price_cents)
        planned = schedule(self._portfolios_wh, outlook.forecasts, plant_brp, plant_wh)
        yield "schedules", rows.schedules(day, planned)

        wrong = misreporting(self._seed, self._meters, number, self._corrections_percent)
        errors = generator(self._seed, "misreading", number)

        def first_report(meter: Integers, energy_wh: Integers) -> pa.Table:
            reported_wh = energy_wh.copy()
            reported_wh[wrong[meter]] = misread_wh(energy_wh[wrong[meter]], errors)
            return rows.readings(day, meter, reported_wh, version=1)

        def correction(meter: Integers, energy_wh: Integers) -> pa.Table:
            return rows.readings(day, meter[wrong[meter]], energy_wh[wrong[meter]], version=2)

        # A plant's delivery and its activation cancel in its BRP's imbalance, so only its plan counts here.
        imbalance_wh = planned.bought_wh.sum(axis=0) + len(self._plants) * plant_wh
        for block, energy_wh in self._read_sites(outlook.actual, number):
            produces = self._sites.produces(block)
            imbalance_wh += energy_wh[produces].sum(axis=0) - energy_wh[~produces].sum(axis=0)
            yield "readings", first_report(np.arange(block.start, block.stop), energy_wh)

        called = self._reserves.activate(imbalance_wh, price_cents, random)
        produced_wh = plant_wh + called.delivered_wh()[: len(self._plants)]
        yield "activations", rows.activations(day, called, plant_brp, self._brps)
        yield "readings", first_report(self._plants, produced_wh)

        if wrong.any():
            # Drawn again from the same seed, since a day of millions of meters is too much to keep.
            for block, energy_wh in self._read_sites(outlook.actual, number):
                yield "readings", correction(np.arange(block.start, block.stop), energy_wh)
            yield "readings", correction(self._plants, produced_wh)

    def _read_sites(self, actual: Floats, day_number: int) -> Iterator[tuple[slice, Integers]]:
        random = generator(self._seed, "metering", day_number)
        for block in self._blocks():
            yield block, metered_wh(self._sites, block, actual, random)

    def _blocks(self) -> Iterator[slice]:
        for first in range(0, len(self._sites), BLOCK_SITES):
            yield slice(first, min(first + BLOCK_SITES, len(self._sites)))
