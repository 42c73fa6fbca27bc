"""Writes a simulation as a market folder."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Literal

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from gridsettle.simulate.market import Simulation

Append = Callable[[pa.Table], None]


def write_folder(
    simulation: Simulation,
    out: Path,
    file_format: Literal["csv", "parquet"],
    on_rows: Callable[[int], None] | None = None,
) -> list[Path]:
    """Streams `market.toml` and the five tables into `out`, replacing files of the same names.

    Returns their paths. `on_rows` is told the size of each chunk once it is written.
    """
    open_table = {"csv": _csv_file, "parquet": _parquet_file}[file_format]
    out.mkdir(parents=True, exist_ok=True)
    market = out / "market.toml"
    market.write_bytes(simulation.market_toml().encode())

    appenders: dict[Path, Append] = {}
    with ExitStack() as files:
        for name, chunk in simulation.tables():
            path = out / f"{name}.{file_format}"
            if path not in appenders:
                appenders[path] = files.enter_context(open_table(path, chunk.schema))
            appenders[path](chunk)
            if on_rows:
                on_rows(chunk.num_rows)
    return [market, *sorted(appenders)]


@contextmanager
def _parquet_file(path: Path, schema: pa.Schema) -> Iterator[Append]:
    with path.open("wb") as file, pyarrow.parquet.ParquetWriter(file, schema) as writer:
        yield writer.write_table


@contextmanager
def _csv_file(path: Path, schema: pa.Schema) -> Iterator[Append]:
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        # Arrow quotes its own header, whatever the quoting style.
        file.write(",".join(schema.names).encode() + b"\n")
        yield lambda chunk: pyarrow.csv.write_csv(_with_text_starts(chunk), file, options)


def _with_text_starts(chunk: pa.Table) -> pa.Table:
    if "start" not in chunk.column_names:
        return chunk
    # Formatting is slow and starts repeat, so each is formatted once.
    starts = chunk["start"].combine_chunks().dictionary_encode()
    texts = pc.strftime(starts.dictionary.cast(pa.timestamp("s")), "%Y-%m-%dT%H:%M:%SZ")
    return chunk.set_column(chunk.column_names.index("start"), "start", texts.take(starts.indices))
