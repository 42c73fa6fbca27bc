"""A sheet's rows as the text of a market folder, packed until it is known which of them stay."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays
from gridsettle.model.facts import FILLED_LATER, Activation, MeterRow
from gridsettle.model.periods import LATEST, MINUTE, utc_text
from gridsettle.model.units import POWER_UNITS, UNITS, Flags, Ints
from gridsettle.model.values import constant
from gridsettle.readers.checks.batch import ActivationBatch, Batch, MarketDataBatch, MeterBatch
from gridsettle.readers.checks.cells import Cells, Coded
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.spill import Room
from gridsettle.writers.results.csv_lines import decimal_cells

# A cell whose text is null is blank, or has its default.
Columns = dict[str, pa.DictionaryArray]

DEFAULTS = {"version": 1, "withdrawn": False, "purpose": "balancing", "quality": "measured"}


class PackedRows:
    def __init__(self, columns: Columns, room: Room) -> None:
        batch, sink = pa.record_batch(columns), pa.BufferOutputStream()
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.ipc.new_stream(sink, batch.schema, options=options) as writer:
            writer.write_batch(batch)
        # A copy, since the sink has room to spare.
        packed = np.frombuffer(sink.getvalue(), np.uint8).copy()
        self._room, self._kept, self._size = room, room.keep(packed), len(packed)

    def columns(self) -> Columns:
        packed = self._room.read(self._kept, self._size) if isinstance(self._kept, int) else self._kept
        options = pa.ipc.IpcReadOptions(use_threads=False)
        batch = pa.ipc.open_stream(pa.py_buffer(packed), options=options).read_next_batch()
        return dict(zip(batch.schema.names, batch.columns, strict=True))


def of_sheet(sheet: Sheet, batch: Batch, activations: Mapping[tuple[object, ...], Activation]) -> Columns:
    """Times in UTC and energy in MWh, where the clock that this takes is known. Else they stay as they were.

    `activations` has each one as all its reports add up.
    """
    cells = Cells(sheet)
    names = [name for name in sheet.cells.column_names if name not in (*UNITS, "end", "start", "minutes")]
    columns = {name: _as_read(cells, name) for name in names}
    if isinstance(batch, MeterBatch):
        return columns
    start, seconds, placed, sized = batch.timing
    moments = Coded.of(arrays.from_numpy(start * 2 + placed))
    columns["start"] = _texts(Coded([utc_text(at >> 1)[: 19 + at % 2] for at in moments.values], moments.codes))
    lengths = Coded.of(arrays.from_numpy(seconds))
    columns["minutes"] = _only_where(sized, _texts(Coded([n // MINUTE for n in lengths.values], lengths.codes)))
    if isinstance(batch, MarketDataBatch):
        return columns
    wh = np.zeros(batch.size, np.int64)
    if isinstance(batch, ActivationBatch):
        whole = [activations[activation[:4]] for activation in batch.activations]
        wh[:] = [activation.wh for activation in whole]
        for name in FILLED_LATER:
            columns[name] = _texts(Coded([getattr(a, name) for a in whole], np.arange(batch.size)), "")
    else:
        wh[batch.values.origin] = batch.values.value
    is_energy: Flags = np.ones(batch.size, bool)
    for unit in filter(cells.has, POWER_UNITS):
        as_power = ~sized & arrays.present(cells.raw(unit))
        columns[unit] = _only_where(as_power, _texts(cells.read(unit)))
        is_energy &= ~as_power
    energies, codes = arrays.encode(arrays.from_numpy(wh))
    return columns | {"mwh": _only_where(is_energy, _coded(decimal_cells(energies, 6), codes))}


def of_meter_rows(rows: Sequence[MeterRow]) -> Columns:
    def text(name: str, cell: Any) -> str | None:
        if name in TIMES:
            return None if cell == LATEST else utc_text(cell)
        return None if cell == DEFAULTS.get(name, "") else text_of(cell)

    columns = zip(MeterRow._fields, zip(*rows, strict=True), strict=True)
    return {
        name: _texts(Coded([text(name, cell) for cell in cells], np.arange(len(rows)))) for name, cells in columns
    }


def blank(rows: int) -> pa.DictionaryArray:
    return _coded(pa.nulls(1, pa.string()), constant(0, rows))


def has_text(column: pa.DictionaryArray) -> bool:
    if not column.dictionary.null_count:
        return len(column) > 0
    return bool(arrays.present(column.dictionary)[arrays.to_numpy(column.indices)].any())


def text_of(value: object) -> str:
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, str):
        return value
    return value.isoformat().replace("+00:00", "Z") if hasattr(value, "isoformat") else str(value).lower()


def _as_read(cells: Cells, name: str) -> pa.DictionaryArray:
    if name == "meter":
        return _coded(*cells.ids(name))
    return _texts(cells.read(name, optional=True), DEFAULTS.get(name))


def _texts(column: Coded, default: object = None) -> pa.DictionaryArray:
    texts = [None if value is None or value == default else text_of(value) for value in column.values]
    return _coded(arrays.from_cells(texts, pa.string()), column.codes)


def _only_where(keep: Flags, column: pa.DictionaryArray) -> pa.DictionaryArray:
    if keep.all():
        return column
    texts = pa.concat_arrays([column.dictionary, pa.nulls(1, pa.string())])
    return _coded(texts, np.where(keep, arrays.to_numpy(column.indices).astype(np.int64), len(texts) - 1))


def _coded(texts: pa.Array, codes: Ints) -> pa.DictionaryArray:
    narrow = codes.astype(np.min_scalar_type(-len(texts)))
    return pa.DictionaryArray.from_arrays(arrays.from_numpy(narrow), texts, safe=False)
