"""Every sheet of some sources, checked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

from gridsettle.formats.batch import Batch, MeterBatch, check
from gridsettle.formats.clocks import MarketClocks
from gridsettle.formats.sheet import Sheet
from gridsettle.formats.sources import Sources
from gridsettle.model.periods import DAY, HOUR, local_time, utc_text


def checked(
    sources: Sources,
    clocks: MarketClocks,
    on_bytes: Callable[[int], None] | None = None,
    *,
    ids_may_repeat: bool = False,
) -> Iterator[tuple[Sheet, Batch]]:
    days = Days(clocks)
    for sheet in sources.sheets(on_bytes):
        batch = check(sheet, clocks, ids_may_repeat=ids_may_repeat)
        if isinstance(batch, MeterBatch):
            clocks.learn(batch)
        days.add(sheet, batch)
        yield sheet, batch
    for warning in days.warnings():
        sources.warn(warning)


@dataclass
class _Extent:
    start: int
    end: int
    step: int
    zone: ZoneInfo


@dataclass
class Days:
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
            new = _Extent(int(start[first]), int(start[last] + seconds[last]), int(seconds[first]), zone)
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
            causes += ["its times are local despite the Z, use --read offsets=ignore"] * (extent.start % DAY == 0)
            if since_midnight and causes:
                yield (
                    f"{source}: its days start at {local:%H:%M} local time ({utc_text(extent.start)}), "
                    f"not at midnight. If {'; if '.join(causes)}"
                )
