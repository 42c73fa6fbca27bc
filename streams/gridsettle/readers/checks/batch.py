"""Checks a sheet as its rows would be checked as messages, and gives its facts as columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import ClassVar, Protocol

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, fields
from gridsettle.model.activation_table import DECIMALS, STACK_FLAGS, activations_of
from gridsettle.model.facts import GRID_FIELDS, UNPRICED_HAS_NO_PRICE, Activation, MeterRow, meter_faults
from gridsettle.model.periods import EARLIEST, LATEST, Clock
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Flags, Ints
from gridsettle.model.values import Values, constant
from gridsettle.readers.checks.cells import Cells, Coded, combined
from gridsettle.readers.checks.energy import read_energy, unit_of
from gridsettle.readers.checks.times import NO_CLOCK, Timing, read_moments, read_seconds, read_timing, stamp_column
from gridsettle.readers.sheet import Place, Sheet


class Clocks(Protocol):
    def of_area(self, name: str) -> Clock:
        """Raises Refusal for an unknown area."""

    def check_currency(self, name: str, currency: str) -> None:
        """Raises Refusal if the area is known to settle in another."""

    def of_meters(self, meters: pa.Array) -> tuple[Sequence[Clock], Ints | None]:
        """For meter ids: clocks, and an index into them for each id, or None when one serves all."""


@dataclass(frozen=True)
class _Checked:
    place: Place
    size: int  # the sheet's rows, those with a missing value too


@dataclass(frozen=True)
class _Timed(_Checked):
    timing: Timing


@dataclass(frozen=True)
class MeterBatch(_Checked):
    table: ClassVar[str] = "meters"
    meters: pa.Table


@dataclass(frozen=True)
class ReadingBatch(_Timed):
    """A meter whose readings are all missing is among the keys, and has no values."""

    table: ClassVar[str] = "readings"
    values: Values
    keys: pa.StringArray


@dataclass(frozen=True)
class ScheduleBatch(_Timed):
    """A key is (area, brp, kind, counterparty, series)."""

    table: ClassVar[str] = "schedules"
    values: Values
    keys: list[tuple[str, str, str, str, str]]
    submitted_at: Ints


@dataclass(frozen=True)
class ActivationBatch(_Timed):
    table: ClassVar[str] = "activations"
    rows: pa.Table

    @cached_property
    def activations(self) -> list[Activation]:
        return activations_of(self.rows)


@dataclass(frozen=True)
class MarketDataBatch(_Timed):
    """A key is (area, series). `values.value` indexes `numbers`, in which no two are equal."""

    table: ClassVar[str] = "market_data"
    values: Values
    keys: list[tuple[str, str]]
    numbers: list[Decimal]


Batch = MeterBatch | ReadingBatch | ScheduleBatch | ActivationBatch | MarketDataBatch


def check(sheet: Sheet, clocks: Clocks, *, ids_may_repeat: bool = False) -> Batch:
    """Raises Refusal for the first bad cell, naming its file, row, field and cause.

    With `ids_may_repeat`, a meter may have several keys, which saves hashing for a caller that does its own.
    """
    cells = Cells(sheet, ids_may_repeat=ids_may_repeat)
    batch = _CHECKS[sheet.table](cells, clocks)
    cells.raise_first()
    return batch


def faults_of(sheet: Sheet, clocks: Clocks) -> list[tuple[int, str]]:
    """Every bad cell, as its row and its cause."""
    cells = Cells(sheet, every_fault=True)
    _CHECKS[sheet.table](cells, clocks)
    return sorted(dict.fromkeys(cells.faults), key=lambda fault: fault[0])


def _meters(cells: Cells, clocks: Clocks) -> MeterBatch:
    ids, meter = cells.ids("meter")
    area, clock = _areas(cells, clocks)
    named = {
        name: cells.read(name, "", optional=name == "brp") for name in ("brp", "kind", "member", *GRID_FIELDS)
    }
    texts = {name: column.texts() for name, column in named.items()}
    _check_fit_to_kind(cells, named)
    numbers = {
        "valid_from": read_moments(cells, "valid_from", clock, Clock.bound, EARLIEST),
        "valid_to": read_moments(cells, "valid_to", clock, Clock.bound, LATEST),
        "version": cells.read("version", 1).ints(),
        "withdrawn": cells.read("withdrawn", False).where(bool),
    }
    cells.fault(numbers["valid_to"] < numbers["valid_from"], "valid_to", "is before valid_from")
    columns = {"meter": ids.take(arrays.from_numpy(meter)), "area": area.texts(), **texts}
    columns |= {name: arrays.from_numpy(column) for name, column in numbers.items()}
    return MeterBatch(cells.sheet.place, cells.size, pa.table({name: columns[name] for name in MeterRow._fields}))


def _check_fit_to_kind(cells: Cells, named: dict[str, Coded]) -> None:
    """A cell that is at fault in itself counts as given, so that it is not reported twice."""
    names = [name for name in ("brp", *GRID_FIELDS) if cells.has(name)]
    given = (Coded([None, name], arrays.present(cells.raw(name)).astype(np.int64)) for name in names)
    rows = combined(named["kind"], cells.read("withdrawn", False), *given)
    for code, (kind, withdrawn, *filled) in enumerate(rows.values):
        for name, cause in meter_faults(kind, withdrawn, filled) if kind else ():
            cells.fault(rows.codes == code, name, cause)


def _readings(cells: Cells, clocks: Clocks) -> ReadingBatch:
    ids, meter = cells.ids("meter")
    plain, _ = cells.times(stamp_column(cells))
    others, minutes = cells.read_some(stamp_column(cells), ~plain.is_plain), cells.read("minutes", 0)
    clock = Coded([NO_CLOCK], constant(0, cells.size))
    is_local = (plain.is_plain & ~plain.is_zoned).any() or any(time and not time.tzinfo for time in others.values)
    if is_local and cells.ids_may_repeat and len(ids) == cells.size:
        # The hour that autumn repeats is settled by the order of each meter's rows.
        ids, key = arrays.encode(ids)
        meter = key[meter]
    if is_local or 0 in minutes.values:
        try:
            known, index = clocks.of_meters(ids)
        except Refusal as refusal:
            cells.raise_first()
            raise Refusal(f"{cells.sheet.source}: {refusal}") from None
        clock = Coded([known[0]], clock.codes) if index is None else Coded(list(known), index[meter])
    lengths, version = read_seconds(cells, clock), cells.read("version", 1).ints()
    wh, given = read_energy(cells, lengths[0])
    timing = read_timing(cells, clock, lengths, (meter, version), given)
    quality = cells.read("quality", "")
    estimated = quality.spread([value == "estimated" for value in quality.values])
    values = Values(meter, timing.start, timing.seconds, wh, version, estimated, np.arange(cells.size))
    return ReadingBatch(cells.sheet.place, cells.size, timing, values.take(given), ids)


def _schedules(cells: Cells, clocks: Clocks) -> ScheduleBatch:
    area, clock = _areas(cells, clocks)
    keys = combined(area, *(cells.read(name, "") for name in ("brp", "kind", "counterparty", "series")))
    values, timing = _energies(cells, clock, keys.codes)
    submitted_at = read_moments(cells, "submitted_at", clock, Clock.deadline, 0)
    return ScheduleBatch(cells.sheet.place, cells.size, timing, values, keys.values, submitted_at)


def _activations(cells: Cells, clocks: Clocks) -> ActivationBatch:
    area, clock = _areas(cells, clocks)
    ids, bid = cells.ids("bid")
    direction = cells.read("direction", "")
    values, timing = _energies(cells, clock, area.codes * len(ids) + bid)
    _check_currency(cells, area, clocks)
    _fault_in_energy(cells, values.value < 0, "is negative; an activation's direction carries its sign")
    texts = {name: cells.read(name, "") for name in ("product", "bsp", "brp", "unit", "pair")}
    texts |= {"area": area, "direction": direction, "purpose": cells.read("purpose", "balancing")}
    numbers = {"start": values.start, "version": values.version, "seconds": values.seconds, "wh": values.value}
    columns = {"bid": ids.take(arrays.from_numpy(bid)), "withdrawn": arrays.from_numpy(values.marked)}
    columns |= {name: column.texts() for name, column in texts.items()}
    columns |= {name: arrays.from_numpy(column) for name, column in numbers.items()}
    columns |= {name: cells.read(name).nullable(str, pa.string()) for name in DECIMALS}
    for name in (*STACK_FLAGS, "stack_version"):
        columns[name] = cells.read(name).nullable(int, pa.int64())
    cells.fault(
        cells.read("unpriced").where(bool) & arrays.present(columns["price"]), "unpriced", UNPRICED_HAS_NO_PRICE
    )
    rows = pa.table({name: columns[name] for name in Activation._fields})
    return ActivationBatch(cells.sheet.place, cells.size, timing, rows)


def _market_data(cells: Cells, clocks: Clocks) -> MarketDataBatch:
    area, clock = _areas(cells, clocks)
    _check_currency(cells, area, clocks)
    series, value = cells.read("series", ""), cells.read("value", optional=True)
    keys, given = combined(area, series), np.array([number is not None for number in value.values])[value.codes]
    if (bounded := series.where(fields.has_own_bounds)).any():
        own = Coded([None, *value.values], np.where(bounded, value.codes + 1, 0))
        cells.convert("value", combined(series, own), _check_series_value, None)
    version = cells.read("version", 1).ints()
    timing = read_timing(cells, clock, read_seconds(cells, clock), (keys.codes, version), given)
    index: dict[Decimal, int] = {}
    positions = value.spread([0 if each is None else index.setdefault(each, len(index)) for each in value.values])
    values = Values(keys.codes, *timing[:2], positions, version, constant(0, cells.size), np.arange(cells.size))
    return MarketDataBatch(cells.sheet.place, cells.size, timing, values.take(given), keys.values, list(index))


def _check_currency(cells: Cells, area: Coded, clocks: Clocks) -> None:
    if cells.has("currency"):
        pairs = combined(area, cells.read("currency", ""))
        cells.convert("currency", pairs, lambda pair: clocks.check_currency(*pair) if all(pair) else None, None)


def _check_series_value(pair: tuple[str, Decimal | None]) -> None:
    if pair[1] is not None:
        fields.check_series_value(pair[0], pair[1])


def _areas(cells: Cells, clocks: Clocks) -> tuple[Coded, Coded]:
    area = cells.read("area", "")
    return area, cells.convert("area", area, lambda name: clocks.of_area(name) if name else NO_CLOCK, NO_CLOCK)


def _energies(cells: Cells, clock: Coded, key: Ints) -> tuple[Values, Timing]:
    """For schedules and activations, in which only a withdrawn row may lack its energy."""
    lengths, version = read_seconds(cells, clock), cells.read("version", 1).ints()
    withdrawn = cells.read("withdrawn", False)
    timing = read_timing(cells, clock, lengths, (key, version), np.ones(cells.size, bool))
    wh, given = read_energy(cells, timing.seconds, withdrawn.where(bool))
    _fault_in_energy(cells, ~given & ~withdrawn.where(bool), "is missing")
    return Values(key, *timing[:2], wh, version, withdrawn.ints(), np.arange(cells.size)), timing


def _fault_in_energy(cells: Cells, rows: Flags, cause: str) -> None:
    for row in cells.noted(rows):
        cells.fault(row, unit_of(cells, row), cause)


_CHECKS: dict[str, Callable[[Cells, Clocks], Batch]] = {
    "meters": _meters,
    "readings": _readings,
    "schedules": _schedules,
    "activations": _activations,
    "market_data": _market_data,
}
