"""Gathers facts one by one into a sheet, for readers that walk a document."""

from collections.abc import Iterator
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.refusal import Refusal
from gridsettle.readers.sheet import Described, Place, Sheet


class SheetBuilder:
    """`place` names a fact by the number that it was added with, such as its line."""

    def __init__(self, table: str, source: str, place: Place, zone: ZoneInfo | None = None) -> None:
        self._table, self._source, self._place, self._zone = table, source, place, zone
        self.described: list[Described] = []
        self._numbers: list[int] = []
        self._columns: dict[str, list[str | None]] = {}

    def add(self, number: int, **cells: object) -> None:
        """A cell that is None or left out is blank."""
        size = len(self._numbers)
        if size >= limits.DOCUMENT_VALUES:
            raise too_many_values(self._source)
        for name, cell in cells.items():
            if cell is not None:
                column = self._columns.setdefault(name, [])
                if len(column) < size:
                    column.extend([None] * (size - len(column)))
                column.append(str(cell))
        self._numbers.append(number)

    def sheets(self, bytes_read: int) -> Iterator[tuple[Sheet, int]]:
        if size := len(self._numbers):
            cells = {
                name: arrays.from_cells(column + [None] * (size - len(column)), pa.string())
                for name, column in self._columns.items()
            }
            numbers, place = np.array(self._numbers), self._place
            sheet = Sheet(self._table, pa.table(cells), self._source, lambda n: place(int(numbers[n])), self._zone)
            yield replace(sheet, described=self.described), bytes_read


def too_many_values(place: str) -> Refusal:
    return Refusal(f"{place}: holds more values than the limit of {limits.DOCUMENT_VALUES:,} for a document")
