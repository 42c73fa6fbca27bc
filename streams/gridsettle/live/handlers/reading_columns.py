"""Read a batch of reading messages into columns.

Plain messages, with whole Wh, are read in bulk. Any other, and any that the bulk reader is in doubt about,
goes through ReadingMessage, which alone decides what is refused and why.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.csv

from gridsettle.model import fields, limits
from gridsettle.model.consecutive_readings import ABSENT, Runs
from gridsettle.model.facts import Run
from gridsettle.model.periods import LATEST, MINUTE, Clock, Span
from gridsettle.model.schema_registry import unframed
from gridsettle.model.units import Flags, Ints

_NOT_PLAIN = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
_WHOLE_NUMBERS = re.compile(rb"-?\d{1,18}|\[\s*(-?\d{1,18}|null)\s*(,\s*(-?\d{1,18}|null)\s*)*\]")
_MARK = 2**63 - 1
_LINES = bytes.maketrans(b",", b"\n")
_AS_ONE_COLUMN = (
    pyarrow.csv.ReadOptions(column_names=["wh"]),
    pyarrow.csv.ParseOptions(quote_char=False, ignore_empty_lines=False),
    pyarrow.csv.ConvertOptions(column_types={"wh": pa.int64()}, null_values=["null"]),
)
_ORDINARY_IDS = re.compile(r"[0-9A-Za-z_:/-]*")

# Given whether a message leaves out its offset, and its minutes: the clock that reads it, if one will do for any.
SharedClock = Callable[[bool, bool], Clock | None]


class _Plain(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """Each default is a value that no message can give, so that it shows which fields were there."""

    meter: Annotated[str, msgspec.Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
    start: str
    wh: msgspec.Raw
    minutes: Annotated[int, msgspec.Meta(ge=1, le=limits.FACT_MINUTES)] = 0
    version: Annotated[int, msgspec.Meta(ge=0, le=limits.VERSION)] = -1
    quality: Literal["measured", "estimated"] | msgspec.UnsetType = msgspec.UNSET


_decode = msgspec.json.Decoder(_Plain).decode


class Decoded(NamedTuple):
    """A run for each message, with its meter. A run's key is the index of its message."""

    meters: list[str]
    runs: Runs

    @classmethod
    def of(cls, facts: Sequence[tuple[int, Run]]) -> "Decoded":
        heads = [(index, run.start, run.seconds, len(run.wh), run.version, run.estimated) for index, run in facts]
        columns = np.array(heads, np.int64).reshape(-1, 6).T
        wh = np.array([ABSENT if value is None else value for _, run in facts for value in run.wh], np.int64)
        return cls([run.meter for _, run in facts], Runs._make([*columns, np.cumsum(columns[3]) - columns[3], wh]))

    def take(self, which: Flags) -> "Decoded":
        if which.all():
            return self
        return Decoded([self.meters[row] for row in np.flatnonzero(which).tolist()], self.runs.take(which))

    def merged(self, other: "Decoded") -> "Decoded":
        """In the order of the messages, so that a value's position also says which came first."""
        runs, meters = Runs.joined([self.runs, other.runs]), self.meters + other.meters
        order = np.argsort(runs.key)
        return Decoded([meters[row] for row in order.tolist()], runs.take(order).packed())


def decode_plain(payloads: Sequence[bytes], shared_clock: SharedClock, within: Span) -> Decoded:
    """Those of the messages that are plain and beyond doubt."""
    # A frame begins with a zero byte, so it sorts first. Batches without one are spared a call for each message.
    if min(payloads, default=b"") < b"\x01":
        payloads = list(map(unframed, payloads))
    indexes, plain = _parsed(payloads)
    meters, starts, minutes, qualities = (
        list(map(attrgetter(name), plain)) for name in ("meter", "start", "minutes", "quality")
    )
    times = list(zip(starts, minutes, strict=True))
    numbers = {time: number for number, time in enumerate(set(times))}
    intervals = np.array([_interval(*time, shared_clock) for time in numbers], np.int64).reshape(-1, 3)
    start, seconds, until = intervals[np.fromiter(map(numbers.__getitem__, times), np.int64, len(times))].T
    version = np.fromiter(map(attrgetter("version"), plain), np.int64, len(plain))
    estimated = np.array([quality == "estimated" for quality in qualities], np.int64)
    length, wh, in_range = _energies(plain)
    first = np.cumsum(length) - length
    runs = Runs(np.array(indexes, np.int64), start, seconds, length, abs(version), estimated, first, wh)

    sound = in_range & (seconds > 0) & (seconds * length <= limits.FACT_MINUTES * MINUTE)
    sound &= (start >= within.start) & (runs.end <= np.minimum(until, within.end))
    if not _ORDINARY_IDS.fullmatch("".join(meters)):
        sound &= np.array([fields.is_identifier(meter) for meter in meters], bool)
    # The bulk reader lets a field that is given twice pass. That shows as more quotes than the fields need.
    given = np.array([quality is not msgspec.UNSET for quality in qualities], bool)
    quotes = 10 + 2 * np.array(minutes, bool) + 2 * (version >= 0) + 4 * given
    own = payloads if len(indexes) == len(payloads) else [payloads[index] for index in indexes]
    if b"".join(own).count(b'"') != quotes.sum():
        sound &= np.array([payload.count(b'"') for payload in own]) == quotes
    return Decoded(meters, runs).take(sound)


