"""An operator's download, with a row for each period and a column for each series."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.periods import utc_text
from gridsettle.model.refusal import Refusal
from gridsettle.readers.columns import MISSING, column_name
from gridsettle.readers.context import Context
from gridsettle.readers.grid import Chunk, Content, Grid
from gridsettle.readers.sheet import Sheet
from gridsettle.readers.tables.download_columns import Columns, Intervals
from gridsettle.readers.tables.download_rows import Interval, Row


class Layout(NamedTuple):
    """Any way to recognise a table. `mark` stands early in its JSON, and tells a file that is cut short."""

    title: str
    recognise: Callable[[Grid, Context], Content | None] = lambda grid, context: None
    headings: Set[str] = frozenset()
    heads_times: Callable[[str], bool] = lambda name: False
    mark: bytes | None = None


@dataclass(frozen=True)
class _Described(ABC):
    """A header with any one of `told_by`, a heading or several together, is this table. It must then be whole."""

    title: str
    _: KW_ONLY
    told_by: Sequence[str | Sequence[str]]
    texts: Sequence[str]
    numbers: Sequence[str]
    currency: str
    optional: Sequence[str] = ()
    rules: str | None = None
    periods: Mapping[str, object] | None = None

    def layout(self) -> Layout:
        headings = {spell(name) for name in (*self.texts, *self.numbers) for spell in (column_name, _bare)}
        return Layout(self.title, self._recognise, headings)

    def _recognise(self, grid: Grid, context: Context) -> Content | None:
        header, columns = list(map(_bare, grid.header)), (*self.texts, *self.numbers)
        signs = ([names] if isinstance(names, str) else names for names in self.told_by)
        if not any(all(_bare(name) in header for name in names) for names in signs):
            return None
        if lacking := [name for name in columns if _bare(name) not in header and name not in self.optional]:
            raise Refusal(f"{grid.header_place}: {self.title} need the column {' and '.join(lacking)}")
        if twice := [name for name in columns if header.count(_bare(name)) > 1]:
            raise Refusal(f"{grid.header_place}, {twice[0]}: the column is given twice")
        found = {name: grid.header[header.index(_bare(name))] for name in columns if _bare(name) in header}

        def sheets() -> Iterator[tuple[Sheet, int]]:
            numbers = [found[name] for name in self.numbers if name in found]
            for chunk in grid.chunks(list(found.values()), numbers):
                if chunk.cells.num_rows and (sheet := self._sheet(chunk, found, grid.source, context)):
                    yield sheet, chunk.bytes_read

        return Content("market_data", self.title, sheets, self.rules, is_download=True, periods=self.periods)

    @abstractmethod
    def _sheet(self, chunk: Chunk, found: Mapping[str, str], source: str, context: Context) -> Sheet | None:
        """`found` has the grid's name for each of the operator's headings."""


@dataclass(frozen=True)
class Download(_Described):
    read: Callable[[Row], Interval]

    def _sheet(self, chunk: Chunk, found: Mapping[str, str], source: str, context: Context) -> Sheet | None:
        texts = (arrays.as_text(arrays.whole(chunk.cells[name])).to_pylist() for name in found.values())
        place, facts = chunk.place, []
        for position, cells in enumerate(zip(*texts, strict=True)):
            given = {name: None if cell in MISSING else cell for name, cell in zip(found, cells, strict=True)}
            try:
                area, start, minutes, values = self.read(Row(given, place, position))
                when = utc_text(start)
            except Exception as error:
                # `read` may be a user's code.
                is_placed = isinstance(error, Refusal)
                context.fault(str(error) if is_placed else f"{place(position)}: {self.title}: {error!r}")
                continue
            for name, (number, column, version) in values.items():
                if number is not None:
                    facts.append(
                        (area, when, name, str(number), self.currency, minutes, version, position, column)
                    )
        if not facts:
            return None
        *words, lengths, versions, positions, columns = zip(*facts, strict=True)
        table = pa.table(
            [*map(arrays.from_texts, words), *map(arrays.from_numpy, np.array([lengths, versions]))],
            ["area", "start", "series", "value", "currency", "minutes", "version"],
        )
        return Sheet("market_data", table, source, lambda n: f"{place(positions[n])} ({columns[n]})")


@dataclass(frozen=True)
class ColumnDownload(_Described):
    read: Callable[[Columns], Intervals]

    def _sheet(self, chunk: Chunk, found: Mapping[str, str], source: str, context: Context) -> Sheet | None:
        marks, cells = arrays.from_texts(MISSING), {}
        for name, theirs in found.items():
            texts = arrays.as_text(arrays.whole(chunk.cells[theirs]))
            cells[name] = arrays.only_where(~arrays.to_flags(pc.is_in(texts, marks)), texts)
        columns = Columns(cells, chunk.cells.num_rows, chunk.place)
        intervals = self.read(columns)
        for _, fault in sorted(columns.faults.items()):
            context.fault(fault)
        return columns.sheet(intervals, self.currency, source)


def direction_shown(imbalance: Decimal | None, up: Decimal | None, down: Decimal | None) -> int | None:
    """The Nordic direction is the whole region's, and an area's files show it only by which price was charged."""
    if imbalance is None or up is None or down is None or imbalance not in (up, down):
        return None
    return (imbalance == up) - (imbalance == down)


def _bare(heading: str) -> str:
    """Operators space and hyphenate the same heading differently from one export to the next."""
    return column_name(heading).replace("_", "")
