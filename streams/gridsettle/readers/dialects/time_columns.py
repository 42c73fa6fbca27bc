"""A table's columns of times, rewritten as ISO 8601."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gridsettle.model import arrays, fields
from gridsettle.model.periods import MINUTE, clock_readings, midnight, parse_time, utc_text
from gridsettle.model.refusal import Refusal, quoted
from gridsettle.readers.context import Context
from gridsettle.readers.dialects.dates import Ambiguous, Order, ends_of, is_ambiguous, order_shown, written_time
from gridsettle.readers.dialects.midnight_ends import after_starts, are_times_of_day, on_day_of
from gridsettle.readers.sheet import Place

TIMES = ("start", "end", "valid_from", "valid_to", "submitted_at")

_DAY, _TIME = r"^\d{1,4}[-/.]\d\d?[-/.]\d{1,4}$", r"^([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?$"
_FIRST_AND_SECOND = list(arrays.from_numpy(np.arange(2)))
_TIGHT_RANGE = " (\\d\\d?(?::\\d\\d)?)[-\u2013](\\d\\d?(?::\\d\\d)?)$"
_MANY = 100
_T = arrays.from_texts(["T"])[0]


class Stamps:
    """One file's. `all_times` reads its times again, when a chunk alone does not show if the day comes first.

    `zone` is that of the starts, where a heading names it. `zones` are those of other columns,
    whose times get an offset here.
    """

    def __init__(
        self,
        context: Context,
        all_times: Callable[[], Iterable[pa.Array]],
        zone: ZoneInfo | None = None,
        zones: Mapping[str, ZoneInfo] | None = None,
    ) -> None:
        self._options, self._all_times, self._zones = context.options, all_times, zones or {}
        self._zone = zone or context.options.zone
        self._order: Order | None = context.options.dates

    def as_iso(self, cells: dict[str, pa.Array], place: Place) -> dict[str, pa.Array]:
        """What is no time stays as it was written, for the refusal to quote."""
        cells = dict(cells)
        if "start" in cells and pa.types.is_string(cells["start"].type):
            cells["start"] = _with_spaced_ranges(cells["start"])
        is_dateless = "start" in cells and "end" in cells and are_times_of_day(cells["end"])
        for name in TIMES:
            if name == "end" and is_dateless:
                cells["end"] = on_day_of(cells["start"], cells["end"])
            if name in cells and not self._is_iso(name, cells[name]):
                distinct, codes = arrays.encode(cells[name])
                if name in ("start", "end") and (joined := self._by_halves(name, arrays.as_text(distinct))):
                    cells[name] = joined.take(arrays.from_numpy(codes))
                    continue
                texts = arrays.as_text(distinct).to_pylist()
                try:
                    pairs = [self._ends(name, text) for text in texts]
                except Ambiguous as error:
                    row = int(np.argmax(codes == next(n for n, t in enumerate(texts) if self._is_ambiguous(t))))
                    raise Refusal(f"{place(row)}, {name}: {error}") from None
                for column, ends in zip((name, "end"), zip(*pairs, strict=True), strict=True):
                    if column == name or any(ends):
                        cells[column] = arrays.from_cells(ends, pa.string()).take(arrays.from_numpy(codes))
                        if name != "start":
                            break
        if is_dateless:
            cells["end"] = after_starts(cells["start"], cells["end"])
        if "period" in cells:
            cells["start"] = self._numbered(cells["start"], cells.pop("period"), place)
        if self._options.stamps == "end" and "start" in cells and "end" not in cells:
            cells["end"] = cells.pop("start")
        return cells

    def _is_iso(self, name: str, column: pa.Array) -> bool:
        """Judged by a few cells, to keep a large file fast. A stray one of another kind is refused later."""
        if self._options.offsets == "ignore" or self._zone_of(name):
            return False
        if pa.types.is_timestamp(column.type) or column.null_count == len(column):
            return True
        filled = column.drop_null()
        rows = np.arange(len(filled)) if len(filled) <= 1 << 14 else np.linspace(0, len(filled) - 1, 97)
        sample = arrays.as_text(arrays.encode(filled.take(arrays.from_numpy(rows.astype(np.int64))))[0])
        try:
            return all(parse_time(text) and "+" not in text[13:14] for text in sample.to_pylist())
        except ValueError:
            return False

    def _by_halves(self, name: str, texts: pa.Array) -> pa.Array | None:
        """Where every cell is a date and a plain time of day, each distinct date is read only once."""
        if len(texts) < _MANY or self._zone_of(name) or not pc.all(pc.match_substring(texts, " ")).as_py():
            return None
        halves = pc.split_pattern(texts, " ", max_splits=1)
        (days, day), (times, time) = (arrays.encode(pc.list_element(halves, half)) for half in _FIRST_AND_SECOND)
        if not all(
            (arrays.matches(*each) | ~arrays.present(each[0])).all() for each in ((days, _DAY), (times, _TIME))
        ):
            return None
        try:
            dates = [text and self._time(f"{text} 00:00").date().isoformat() for text in days.to_pylist()]
        except ValueError:
            return None
        days, times = arrays.from_cells(dates, pa.string()), pc.replace_substring_regex(times, r"^\d:", r"0\0")
        return pc.binary_join_element_wise(
            days.take(arrays.from_numpy(day)), times.take(arrays.from_numpy(time)), _T
        )

    def _ends(self, name: str, text: str | None) -> tuple[str | None, str | None]:
        if text is None:
            return None, None
        start, end = ends_of(text) if name == "start" else (text, None)
        return self._iso(name, start), end and self._iso("end", end)

    def _iso(self, name: str, text: str) -> str:
        try:
            time = self._time(text)
        except Ambiguous:
            raise
        except ValueError:
            return text
        if self._options.offsets == "ignore":
            time = time.replace(tzinfo=None)
        if (zone := self._zone_of(name)) and time.tzinfo is None and len(clock_readings(time, zone)) == 1:
            time = time.replace(tzinfo=zone)
        return time.isoformat()

    def _zone_of(self, name: str) -> ZoneInfo | None:
        """A start or an end is placed later, since the order of the rows may have a say."""
        return self._zones.get(name) or (None if name in ("start", "end") else self._options.zone)

    def _time(self, text: str) -> datetime:
        if self._order is None and (self._is_ambiguous(text) or order_shown([text])):
            for column in self._all_times():
                texts = arrays.as_text(arrays.encode(column)[0]).drop_null().to_pylist()
                if order := order_shown(ends_of(text)[0] for text in texts):
                    self._order = order
                    break
        return written_time(text, self._order, self._zone)

    def _is_ambiguous(self, text: str | None) -> bool:
        return is_ambiguous(text or "", self._order, self._zone)

    def _numbered(self, days: pa.Array, numbers: pa.Array, place: Place) -> pa.Array:
        """Period 1 starts at the day's midnight, so the numbers run on through a change of the clocks."""
        zone, seconds, starts = self._zone, (self._options.minutes or 0) * MINUTE, []
        assert zone is not None and seconds  # a mapping with a period has both
        rows = zip(arrays.as_text(days).to_pylist(), arrays.as_text(numbers).to_pylist(), strict=True)
        for row, (text, number) in enumerate(rows):
            try:
                day = fields.time(text).date()
                first, last = midnight(day, zone), midnight(day + timedelta(days=1), zone)
                position = fields.whole_number(1, (last - first) // seconds)(number)
            except (ValueError, OverflowError) as error:
                raise Refusal(f"{place(row)}, period {quoted(number)} of {quoted(text)}: {error}") from None
            starts.append(utc_text(first + (position - 1) * seconds))
        return arrays.from_texts(starts)


def _with_spaced_ranges(starts: pa.Array) -> pa.Array:
    """`12:00-12:15` and `12-13` would pass for times with an offset, but no offset keeps step with the time."""
    matches = (re.search(_TIGHT_RANGE, text or "") for text in starts[:_MANY].to_pylist())
    pairs = {(_minute_of_day(found[1]), _minute_of_day(found[2])) for found in matches if found}
    in_step = max(Counter((end - start) % (24 * 60) for start, end in pairs).values(), default=0)
    if any(end % 30 for _, end in pairs) or in_step > max(len(pairs) / 2, 1):
        return pc.replace_substring_regex(starts, _TIGHT_RANGE, r" \1 - \2")
    return starts


def _minute_of_day(text: str) -> int:
    hour, _, minute = text.partition(":")
    return int(hour) * 60 + int(minute or 0)
