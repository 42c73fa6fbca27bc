"""An operator's download, with a row for each period and a column for each series."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import lru_cache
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
from gridsettle.rules.area import Area


class Layout(NamedTuple):
    """Any way to recognise a table. `mark` stands early in its JSON, and tells a file that is cut short.

    JSON that has the mark is read in blocks if the layout names the fields that are `streamed`.
    """

    title: str
    recognise: Callable[[Grid, Context], Content | None] = lambda grid, context: None
    headings: Set[str] = frozenset()
    heads_times: Callable[[str], bool] = lambda name: False
    mark: bytes | None = None
    streamed: Sequence[str] = ()


@dataclass(frozen=True)
class Described(ABC):
    """A header with any one of `told_by`, a heading or several together, is this table. It must then be whole.

    `common` are headings that other tables have too: they tell no header, and the first of two alike is read.
    `missing` are the operator's own marks for a blank.
    """

    title: str
    _: KW_ONLY
    told_by: Sequence[str | Sequence[str]]
    texts: Sequence[str]
    numbers: Sequence[str]
    currency: str
    optional: Sequence[str] = ()
    common: Sequence[str] = ()
    missing: Sequence[str] = ()
    rules: str | None = None
    periods: Mapping[str, object] | None = None

    def layout(self) -> Layout:
        own = {*self.texts, *self.numbers}.difference(self.common)
        return Layout(self.title, self._recognise, {spell(name) for name in own for spell in (column_name, _bare)})

    def _recognise(self, grid: Grid, context: Context) -> Content | None:
        header, columns = list(map(_bare, grid.header)), (*self.texts, *self.numbers)
        signs = ([names] if isinstance(names, str) else names for names in self.told_by)
        if not any(all(_bare(name) in header for name in names) for names in signs):
            return None
        if lacking := [name for name in columns if _bare(name) not in header and name not in self.optional]:
            raise Refusal(f"{grid.header_place}: {self.title} need the column {' and '.join(lacking)}")
        written = list(map(_bare, grid.headings))
        once = (name for name in columns if name in self.numbers or name not in self.common)
        if twice := [name for name in once if written.count(_bare(name)) > 1]:
            raise Refusal(f"{grid.header_place}, {twice[0]}: the column is given twice")
        found = {name: grid.header[header.index(_bare(name))] for name in columns if _bare(name) in header}

        def chunks() -> Iterator[Chunk]:
            numbers = [found[name] for name in self.numbers if name in found]
            for chunk in grid.chunks(list(found.values()), numbers):
                if chunk.cells.num_rows:
                    cells = {
                        name: self._texts(arrays.whole(chunk.cells[theirs])) for name, theirs in found.items()
                    }
                    yield chunk._replace(cells=pa.table(cells))

        return self._content(grid, chunks, context)

    def _texts(self, cells: pa.Array) -> pa.Array:
        texts = arrays.as_text(cells)
        is_blank = arrays.to_flags(pc.is_in(texts, arrays.from_texts([*MISSING, *self.missing])))
        return arrays.only_where(~is_blank, texts) if is_blank.any() else texts

    @abstractmethod
    def _content(self, grid: Grid, chunks: Callable[[], Iterator[Chunk]], context: Context) -> Content:
        """The chunks have texts, under the operator's headings."""


@dataclass(frozen=True)
class _OfMarketData(Described):
    def _content(self, grid: Grid, chunks: Callable[[], Iterator[Chunk]], context: Context) -> Content:
        def sheets() -> Iterator[tuple[Sheet, int]]:
            for chunk in chunks():
                if sheet := self._sheet(chunk, grid.source, context):
                    yield sheet, chunk.bytes_read

        return Content("market_data", self.title, sheets, self.rules, is_download=True, periods=self.periods)

    @abstractmethod
    def _sheet(self, chunk: Chunk, source: str, context: Context) -> Sheet | None: ...


@dataclass(frozen=True)
class Download(_OfMarketData):
    read: Callable[[Row], Interval]

    def _sheet(self, chunk: Chunk, source: str, context: Context) -> Sheet | None:
        place, facts = chunk.place, []
        for position, given in enumerate(chunk.cells.to_pylist()):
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
class ColumnDownload(_OfMarketData):
    read: Callable[[Columns], Intervals]

    def _sheet(self, chunk: Chunk, source: str, context: Context) -> Sheet | None:
        columns = Columns.of(chunk)
        intervals = self.read(columns)
        columns.report(context)
        return columns.sheet(intervals, self.currency, source)


@dataclass(frozen=True)
class FileDownload(Described):
    """For a download in which a row cannot be read without the others. `read` gives the sheets of `table`."""

    read: Callable[[Grid, Iterator[Chunk], Context], Iterator[tuple[Sheet, int]]]
    _: KW_ONLY
    table: str = "market_data"
    doubts: Callable[[Area, Collection[str]], Iterable[str]] | None = None
    mark: bytes | None = None

    def layout(self) -> Layout:
        return super().layout()._replace(mark=self.mark, streamed=(*self.texts, *self.numbers))

    def _content(self, grid: Grid, chunks: Callable[[], Iterator[Chunk]], context: Context) -> Content:
        about = (self.rules, self.table == "market_data", self.periods, self.doubts)
        return Content(self.table, self.title, lambda: self.read(grid, chunks(), context), *about)


def direction_shown(imbalance: Decimal | None, up: Decimal | None, down: Decimal | None) -> int | None:
    """The Nordic direction is the whole region's, and an area's files show it only by which price was charged."""
    if imbalance is None or up is None or down is None or imbalance not in (up, down):
        return None
    return (imbalance == up) - (imbalance == down)


@lru_cache(maxsize=1 << 12)
def _bare(heading: str) -> str:
    """Operators space and hyphenate the same heading differently from one export to the next."""
    return column_name(heading).replace("_", "").replace("\u2019", "'")
