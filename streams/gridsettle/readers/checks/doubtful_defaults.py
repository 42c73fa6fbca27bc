"""Where sound rows speak against what was assumed of them: their length, their clock, their series' name."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np

from gridsettle.model import arrays, fields
from gridsettle.model.periods import DAY, HOUR, MINUTE, local_time, utc_text
from gridsettle.model.units import Ints
from gridsettle.model.values import changes
from gridsettle.readers.checks.batch import ActivationBatch, Batch, MarketDataBatch, MeterBatch, ReadingBatch
from gridsettle.readers.checks.clocks import MarketClocks
from gridsettle.readers.checks.times import NO_CLOCK
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.sheet import Sheet
from gridsettle.rules.series_names import doubt_about_series
from gridsettle.settle.split import slots

# Of each sheet. More would slow a large replay, and a file's spacing shows in its first rows.
_ROWS_SAMPLED = 4096
# Activations come when they are needed, so a few may be an hour apart by chance.
_LEAST_ACTIVATIONS = 4
_GIVE_LENGTH = "Give their length in a column minutes, or with --read minutes=N"


class Doubts:
    def __init__(self, clocks: MarketClocks) -> None:
        self._market, self._days, self._spacing = clocks.market, _Days(clocks), _Spacing()
        self._found: dict[str, None] = {}

    def add(self, sheet: Sheet, batch: Batch) -> None:
        self._days.add(sheet, batch)
        self._spacing.add(sheet, batch)
        areas = self._market.areas if self._market else {}
        if any(area.clock_doubt for area in areas.values()) and not sheet.zone and _has_local_times(sheet):
            named = _areas_of(sheet) if "area" in sheet.cells.column_names else list(areas)
            for doubt in filter(None, (areas[name].clock_doubt for name in named if name in areas)):
                advice = "give the area a timezone in market.toml, or use --read timezone=NAME"
                self._found[f"{sheet.source}: has times without an offset, and {doubt}; {advice}"] = None
        for area, series in batch.keys if isinstance(batch, MarketDataBatch) else ():
            if unread := doubt_about_series(series, areas.get(area)):
                self._found[f"{sheet.source}: {unread}"] = None

    def warnings(self) -> Iterator[str]:
        yield from (*self._found, *self._spacing.warnings(), *self._days.warnings())


def _has_local_times(sheet: Sheet) -> bool:
    for name in set(TIMES).intersection(sheet.cells.column_names):
        distinct, _ = arrays.encode(arrays.whole(sheet.cells[name][:_ROWS_SAMPLED]))
        if any(text and fields.time(text).tzinfo is None for text in arrays.as_text(distinct).to_pylist()):
            return True
    return False


def _areas_of(sheet: Sheet) -> list[str]:
    return [fields.identifier(name) for name in arrays.encode(arrays.whole(sheet.cells["area"]))[0].to_pylist()]


@dataclass
class _Starts:
    """`step` divides the distance between any two starts so far. `of_a_series` is one series' own odd step."""

    first: int
    step: int = 0
    of_a_series: int = 0


