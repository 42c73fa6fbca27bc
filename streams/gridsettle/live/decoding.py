"""Read a batch of reading messages into columns.

Plain messages, with whole Wh, are read in bulk. Any other, and any that the bulk reader is in doubt about,
goes through ReadingMessage, which alone decides what is refused and why.
"""

import re
from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Annotated, Literal, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa

from gridsettle.model import fields, limits
from gridsettle.model.facts import Run
from gridsettle.model.periods import MINUTE, Clock
from gridsettle.model.runs import ABSENT, Runs
from gridsettle.model.units import Flags, Ints

_ORDINARY_IDS = re.compile(r"[0-9A-Za-z_:/-]*")

# Given whether a message leaves out its offset, and its minutes: the clock that reads it, if one will do for any.
SharedClock = Callable[[bool, bool], Clock | None]


class _Plain(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """Each default is a value that no message can give, so that it shows which fields were there."""

    meter: Annotated[str, msgspec.Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
    start: str
    wh: Annotated[list[int | None], msgspec.Meta(min_length=1, max_length=limits.VALUES_PER_MESSAGE)] | int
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


def decode_plain(payloads: Sequence[bytes], shared_clock: SharedClock, horizon: int) -> Decoded:
    """Those of the messages that are plain and beyond doubt."""
    indexes, plain = _parsed(payloads)
    meters, starts, minutes, qualities = (
        list(map(attrgetter(name), plain)) for name in ("meter", "start", "minutes", "quality")
    )
    times = list(zip(starts, minutes, strict=True))
    numbers = {time: number for number, time in enumerate(set(times))}
    intervals = np.array([_interval(*time, shared_clock) for time in numbers], np.int64).reshape(-1, 2)
    start, seconds = intervals[np.fromiter(map(numbers.__getitem__, times), np.int64, len(times))].T
    version = np.fromiter(map(attrgetter("version"), plain), np.int64, len(plain))
    estimated = np.array([quality == "estimated" for quality in qualities], np.int64)
    length, wh, in_range = _energies(plain)
    first = np.cumsum(length) - length
    runs = Runs(np.array(indexes, np.int64), start, seconds, length, abs(version), estimated, first, wh)

    sound = in_range & (seconds > 0) & (seconds * length <= limits.FACT_MINUTES * MINUTE) & (runs.end <= horizon)
    if not _ORDINARY_IDS.fullmatch("".join(meters)):
        sound &= np.array([_is_id(meter) for meter in meters], bool)
    # The bulk reader lets a field that is given twice pass. That shows as more quotes than the fields need.
    given = np.array([quality is not msgspec.UNSET for quality in qualities], bool)
    quotes = 10 + 2 * np.array(minutes, bool) + 2 * (version >= 0) + 4 * given
    own = payloads if len(indexes) == len(payloads) else [payloads[index] for index in indexes]
    if b"".join(own).count(b'"') != quotes.sum():
        sound &= np.array([payload.count(b'"') for payload in own]) == quotes
    return Decoded(meters, runs).take(sound)


def _parsed(payloads: Sequence[bytes]) -> tuple[Sequence[int], list[_Plain]]:
    indexes, plain = [], []
    for index, payload in enumerate(payloads):
        if len(payload) <= limits.MESSAGE_BYTES:
            try:
                plain.append(_decode(payload))
            except (msgspec.DecodeError, UnicodeDecodeError):
                continue
            indexes.append(index)
    return indexes, plain


def _interval(start: str, minutes: int, shared_clock: SharedClock) -> tuple[int, int]:
    """The start and the seconds, or no seconds where that takes more than a look."""
    try:
        time = fields.time(start)
        if clock := shared_clock(time.tzinfo is None, not minutes):
            return clock.start(time), (minutes or clock.period_minutes) * MINUTE
    except ValueError:
        pass
    return 0, 0


def _energies(plain: list[_Plain]) -> tuple[Ints, Ints, Flags]:
    """The length of each run, all their values, and which runs keep within the limit."""
    runs = [[wh] if isinstance(wh := message.wh, int) else wh for message in plain]
    try:
        lists = pa.array(runs, pa.list_(pa.int64()))
    except OverflowError:
        too_much = limits.ENERGY_WH + 1
        held = [[wh and max(-too_much, min(wh, too_much)) for wh in run] for run in runs]
        lists = pa.array(held, pa.list_(pa.int64()))
    offsets, values = lists.offsets.to_numpy().astype(np.int64), lists.values
    wh = (values.fill_null(0) if values.null_count else values).to_numpy()
    in_range = np.ones(len(plain), bool)
    beyond = np.flatnonzero((wh > limits.ENERGY_WH) | (wh < -limits.ENERGY_WH))
    in_range[np.searchsorted(offsets, beyond, "right") - 1] = False
    return np.diff(offsets), values.fill_null(ABSENT).to_numpy() if values.null_count else wh, in_range


def _is_id(text: str) -> bool:
    try:
        return fields.identifier(text) == text
    except ValueError:
        return False
