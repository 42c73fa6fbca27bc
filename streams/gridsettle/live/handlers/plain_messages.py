"""What the bulk readers of meters and of readings share."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import TypeVar

import msgspec
import numpy as np

from gridsettle.model import fields, limits
from gridsettle.model.schema_registry import unframed
from gridsettle.model.units import Flags

T = TypeVar("T")

_NOT_PLAIN = (msgspec.DecodeError, UnicodeDecodeError, RecursionError)
_ORDINARY_IDS = re.compile(r"[0-9A-Za-z_:/-]*")


def decoded(payloads: Sequence[bytes], decode: Callable[[bytes], T]) -> tuple[Sequence[int], list[T], bytes]:
    """Of the messages that `decode` takes: their indexes, what it makes of them, and their JSON end to end."""
    text = b"".join(payloads)
    # JSON has no zero byte, and a frame begins with one. Batches without any are spared a call for each message.
    if b"\0" in text:
        text = b"".join(payloads := list(map(unframed, payloads)))
    if len(text) <= limits.MESSAGE_BYTES or max(map(len, payloads)) <= limits.MESSAGE_BYTES:
        with suppress(*_NOT_PLAIN):
            return range(len(payloads)), list(map(decode, payloads)), text
    indexes, plain = [], []
    for index, payload in enumerate(payloads):
        if len(payload) <= limits.MESSAGE_BYTES:
            with suppress(*_NOT_PLAIN):
                plain.append(decode(payload))
                indexes.append(index)
    return indexes, plain, b"".join([payloads[index] for index in indexes])


def quotes_in(text: bytes) -> int:
    """msgspec lets a field that is given twice pass. That shows as more quotes than the fields need."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord('"')))


def are_identifiers(names: Sequence[str]) -> Flags:
    """Of names whose length is allowed: which of them the model would leave as they are."""
    if _ORDINARY_IDS.fullmatch("".join(names)):
        return np.ones(len(names), bool)
    return np.array([fields.is_identifier(name) for name in names], bool)
