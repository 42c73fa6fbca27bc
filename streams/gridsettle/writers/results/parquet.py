"""Result tables as Parquet, with exact decimals. The workbook and the XML documents are made from these files."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from gridsettle.model import arrays
from gridsettle.model.records import ACCOUNT, BALANCE, Kind, Unit
from gridsettle.model.units import Ints

GROUP_ROWS = 1 << 16

# 19 digits hold any 64-bit figure. Only the running balance can outgrow that.
TYPES = {
    Unit.TEXT: pa.string(),
    Unit.TIME: pa.timestamp("us", "UTC"),
    Unit.COUNT: pa.int64(),
    Unit.ENERGY: pa.decimal128(19, 6),
    Unit.PRICE: pa.decimal128(19, 6),
    Unit.MONEY: pa.decimal128(19, 2),
}
_BALANCE = pa.field(BALANCE.name, pa.decimal128(38, 2))
_WHOLE_SECONDS = pa.timestamp("s", "UTC")


class ParquetTable:
    """Row groups have a fixed size, so the bytes do not depend on the parts in which the rows came."""

    def __init__(self, kind: Kind, path: Path) -> None:
        self._kind = kind
        fields = [pa.field(column.name, TYPES[column.unit]) for column in kind.columns]
        self._schema = pa.schema(fields + [_BALANCE] * (kind is ACCOUNT))
        self._file = path.open("wb")
        self._writer = pyarrow.parquet.ParquetWriter(self._file, self._schema, write_page_checksum=True)
        self._held: list[pa.Table] = []
        self._rows = 0

    def write(self, table: pa.Table, *more_cells: Sequence[str]) -> None:
        """`more_cells` are further columns, as text."""
        typed = [_typed(arrays.whole(table[c.held_as]), c.unit) for c in self._kind.columns]
        self._held.append(pa.table([*typed, *map(arrays.from_texts, more_cells)], self._schema.names))
        self._rows += table.num_rows
        while self._rows >= GROUP_ROWS:
            self._write_group()

    def close(self) -> None:
        with self._file, self._writer:
            if self._rows:
                self._write_group()

    def _write_group(self) -> None:
        held = pa.concat_tables(self._held)
        self._held, self._rows = [held.slice(GROUP_ROWS)], max(self._rows - GROUP_ROWS, 0)
        self._writer.write_table(held.slice(0, GROUP_ROWS).combine_chunks().cast(self._schema))


def batches(path: Path) -> Iterator[pa.RecordBatch]:
    """At least one, so that an empty table still shows its columns."""
    with path.open("rb") as opened, pyarrow.parquet.ParquetFile(opened) as file:
        if not file.metadata.num_rows:
            columns = [pa.nulls(0, kind) for kind in file.schema_arrow.types]
            yield pa.RecordBatch.from_arrays(columns, schema=file.schema_arrow)
        yield from file.iter_batches(GROUP_ROWS, use_threads=False)


def held(column: pa.Array) -> Ints:
    """A column of times or decimals as the engine's whole numbers again."""
    if pa.types.is_timestamp(column.type):
        return arrays.to_numpy(column.cast(_WHOLE_SECONDS).view(pa.int64()))
    return np.frombuffer(column.buffers()[1], np.int64)[2 * column.offset :: 2][: len(column)]


def _typed(values: pa.Array, unit: Unit) -> pa.Array:
    if unit is Unit.TIME:
        return values.view(_WHOLE_SECONDS)
    # The same digits, with the decimal point moved.
    return values.cast(pa.decimal128(19, 0)).view(TYPES[unit]) if pa.types.is_decimal(TYPES[unit]) else values
