"""A time series' points, each at the time that its Period, resolution and position give."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from gridsettle.model import fields, limits
from gridsettle.model.periods import DAY, EARLIEST, HOUR, LATEST, MINUTE, seconds_of, utc_text
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.documents import eic
from gridsettle.readers.documents.nodes import Node
from gridsettle.readers.sheet_builder import SheetBuilder, too_many_values

UNIT_NAMES = (
    "quantity_Measure_Unit.name",
    "quantity_Measurement_Unit.name",
    "measurement_Unit.name",
    "measure_Unit.name",
    "energy_Measure_Unit.name",
    "energy_Measurement_Unit.name",
    "MeasurementUnit",
    "MeasureUnit",
)
_REPEATS = {"A01": False, "A03": True}
_DURATION = re.compile(r"P(?:(\d{1,3})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,6})M)?(?:(\d{1,6})S)?)?")
_LONGER_THAN_A_DAY = {"P1D": (DAY, DAY), "P7D": (7 * DAY,) * 2, "P1M": (28 * DAY, 31 * DAY)}


class Point(NamedTuple):
    start: int
    minutes: int
    node: Node

    @property
    def when(self) -> dict[str, object]:
        return {"start": utc_text(self.start), "minutes": self.minutes}


@dataclass
class Walk:
    """One reading of a document."""

    root: Node
    context: Context
    facts: SheetBuilder
    _positions: int = 0
    _codes: set[str] = field(default_factory=set)

    @property
    def revision(self) -> int:
        return revision_of(self.root, "revisionNumber", "MessageVersion", "DocumentVersion")

    @contextmanager
    def one_series(self) -> Iterator[None]:
        """Where every error is wanted, the next series is still read."""
        try:
            yield
        except Refusal as refusal:
            self.context.fault(str(refusal))

    def code(self, node: Node, *names: str) -> str | None:
        """An area or a party, by its name if it is a known area."""
        if (code := node.text(*names)) is None:
            return None
        if code not in self._codes and eic.is_mistyped(code):
            self.context.warn(f"{node.place}: the EIC code {code} has a wrong check character")
        self._codes.add(code)
        name = eic.area_name(code)
        return self.context.options.rename.get(code, self.context.options.rename.get(name, name))

    def points(
        self,
        series: Node,
        has_value: Callable[[Node], object],
        strand: Callable[[Node], str | None] = lambda _: None,
        *,
        may_have_gaps: bool = False,
    ) -> list[Point]:
        """Those with a value. Points may share a position if they are of different strands."""
        repeats = series.text("curveType", "CurveType") and series.coded(_REPEATS, "curveType", "CurveType")
        points: list[Point] = []
        expected = 0
        periods = list(series.all("Period", "Series_Period", "ObservationTimeSeriesPeriod"))
        for period in periods:
            start, seconds, count = _steps(period)
            # ebIX puts the points beside their period.
            nodes = [*period.all("Point", "Interval"), *series.all("IntervalEnergyObservation")]
            for placed in _strands(nodes, count, strand):
                expected += count
                ends = [*sorted(placed)[1:], count + 1] if repeats else [n + 1 for n in sorted(placed)]
                for first, end in zip(sorted(placed), ends, strict=False):
                    self._positions += end - first
                    if self._positions > limits.DOCUMENT_VALUES:
                        raise too_many_values(period.place)
                    if has_value(node := placed[first]):
                        points += (
                            Point(start + (n - 1) * seconds, seconds // MINUTE, node) for n in range(first, end)
                        )
        name = quoted(series.text("mRID", "SendersTimeSeriesIdentification", "Identification") or "")
        if not periods:
            self.context.warn(f"{series.place}: the series {name} has no Period")
        elif len(points) < expected and not may_have_gaps:
            missing = f"{expected - len(points):,} of its {expected:,} values are missing"
            self.context.warn(f"{series.place}: the series {name} is incomplete: {missing}")
        return points


def revision_of(node: Node, *names: str) -> int:
    return node.read(fields.whole_number(0, 999), *names) if node.text(*names) else 1


def moment(text: str) -> int:
    time = fields.time(text)
    if time.tzinfo is None:
        raise ValueError(f"{quoted(text)} has no Z and no offset from UTC")
    if not EARLIEST <= seconds_of(time) <= LATEST:
        raise ValueError(f"{quoted(text)} is outside the years {limits.FIRST_YEAR} to {limits.LAST_YEAR}")
    return seconds_of(time)


def _steps(period: Node) -> tuple[int, int, int]:
    """The start, the seconds of a point, and the number of points."""
    if period.text("TimeInterval"):
        start = period.read(lambda text: moment(text.partition("/")[0]), "TimeInterval")
        end = period.read(lambda text: moment(text.partition("/")[2]), "TimeInterval")
    else:
        start = period.read(moment, "timeInterval/start", "Start")
        end = period.read(moment, "timeInterval/end", "End")
    if end <= start:
        raise period.refusal(f"the Period ends at {utc_text(end)}, which is not after its start")
    seconds = period.read(
        lambda text: _seconds(text, end - start), "resolution", "Resolution", "ResolutionDuration"
    )
    return start, seconds, (end - start) // seconds


def _seconds(resolution: str, length: int) -> int:
    if (bounds := _LONGER_THAN_A_DAY.get(resolution)) and bounds[0] - HOUR <= length <= bounds[1] + HOUR:
        return length
    found = _DURATION.fullmatch(resolution)
    seconds = found and sum(
        int(n or 0) * unit for n, unit in zip(found.groups(), (DAY, HOUR, MINUTE, 1), strict=True)
    )
    if not seconds or seconds % MINUTE:
        raise ValueError(f"{quoted(resolution)} is not a length of whole minutes, such as PT15M")
    if length % seconds:
        raise ValueError(f"{quoted(resolution)} does not divide the Period's {length // MINUTE:,} minutes")
    return seconds


def _strands(nodes: list[Node], count: int, strand: Callable[[Node], str | None]) -> list[dict[int, Node]]:
    positions = [node.read(fields.whole_number(0, 10**9), "position", "Pos", "Position") for node in nodes]
    is_one = len(set(positions)) == len(positions)
    strands: dict[str | None, dict[int, Node]] = {}
    for position, node in zip(positions, nodes, strict=True):
        placed = strands.setdefault(None if is_one else strand(node), {})
        if not 1 <= position <= count:
            raise node.refusal(f"position: {position} lies beyond its Period, which has positions 1 to {count}")
        if position in placed:
            raise node.refusal(f"position: {position} is repeated; it is also in line {placed[position].line}")
        placed[position] = node
    return list(strands.values()) or [{}]