def _parsed(payloads: Sequence[bytes]) -> tuple[Sequence[int], list[_Plain]]:
    if max(map(len, payloads), default=0) <= limits.MESSAGE_BYTES:
        with suppress(*_NOT_PLAIN):
            return range(len(payloads)), list(map(_decode, payloads))
    indexes, plain = [], []
    for index, payload in enumerate(payloads):
        if len(payload) <= limits.MESSAGE_BYTES:
            with suppress(*_NOT_PLAIN):
                plain.append(_decode(payload))
                indexes.append(index)
    return indexes, plain


def _interval(start: str, minutes: int, shared_clock: SharedClock) -> tuple[int, int, int]:
    """The start, the seconds, and until when those hold. No seconds, where that takes more than a look."""
    try:
        time = fields.time(start)
        if clock := shared_clock(time.tzinfo is None, not minutes):
            first, calendar = clock.start(time), clock.calendar
            if minutes:
                return first, minutes * MINUTE, 2 * LATEST
            return (
                first,
                calendar.seconds_at(first),
                next((at for at in calendar.changes if at > first), 2 * LATEST),
            )
    except ValueError:
        pass
    return 0, 0, 0


def _energies(plain: list[_Plain]) -> tuple[Ints, Ints, Flags]:
    """The length of each run, all their values, and which runs are of whole Wh within the limits."""
    runs = list(map(attrgetter("wh"), plain))
    if (numbers := _whole_numbers(runs)) is None:
        sound = np.array([_WHOLE_NUMBERS.fullmatch(run) is not None for run in runs], bool)
        numbers = _whole_numbers([run if is_sound else b"0" for run, is_sound in zip(runs, sound, strict=True)])
        assert numbers is not None
    else:
        sound = np.ones(len(runs), bool)
    length, wh, present = numbers
    beyond = np.flatnonzero(((wh > limits.ENERGY_WH) | (wh < -limits.ENERGY_WH)) & present)
    sound[np.searchsorted(np.cumsum(length), beyond, "right")] = False
    return (
        length,
        wh if present.all() else np.where(present, wh, ABSENT),
        sound & (length <= limits.VALUES_PER_MESSAGE),
    )


def _whole_numbers(runs: Sequence[Any]) -> tuple[Ints, Ints, Flags] | None:
    """Of valid JSON values: how many numbers each holds, the numbers, and which are not null.

    None unless each is a whole number or a flat list of them. Arrow reads them as one column of CSV, which
    takes a fraction of the time that making a Python object of each does.
    """
    if not runs:
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, bool)
    text = b";".join([b"", *runs, b""])
    if text.count(b";") != len(runs) + 1 or b";n" in text or text.count(b"[") != text.count(b";["):
        return None
    # Arrow reads the mark between two runs as a number of its own, and one that no sound run holds.
    lines = text.translate(_LINES, b"[] \t\r\n").replace(b";", b"\n%d\n" % _MARK)[1:]
    try:
        column = pyarrow.csv.read_csv(pa.py_buffer(lines), *_AS_ONE_COLUMN).column(0).combine_chunks()
    except pa.ArrowInvalid:
        return None
    wh = np.frombuffer(column.buffers()[1], np.int64, len(column))
    present = np.asarray(column.is_valid()) if column.null_count else np.ones(len(wh), bool)
    is_mark = (wh == _MARK) & present
    marks = np.flatnonzero(is_mark)
    return (np.diff(marks) - 1, wh[~is_mark], present[~is_mark]) if len(marks) == len(runs) + 1 else None
