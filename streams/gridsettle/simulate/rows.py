"""The simulation's arrays as rows of a market folder's five tables."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from gridsettle.simulate.area import PERIOD_MINUTES, PERIODS_PER_HOUR, Day
from gridsettle.simulate.grid import GridMeter
from gridsettle.simulate.randomness import Integers
from gridsettle.simulate.reserves import LADDER, Activations
from gridsettle.simulate.size import Size
from gridsettle.simulate.trading import Schedules, trades_hourly

FIRST_METER_ID = 571313100000000001
START = pa.timestamp("s", "UTC")
PRICE = pa.decimal128(12, 2)


def meters(area: str, meter: Integers, brp: Integers, produces: NDArray[np.bool_], brps: int) -> pa.Table:
    return pa.table(
        {
            "meter": _meter_ids(meter),
            "area": pa.repeat(area, len(meter)),
            "brp": _brp_names(brps).take(brp),
            "kind": pa.array(["consumption", "production"]).take(produces.astype(np.int8)),
        }
    )


def with_suppliers(rows: pa.Table, supplier: Integers | pa.Array, suppliers: int) -> pa.Table:
    return rows.append_column("supplier", _names("SUP", suppliers).take(supplier)) if suppliers else rows


def with_grid_areas(rows: pa.Table, names: Sequence[str], grid_area: Integers) -> pa.Table:
    rows = rows.append_column("grid_area", pa.array(names).take(grid_area))
    for end in ("from_grid_area", "to_grid_area"):
        rows = rows.append_column(end, pa.nulls(rows.num_rows, pa.string()))
    return rows


def grid_meters(area: str, meter: Integers, described: Sequence[GridMeter], size: Size) -> pa.Table:
    kind, brp, supplier, *places = zip(*described, strict=True)
    rows = pa.table(
        {
            "meter": _meter_ids(meter),
            "area": pa.repeat(area, len(meter)),
            "brp": _brp_names(size.brps).take(pa.array(brp, pa.int64())),
            "kind": pa.array(kind),
        }
    )
    rows = with_suppliers(rows, pa.array(supplier, pa.int64()), size.suppliers)
    for name, column in zip(GridMeter._fields[3:], places, strict=True):
        rows = rows.append_column(name, pa.array(column, pa.string()))
    return rows


def readings(day: Day, meter: Integers, energy_wh: Integers, version: int) -> pa.Table:
    return pa.table(
        {
            "meter": _meter_ids(meter).take(np.arange(len(meter)).repeat(day.periods)),
            "start": pa.array(np.tile(day.starts, len(meter)), START),
            "wh": energy_wh.ravel(),
            "version": np.full(energy_wh.size, version, dtype=np.int64),
        }
    )


def schedules(area: str, day: Day, planned: Schedules) -> pa.Table:
    names = _brp_names(len(planned.bought_wh))

    def rows(kind: str, chosen: NDArray[np.bool_], energy_wh: Integers, periods: int) -> pa.Table:
        starts = day.starts[::periods]
        brp = np.flatnonzero(chosen)
        count = len(brp) * len(starts)
        return pa.table(
            {
                "area": pa.repeat(area, count),
                "brp": names.take(brp.repeat(len(starts))),
                "start": pa.array(np.tile(starts, len(brp)), START),
                "kind": pa.repeat(kind, count),
                "wh": energy_wh[brp].reshape(count, periods).sum(axis=1),
                "minutes": pa.repeat(periods * PERIOD_MINUTES, count),
            }
        )

    hourly = trades_hourly(np.arange(len(names)))
    producing = np.asarray(planned.production_plan_wh.any(axis=1))
    return pa.concat_tables(
        [
            rows("trade", ~hourly, planned.bought_wh, periods=1),
            rows("trade", hourly, planned.bought_wh, periods=PERIODS_PER_HOUR),
            rows("production_plan", producing, planned.production_plan_wh, periods=1),
        ]
    )


def activations(area: str, day: Day, called: Activations, plant_brp: Integers, brps: int) -> pa.Table:
    period, bid = np.nonzero(called.energy_wh)
    energy_wh = called.energy_wh[period, bid]
    provider, step = np.divmod(bid, len(LADDER))
    directions = np.where(energy_wh > 0, "up", "down")
    bsps = [f"BSP-{number + 1}" for number in provider]
    bids = [f"{bsp}-{way}-{number + 1}" for bsp, way, number in zip(bsps, directions, step, strict=True)]
    plant = pa.array(provider, mask=provider >= len(plant_brp))
    return pa.table(
        {
            "area": pa.repeat(area, len(bid)),
            "bid": pa.array(bids, pa.string()),
            "start": pa.array(day.starts[period], START),
            "direction": pa.array(directions, pa.string()),
            "wh": np.abs(energy_wh),
            "price": _prices(called.price_cents[period, bid]),
            "product": pa.array([product for product, _ in LADDER]).take(step),
            "bsp": pa.array(bsps, pa.string()),
            "brp": _brp_names(brps).take(plant_brp).take(plant),
        }
    )


def market_data(area: str, day: Day, series: str, hundredths: Integers) -> pa.Table:
    """A value for each hour."""
    hours = len(hundredths)
    return pa.table(
        {
            "area": pa.repeat(area, hours),
            "start": pa.array(day.hour_starts, START),
            "series": pa.repeat(series, hours),
            "value": _prices(hundredths),
            "minutes": pa.repeat(60, hours),
        }
    )


def _meter_ids(meter: Integers) -> pa.Array:
    return pa.array(FIRST_METER_ID + meter).cast(pa.string())


def _brp_names(brps: int) -> pa.Array:
    return _names("BRP", brps)


def _names(stem: str, count: int) -> pa.Array:
    """Padded, so that they sort as text the way they do as numbers."""
    digits = max(2, len(str(count)))
    return pa.array([f"{stem}-{number:0{digits}}" for number in range(1, count + 1)])


def _prices(cents: Integers) -> pa.Array:
    return pa.array([Decimal(f"{amount}e-2") for amount in cents.tolist()], PRICE)
