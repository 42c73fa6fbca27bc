"""Parse plain reading messages, those with whole Wh, in bulk. It takes neither the store nor the market."""

import re
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import msgspec
import numpy as np

from gridsettle.live.handlers.plain_messages import are_identifiers, decoded, quotes_in
from gridsettle.live.handlers.whole_numbers import whole_numbers
from gridsettle.model import limits
from gridsettle.model.consecutive_readings import ABSENT, Runs
from gridsettle.model.periods import MINUTE
from gridsettle.model.schema_registry import unframed
from gridsettle.model.units import Flags, Ints

# Keeps the arrays small enough for the processor's cache.
_MESSAGES_AT_ONCE = 2500
_WHOLE_NUMBERS = re.compile(rb"-?\d{1,18}|\[\s*(-?\d{1,18}|null)\s*(,\s*(-?\d{1,18}|null)\s*)*\]")


class _Plain(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """Each default is a value that no message can give, so that it shows which fields were there."""

    meter: Annotated[str, msgspec.Meta(min_length=1, max_length=limits.ID_CHARACTERS)]
    start: str
    wh: msgspec.Raw
    minutes: Annotated[int, msgspec.Meta(ge=1, le=limits.FACT_MINUTES)] = 0
    version: Annotated[int, msgspec.Meta(ge=0, le=limits.VERSION)] = -1
    quality: Literal["measured", "estimated"] | msgspec.UnsetType = msgspec.UNSET


_decode = msgspec.json.Decoder(_Plain).decode


class Parsed(NamedTuple):
    """Of so many `messages`, a run for each that could be parsed, with its meter, and whether it is `sound`.

    A run's key is the index of its message, and its start an index of `starts`. Absent minutes are 0 seconds.
    """

    messages: int
    meters: list[str]
    starts: list[str]
    runs: Runs
    sound: Flags

    @classmethod
    def joined(cls, parts: Sequence["Parsed"]) -> "Parsed":
        if len(parts) == 1:
            return parts[0]
        messages, meters, starts, runs = 0, list[str](), list[str](), list[Runs]()
        for part in parts:
            runs.append(part.runs._replace(key=part.runs.key + messages, start=part.runs.start + len(starts)))
            messages += part.messages
            meters += part.meters
            starts += part.starts
        return cls(messages, meters, starts, Runs.joined(runs), np.concatenate([part.sound for part in parts]))


def parse_plain(payloads: Sequence[bytes]) -> Parsed:
    firsts = range(0, len(payloads) or 1, _MESSAGES_AT_ONCE)
    return Parsed.joined([_parsed(payloads[first : first + _MESSAGES_AT_ONCE]) for first in firsts])


def _parsed(payloads: Sequence[bytes]) -> Parsed:
    indexes, plain, text = decoded(payloads, _decode)

    def column(numbers: Sequence[int]) -> Ints:
        is_one = len(numbers) > 1 and numbers.count(numbers[0]) == len(numbers)
        return np.full(len(numbers), numbers[0], np.int64) if is_one else np.array(numbers, np.int64)

    meters, texts = [each.meter for each in plain], [each.start for each in plain]
    starts = {text: number for number, text in enumerate(dict.fromkeys(texts))}
    start = column([starts[text] for text in texts])
    minutes, version = column([each.minutes for each in plain]), column([each.version for each in plain])
    unset = msgspec.UNSET
    quality = column([0 if each.quality is unset else 1 + (each.quality == "estimated") for each in plain])
    length, wh, sound = _energies([each.wh for each in plain])
    key = np.arange(len(plain)) if len(plain) == len(payloads) else np.array(indexes, np.int64)
    runs = Runs(key, start, minutes * MINUTE, length, abs(version), quality // 2, np.cumsum(length) - length, wh)

    quotes = 10 + 2 * (minutes > 0) + 2 * (version >= 0) + 4 * (quality > 0)
    if quotes_in(text) != quotes.sum():
        sound &= np.array([unframed(payloads[index]).count(b'"') for index in indexes]) == quotes
    return Parsed(len(payloads), meters, list(starts), runs, sound & are_identifiers(meters))


def _energies(runs: Sequence[msgspec.Raw]) -> tuple[Ints, Ints, Flags]:
    """The length of each run, all their values, and which runs are of whole Wh within the limits."""
    if (numbers := whole_numbers(runs)) is None:
        sound = np.array([_WHOLE_NUMBERS.fullmatch(run) is not None for run in runs], bool)
        numbers = whole_numbers([run if is_sound else b"0" for run, is_sound in zip(runs, sound, strict=True)])
        assert numbers is not None
    else:
        sound = np.ones(len(runs), bool)
    length, wh, null = numbers
    if max(wh.max(initial=0), -wh.min(initial=0)) > limits.ENERGY_WH:
        sound[np.searchsorted(np.cumsum(length), np.flatnonzero(abs(wh) > limits.ENERGY_WH), "right")] = False
    return length, np.where(null, ABSENT, wh) if null.any() else wh, sound & (length <= limits.VALUES_PER_MESSAGE)
