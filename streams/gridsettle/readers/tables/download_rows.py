"""An operator's download read a row at a time, as a plug-in reads one."""

from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from gridsettle.model import fields
from gridsettle.model.periods import clock_readings, seconds_of
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.model.units import parse_decimal
from gridsettle.readers.sheet import Place

T = TypeVar("T")


class Value(NamedTuple):
    """`column` is named in errors. A value of version 0 gives way to any other source of its series."""

    number: Decimal | str | None
    column: str
    version: int = 1


class Interval(NamedTuple):
    """What one row says. `start` is as `Row.time` gives it."""

    area: str
    start: int
    minutes: int
    series: Mapping[str, Value]


class Row(NamedTuple):
    """Cells by the operator's own headings. A blank cell is None."""

    cells: Mapping[str, str | None]
    place: Place
    position: int

    def value(self, column: str) -> Value:
        return Value(self.cells.get(column), column)

    def number(self, column: str) -> Decimal | None:
        return self.read(column, parse_decimal) if self.cells.get(column) else None

    def time(self, column: str, zone: ZoneInfo, choose: Callable[[datetime], int] | None = None) -> int:
        return self.read(column, lambda text: moment(text, zone, choose))

    def read(self, column: str, parse: Callable[[str], T]) -> T:
        """Refuses a blank cell, and one for which `parse` raises ValueError."""
        try:
            if (text := self.cells.get(column)) is None:
                raise ValueError("is missing")
            return parse(text)
        except (ValueError, OverflowError) as error:
            raise Refusal(f"{self.place(self.position)}, {column}: {error}") from None


def moment(text: str, zone: ZoneInfo, choose: Callable[[datetime], int] | None = None) -> int:
    """A time without an offset is local. `choose` gives the moment of one that the clock shows twice."""
    time = fields.time(text)
    if time.second or time.microsecond:
        raise ValueError(f"{quoted(text)} is not on a whole minute")
    readings = [seconds_of(time)] if time.tzinfo else clock_readings(time, zone)
    if not readings:
        raise ValueError(f"{quoted(text)} does not exist in {zone.key}")
    if len(readings) == 1:
        return readings[0]
    if choose and (chosen := choose(time)) in readings:
        return chosen
    raise ValueError(f"{quoted(text)} occurs twice in {zone.key}, and the row does not say which is meant")
