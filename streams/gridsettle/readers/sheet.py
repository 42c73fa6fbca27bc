"""A chunk of one of the five tables, as every reader hands it over."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

import pyarrow as pa

from gridsettle.model.units import Ints

Place = Callable[[int], str]

SHEET_ROWS = 1 << 18


class Described(NamedTuple):
    """What a document of readings says of their meter, from `start` on, by the columns of `meters`."""

    meter: str
    start: int
    place: str
    said: Mapping[str, str]


@dataclass(frozen=True)
class Sheet:
    """Cells under the contract's column names: unchecked, text or typed, trimmed, and null where blank.

    `place(i)` names where row i came from. It does not hold on to the cells.
    """

    table: str
    cells: pa.Table
    source: str
    place: Place
    zone: ZoneInfo | None = None  # of times without an offset, where it is not the area's
    stamped: bool = False  # by a person, who may have meant something else by the times
    download: tuple[str, int] | None = None  # what it is, and its edition
    repeated_hour: str | None = None  # as the option says
    described: Sequence[Described] = ()


@dataclass(frozen=True)
class Rows:
    """The places of rows numbered from `first`, or at the given distances from it."""

    source: str
    first: int
    distances: Ints | None = None

    def __call__(self, row: int) -> str:
        return f"{self.source}, row {self.first + int(row if self.distances is None else self.distances[row])}"