@dataclass
class _Spacing:
    """Notices rows that give no length, and lie further apart than the area's period, or closer.

    Where the period is not known, an hour or more is suspect, since most areas have shorter ones.
    """

    _starts: dict[tuple[str, int], _Starts] = field(default_factory=dict)

    def add(self, sheet: Sheet, batch: Batch) -> None:
        names = sheet.cells.column_names
        if isinstance(batch, MeterBatch) or {"start", "end"} <= set(names):
            return
        if "minutes" in names and not sheet.cells["minutes"].null_count:
            return
        start, seconds, *_ = batch.timing
        if isinstance(batch, ActivationBatch):
            rows = key = np.arange(batch.size)
            if len(_distinct(start)) < _LEAST_ACTIVATIONS:
                return
        else:
            rows, key = batch.values.origin, batch.values.key
        # The first rows show one series' own step, and rows from all over show that of the sheet.
        spread = np.arange(0, len(rows), len(rows) // _ROWS_SAMPLED + 1)
        sample = np.append(np.arange(min(len(rows), _ROWS_SAMPLED)), spread[spread >= _ROWS_SAMPLED])
        if "minutes" in names:
            sample = sample[~arrays.present(arrays.whole(sheet.cells["minutes"]))[rows[sample]]]
        lengths = seconds[rows[sample]]
        for length in _distinct(lengths).tolist():
            own = sample[lengths == length]
            moments = start[rows[own]]
            seen = self._starts.setdefault((sheet.source, length), _Starts(int(moments[0])))
            seen.step = math.gcd(seen.step, int(np.gcd.reduce(moments - seen.first)))
            if isinstance(batch, ActivationBatch):
                seen.step = length if seen.step < length else seen.step
                continue
            own = own[own < _ROWS_SAMPLED]
            series = key[own]
            if isinstance(batch, ReadingBatch):
                series = arrays.encode(batch.keys.take(arrays.from_numpy(series)))[1] if len(own) else series
            seen.of_a_series = seen.of_a_series or _odd_step(series, start[rows[own]], length)

    def warnings(self) -> Iterator[str]:
        for (source, assumed), seen in self._starts.items():
            is_odd = seen.step not in (0, assumed)
            if assumed in NO_CLOCK.calendar.lengths:
                if seen.step >= HOUR:
                    yield (
                        f"{source}: its rows are {seen.step / MINUTE:g} minutes apart and give no length, so each "
                        f"will be taken to last its area's period. {_GIVE_LENGTH}"
                    )
            elif step := seen.step if is_odd else seen.of_a_series:
                rows = "its rows" if is_odd else "the rows of some of its series"
                yield (
                    f"{source}: {rows} are {step / MINUTE:g} minutes apart, but each is taken to last the area's "
                    f"{assumed // MINUTE}. {_GIVE_LENGTH}"
                )


def _distinct(numbers: Ints) -> Ints:
    """In order. For numbers that are nearly in order, this is far quicker than `np.unique`."""
    ordered = np.sort(numbers, kind="stable")
    return ordered[changes(ordered)]


def _odd_step(series: Ints, start: Ints, length: int) -> int:
    """Of a series with three starts or more, all equally far apart, where that is not their length."""
    series, start = np.divmod(_distinct(slots(series, start)), 1 << 32)
    within = series[1:] == series[:-1]
    owner, gap = series[1:][within], np.diff(start)[within]
    if (gap == length).all():
        return 0
    _, first, count = np.unique(owner, return_index=True, return_counts=True)
    least, most = np.minimum.reduceat(gap, first), np.maximum.reduceat(gap, first)
    odd = least[(count > 1) & (least == most) & (least != length)]
    return int(odd[0]) if len(odd) else 0


@dataclass
class _Extent:
    start: int
    end: int
    step: int
    zone: ZoneInfo
    is_said_utc: bool


@dataclass
class _Days:
    """Notices a table of whole days that do not start at local midnight, which its stamps may be to blame for."""

    clocks: MarketClocks
    _extents: dict[str, _Extent] = field(default_factory=dict)

    def add(self, sheet: Sheet, batch: Batch) -> None:
        if not sheet.stamped or isinstance(batch, MeterBatch) or sheet.table == "activations":
            return
        start, seconds, placed, sized = batch.timing
        first, last = int(start.argmin()), int(start.argmax())
        zone = (self.clocks.only_zone() or sheet.zone) if placed[first] else ZoneInfo("UTC")
        if zone and sized[first] and start[first]:
            span = int(start[first]), int(start[last] + seconds[last])
            new = _Extent(*span, int(seconds[first]), zone, sheet.zone == ZoneInfo("UTC"))
            extent = self._extents.setdefault(sheet.source, new)
            extent.start, extent.end = min(extent.start, new.start), max(extent.end, new.end)

    def warnings(self) -> Iterator[str]:
        for source, extent in self._extents.items():
            length = extent.end - extent.start
            if length < DAY - HOUR or length % DAY not in (0, HOUR, DAY - HOUR):
                continue
            local = local_time(extent.start, extent.zone)
            since_midnight = local.hour * HOUR + local.minute * 60
            causes = ["its stamps mark the ends of intervals, use --read stamps=end"] * (
                since_midnight == extent.step
            )
            causes += ["its times are local despite the Z, use --read offsets=ignore"] * (
                extent.start % DAY == 0 and not extent.is_said_utc
            )
            if since_midnight and causes:
                yield (
                    f"{source}: its days start at {local:%H:%M} local time ({utc_text(extent.start)}), "
                    f"not at midnight. If {'; if '.join(causes)}"
                )
