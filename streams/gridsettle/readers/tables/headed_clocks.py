"""The zones of a table's times, from the option `timezone` or else from their headings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from zoneinfo import ZoneInfo

import pyarrow as pa

from gridsettle.model import arrays, fields
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.heading_zones import run_alike, zone_in
from gridsettle.readers.dialects.time_columns import TIMES
from gridsettle.readers.grid import Grid
from gridsettle.readers.headings import position_of


class HeadedClocks:
    """`zone` is that of the column which places the rows, and `others` those that further columns name."""

    def __init__(self, grid: Grid, columns: Mapping[str, Sequence[str]], context: Context) -> None:
        self._context, self._place = context, grid.header_place
        given, named = context.options.zone, dict[str, ZoneInfo]()
        self._overruled: dict[str, str] = {}
        self._unreadable: dict[str, str] = {}
        for ours in filter(columns.__contains__, TIMES):
            for heading in (grid.headings[position_of(grid.header, name)] for name in columns[ours]):
                zone = self._named(ours, heading)
                if zone and given and not run_alike(zone, given):
                    self._overruled[ours] = heading
                elif zone and not given:
                    named[ours] = zone
        self.zone = given or named.pop("start" if "start" in columns else "end", None)
        self.others = {name: zone for name, zone in named.items() if name != "end" or zone != self.zone}

    def check(self, cells: Mapping[str, pa.Array]) -> None:
        """Times with an offset of their own need no zone."""
        for ours, cause in self._unreadable.items():
            if not _has_offset(cells[ours if ours in cells else "end"]):
                raise Refusal(cause)
        for ours, heading in self._overruled.items():
            if ours in ("start", "end") and _has_offset(cells[ours if ours in cells else "end"]):
                continue
            self._context.warn(
                f"{self._place}, {quoted(heading)}: names another clock than timezone="
                f"{self._context.options.timezone}, which is used. If the heading is right, leave timezone out"
            )
        self._overruled = {}

    def _named(self, ours: str, heading: str) -> ZoneInfo | None:
        try:
            zone = zone_in(heading)
        except ValueError as error:
            if not self._context.options.zone:
                self._unreadable[ours] = f"{self._place}, {quoted(heading)}: {error}"
            return None
        # That option says that the times are local, whatever marks them as UTC.
        return None if zone and zone.key == "UTC" and self._context.options.offsets == "ignore" else zone


def _has_offset(times: pa.Array) -> bool:
    with suppress(ValueError):
        return fields.time(arrays.as_text(arrays.encode(times[:1])[0])[0].as_py()).tzinfo is not None
    return False
