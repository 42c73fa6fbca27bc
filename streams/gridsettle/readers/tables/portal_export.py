"""What the exports of ENTSO-E and Nord Pool share: day-first local times, and a column for each series."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import time, timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa

from gridsettle.model import arrays, limits
from gridsettle.model.refusal import Refusal
from gridsettle.model.units import parse_decimal
from gridsettle.readers.columns import FOREIGN_MISSING
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.dates import ZONES, Order, minutes_between, written_time
from gridsettle.readers.grid import Grid
from gridsettle.readers.sheet import Place, Sheet
from gridsettle.readers.sheet_builder import too_many_values

_ZONE = re.compile(rf"\b({'|'.join(name for name in ZONES if name != 'z')})\b(?![+-]\d)", re.IGNORECASE)
_FACTS = pa.schema(
    (name, pa.int64() if name in ("minutes", "version") else pa.string())
    for name in ("area", "start", "minutes", "series", "value", "currency", "version")
)


class Line(NamedTuple):
    """A blank cell is ""."""

    cells: list[str]
    place: Place
    position: int
    bytes_read: int


def lines_of(grid: Grid) -> Iterator[Line]:
    names = list(dict.fromkeys(grid.header))
    for chunk in grid.chunks(names, names[1:]):
        texts = {name: arrays.as_text(arrays.whole(chunk.cells[name])).to_pylist() for name in names}
        for position, cells in enumerate(zip(*(texts[name] for name in grid.header), strict=True)):
            yield Line([cell or "" for cell in cells], chunk.place, position, chunk.bytes_read)


def zone_named(text: str, place: str) -> ZoneInfo:
    if not (found := _ZONE.search(text)):
        raise Refusal(f"{place}: names no time zone that is known; give it with --read timezone=NAME")
    return ZoneInfo(ZONES[found[1].lower()])


class Export:
    """Times stay local, so that the order of the rows settles the hour that autumn repeats."""

    def __init__(self, grid: Grid, context: Context, zone: ZoneInfo) -> None:
        self.grid, self.context, self._zone = grid, context, zone
        self._rows: list[tuple[Place, int]] = []
        self._bytes_read = 0
        self._order: Order = context.options.dates or "day-first"
        self._facts: list[tuple[str, str, int, str, str, str | None, int, int]] = []
        self._missing = {"", *FOREIGN_MISSING, *(mark.lower() for mark in context.options.missing)}

    @contextmanager
    def reading(self, line: Line) -> Iterator[None]:
        """A ValueError within is a fault of this line."""
        self._rows.append((line.place, line.position))
        self._bytes_read = line.bytes_read
        try:
            yield
        except Refusal:
            raise
        except ValueError as error:
            self.context.fault(f"{line.place(line.position)}, {error}")

    def number(self, text: str, heading: str) -> Decimal | None:
        try:
            return None if text.lower() in self._missing else parse_decimal(text)
        except ValueError as error:
            raise ValueError(f"{heading}: {error}") from None

    def minutes(self, start: str, end: str | None) -> int:
        return _interval(start, end, self._order, self._zone)[1]

    def add(
        self,
        start: str,
        end: str | None,
        area: str,
        series: str,
        value: object,
        currency: str | None,
        version: int,
    ) -> None:
        since, minutes = _interval(start, end, self._order, self._zone)
        if len(self._facts) >= limits.DOCUMENT_VALUES:
            raise too_many_values(self.grid.source)
        self._facts.append((area, since, minutes, series, str(value), currency, version, len(self._rows) - 1))

    def sheets(self) -> Iterator[tuple[Sheet, int]]:
        if self._facts:
            *columns, lines = zip(*self._facts, strict=True)
            cells = map(arrays.from_cells, columns, _FACTS.types)
            rows, table = self._rows, pa.table(list(cells), schema=_FACTS)
            yield (
                Sheet(
                    "market_data",
                    table,
                    self.grid.source,
                    lambda n: rows[lines[n]][0](rows[lines[n]][1]),
                    self._zone,
                ),
                self._bytes_read,
            )


@lru_cache(maxsize=1)
def _interval(start: str, end: str | None, order: Order, zone: ZoneInfo) -> tuple[str, int]:
    """The start in ISO 8601, and the minutes."""
    if not end:
        raise ValueError("start: has no end, so its length is not known")
    since, until = written_time(start, order), written_time(end, order)
    # The last row of a year may end at 00:00 of its own day.
    if until.date() == since.date() and until.time() == time.min:
        until += timedelta(days=1)
    return since.isoformat(), minutes_between(since, until, zone)
