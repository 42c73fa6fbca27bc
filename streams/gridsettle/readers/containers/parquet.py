"""Parquet files."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet

from gridsettle.model.refusal import Refusal
from gridsettle.readers.columns import column_name
from gridsettle.readers.containers.archives import File
from gridsettle.readers.grid import Chunk, Grid, tidy
from gridsettle.readers.headings import position_of
from gridsettle.readers.sheet import SHEET_ROWS, Rows

_CODED_BYTES = 8


def open_grid(path: File) -> Grid:
    with _refusing_damage(path), pyarrow.parquet.ParquetFile(path, pre_buffer=False, buffer_size=1 << 16) as file:
        # Arrow aborts the process if asked about a damaged column's metadata. Reading a row raises instead.
        next(file.iter_batches(1, use_threads=False), None)
        schema, spelt_out = file.schema_arrow, _spelt_out(file.metadata)
    header = [column_name(name) for name in schema.names]
    uncoded = spelt_out | {each.name for each in schema if pa.types.is_nested(each.type)}

    def chunks(columns: Sequence[str], numbers: Collection[str]) -> Iterator[Chunk]:
        stored = {name: schema.names[position_of(header, name)] for name in columns}
        coded = [heading for name, heading in stored.items() if name not in numbers and heading not in uncoded]
        done, size = 0, path.stat().st_size
        with (
            _refusing_damage(path),
            pyarrow.parquet.ParquetFile(
                path, read_dictionary=coded, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True
            ) as file,
        ):
            for batch in file.iter_batches(SHEET_ROWS, columns=list(stored.values()), use_threads=False):
                cells = {name: tidy(batch[heading], f"{path}, {name}") for name, heading in stored.items()}
                place = Rows(str(path), done + 1)
                done += batch.num_rows
                yield Chunk(pa.table(cells), place, size * done // max(file.metadata.num_rows, 1))

    return Grid(str(path), header, str(path), chunks, schema.names, name=path.name)


def _spelt_out(metadata: pyarrow.parquet.FileMetaData) -> set[str]:
    """The columns that the writer kept no dictionary for. Asking Arrow for one would make it hash every row."""
    if not metadata.num_row_groups:
        return set()
    columns = map(metadata.row_group(0).column, range(metadata.num_columns))
    return {c.path_in_schema for c in columns if c.total_uncompressed_size > _CODED_BYTES * c.num_values}


@contextmanager
def _refusing_damage(path: File) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise Refusal(f"{path}: is not a whole, readable Parquet file: {error}") from None
