"""`gridsettle.read`: any file that gridsettle knows, as frames."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from gridsettle.api.display import Block, Displayed, Table
from gridsettle.api.inputs import AnyPath, PathOrFrame, Read, Subject
from gridsettle.api.notices import as_warnings, listener
from gridsettle.history.memory_budget import reuse_freed_memory
from gridsettle.model import arrays, limits
from gridsettle.model.activation_table import STACK_FLAGS
from gridsettle.model.periods import parse_time
from gridsettle.model.refusal import counted
from gridsettle.readers.columns import AMOUNTS, ENERGY, REQUIRED
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.sources import Sources
from gridsettle.rules.market import load_market
from gridsettle.writers.market_folder import Converted, convert, write_folder

if TYPE_CHECKING:
    from pandas import DataFrame

_ROWS_SHOWN = 5


class Tables(Displayed, Mapping[str, "DataFrame"]):
    """The tables that were found, by name, so that `replay(**tables)` takes them.

    Each is also an attribute, which is empty for a table that was not found.
    """

    def __init__(self, tables: dict[str, Converted], sources: Sources) -> None:
        self._tables, self._sources = tables, sources
        self._frames: dict[str, DataFrame] = {}

    def __getitem__(self, name: str) -> "DataFrame":
        if name not in self._frames:
            self._frames[name] = _frame(self._tables[name])
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    @property
    def meters(self) -> "DataFrame":
        return self._or_empty("meters")

    @property
    def readings(self) -> "DataFrame":
        return self._or_empty("readings")

    @property
    def schedules(self) -> "DataFrame":
        return self._or_empty("schedules")

    @property
    def activations(self) -> "DataFrame":
        return self._or_empty("activations")

    @property
    def market_data(self) -> "DataFrame":
        return self._or_empty("market_data")

    def write(self, out: AnyPath) -> dict[Path, int]:
        """As they were read, into a market folder. Returns the rows of each file."""
        return write_folder(self._tables, self._sources, Path(out))

    def _or_empty(self, name: str) -> "DataFrame":
        if name in self._tables:
            return self[name]
        return _frame(Converted(["mwh" if column == ENERGY else column for column in REQUIRED[name]]))

    def _blocks(self) -> Iterator[Block]:
        for name, table in self._tables.items():
            yield f"\n{name}: {counted(table.rows, 'row')}"
            for part in map(table.cells, table.parts[:1]):
                rows = zip(*(part[column][:_ROWS_SHOWN].to_pylist() for column in table.header), strict=True)
                yield Table(table.header, list(rows), labels=len(table.header))


def read(*paths: PathOrFrame, read: Read = None) -> Tables:
    """Any files that gridsettle knows, as the five tables of a market folder. `gridsettle convert` writes these.

    Energy is in MWh and figures are exact Decimals. Times are in UTC, but a local time stays local where neither
    a market file nor `read` gives its zone. `read` has the keys and values of `--read`.
    """
    with as_warnings():
        sources = Subject(paths, read).sources("convert")
        market = load_market(sources.market_files) if sources.market_files else None
        reuse_freed_memory()
        with listener().progress("Reading", sources.size_bytes) as advance:
            return Tables(convert(sources, market, advance), sources)


def _frame(table: Converted) -> "DataFrame":
    import pandas as pd

    parts = list(map(table.cells, table.parts))

    def column(name: str) -> Any:
        distinct, codes = arrays.encode(pa.concat_arrays([pa.nulls(0, pa.string()), *(p[name] for p in parts)]))
        texts: list[str | None] = distinct.to_pylist()
        if name in AMOUNTS:
            return np.array([text and Decimal(text) for text in texts], object)[codes]
        if name in ("minutes", "version", "stack_version"):
            return pd.array([int(text) if text else None for text in texts], "Int64")[codes]
        if name == "withdrawn":
            return np.array([text == "true" for text in texts])[codes]
        if name in STACK_FLAGS:
            return pd.array([text == "true" if text else None for text in texts], "boolean")[codes]
        return (_times(texts) if name in TIMES else pd.Index(texts)).take(codes)

    return pd.DataFrame({name: column(name) for name in table.header})


def _times(texts: list[str | None]) -> Any:
    """Local times among zoned ones cannot share a type with them, so each then keeps its own."""
    import pandas as pd

    times = [parse_time(text) if text else None for text in texts]
    if len(zoned := {each.tzinfo is not None for each in times if each}) > 1 or any(
        not limits.FIRST_YEAR <= each.year <= limits.LAST_YEAR for each in times if each
    ):
        return pd.Index(times, dtype=object)
    return pd.to_datetime(pd.Index(times, dtype=object), utc=False not in zoned).as_unit("ns")
