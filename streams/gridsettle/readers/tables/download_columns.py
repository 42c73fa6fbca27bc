"""An operator's download read a column at a time, for those that users have by the year."""

from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays
from gridsettle.model.periods import MINUTE
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import Flags, Ints, parse_decimal
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.plain_times import plain_times
from gridsettle.readers.grid import Chunk
from gridsettle.readers.sheet import Place, Sheet
from gridsettle.readers.tables.download_rows import Row


class Values(NamedTuple):
    """One series, as `download_rows.Value` is for one row. `texts` are null where there is no value."""

    texts: pa.Array
    column: str
    version: int = 1

    @property
    def given(self) -> Flags:
        return arrays.present(self.texts)

    def where(self, rows: Flags, text: str | None) -> "Values":
        """With this text in those rows."""
        other = arrays.from_cells([text], pa.string())[0]
        return self._replace(texts=pc.if_else(arrays.from_numpy(rows), other, self.texts))


class Intervals(NamedTuple):
    area: str | Values
    start: Ints
    minutes: int
    series: Mapping[str, Values]


class Columns:
    """Cells by the operator's own headings. A row keeps its first fault, and gives no fact then."""

    def __init__(self, cells: Mapping[str, pa.Array], size: int, place: Place) -> None:
        self.cells, self.size, self._place = cells, size, place
        self.faults: dict[int, str] = {}

    @classmethod
    def of(cls, chunk: Chunk) -> "Columns":
        cells = {name: arrays.whole(chunk.cells[name]) for name in chunk.cells.column_names}
        return cls(cells, chunk.cells.num_rows, chunk.place)

    def report(self, context: Context) -> Flags:
        """Tells of the faults, and returns the rows that have none."""
        for _, fault in sorted(self.faults.items()):
            context.fault(fault)
        return ~np.isin(np.arange(self.size), list(self.faults))

    def values(self, column: str) -> Values:
        return Values(self.cells.get(column, pa.nulls(self.size, pa.string())), column)

    def read(self, column: str, parse: Callable[[str], Any], rows: Flags | None = None) -> tuple[list[Any], Ints]:
        """Each distinct cell as `Row.read` gives it, and each row's index. Only `rows` can be at fault."""
        distinct, codes = arrays.encode(self.values(column).texts)
        parsed, causes = [], {}
        for code, text in enumerate(distinct.to_pylist()):
            try:
                if text is None:
                    raise ValueError("is missing")
                parsed.append(parse(text))
            except (ValueError, OverflowError) as error:
                parsed.append(None)
                causes[code] = error
        is_bad = np.isin(codes, list(causes))
        for row in np.flatnonzero(is_bad if rows is None else is_bad & rows).tolist():
            self.faults.setdefault(row, f"{self._place(row)}, {column}: {causes[int(codes[row])]}")
        return parsed, codes

    def where(self, column: str, test: Callable[[Any], object], rows: Flags | None = None) -> Flags:
        """The rows whose number passes. A blank does not."""
        given = self.values(column).given
        numbers, codes = self.read(column, parse_decimal, given if rows is None else given & rows)
        return np.array([number is not None and bool(test(number)) for number in numbers], bool)[codes]

    def nonzero(self, column: str) -> Flags:
        """The rows with a number other than 0. Most are told by their look."""
        texts = self.values(column).texts
        is_plain = arrays.matches(texts, r"^-?[0-9]{1,20}(\.[0-9]{1,20})?$")
        others = Columns({column: arrays.only_where(~is_plain, texts)}, self.size, self._place)
        found = others.where(column, bool) | (is_plain & arrays.matches(texts, "[1-9]"))
        self.faults = others.faults | self.faults
        return found

    def time(self, column: str, zone: ZoneInfo, choose: Callable[[Row, datetime], int] | None = None) -> Ints:
        """As `Row.time`, which gets the rows that are not plain."""
        moments, is_sure = plain_times(self.values(column).texts).moments(zone)
        doubtful = np.flatnonzero(~is_sure | (moments % MINUTE != 0))
        cells = (each.take(arrays.from_numpy(doubtful)).to_pylist() for each in self.cells.values())
        for position, *texts in zip(doubtful.tolist(), *cells, strict=True):
            row = Row(dict(zip(self.cells, texts, strict=True)), self._place, position)
            try:
                moments[position] = row.time(column, zone, choose and partial(choose, row))
            except Refusal as refusal:
                self.faults.setdefault(position, str(refusal))
        return moments

    def sheet(self, intervals: Intervals, currency: str, source: str) -> Sheet | None:
        """Row after row, as the file has them."""
        series, place = list(intervals.series.values()), self._place
        given = np.stack([each.given for each in series], axis=1)
        given[list(self.faults)] = False
        row, key = np.nonzero(given)
        if not len(row):
            return None
        one, area = np.zeros(len(row), np.int32), intervals.area
        areas, of_row = (
            arrays.encode(area.texts) if isinstance(area, Values) else (arrays.from_texts([area]), None)
        )
        cells = {
            "area": _coded(areas.fill_null(arrays.from_texts([""])[0]), one if of_row is None else of_row[row]),
            "start": arrays.from_numpy(intervals.start[row]).view(pa.timestamp("s", "UTC")),
            "series": _coded(arrays.from_texts(list(intervals.series)), key),
            "value": pa.concat_arrays([each.texts for each in series]).take(
                arrays.from_numpy(key * self.size + row)
            ),
            "currency": _coded(arrays.from_texts([currency]), one),
            "minutes": arrays.from_numpy(np.full(len(row), intervals.minutes)),
            "version": arrays.from_numpy(np.array([each.version for each in series])[key]),
        }
        columns = [each.column for each in series]
        return Sheet("market_data", pa.table(cells), source, lambda n: f"{place(int(row[n]))} ({columns[key[n]]})")


def _coded(texts: pa.Array, codes: Ints) -> pa.Array:
    return pa.DictionaryArray.from_arrays(arrays.from_numpy(codes.astype(np.int32)), texts, safe=False)
