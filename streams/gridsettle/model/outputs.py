"""The messages of the output topics. Each has an id, and the highest revision of an id is its truth."""

import base64
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import repeat
from typing import Any, Literal, NamedTuple

import msgspec
from pydantic import BaseModel, ConfigDict, Field

from gridsettle.model import limits
from gridsettle.model.records import AS_TEXT, FROM_TEXT, GRID_KINDS, MONEY_KINDS, SUPPLIERS, Kind, Row

PRELIMINARY, FINAL = "preliminary", "final"
REJECTED, JOURNAL, SHADOWS = "rejected", "journal", "shadows"
OUTPUT_TOPICS = (*(kind.name for kind in MONEY_KINDS), REJECTED, JOURNAL, SHADOWS)
# Needed only once there is a record for them, so that other markets need neither the topics nor their ACLs.
GRID_TOPICS = tuple(kind.name for kind in GRID_KINDS)


class Published(NamedTuple):
    """`topic` is without its prefix."""

    topic: str
    id: str
    revision: int
    payload: str


class Output(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    id: str
    revision: int = Field(1, description="Counts from 1. A repeat of an id and revision is identical to the first")
    status: Literal["preliminary", "final"] = "final"

    def published_on(self, topic: str) -> Published:
        return Published(topic, self.id, self.revision, self.model_dump_json())


class Rejected(Output):
    """An input that was not applied, in whole or in part."""

    topic: str = Field(description="The input topic, without its prefix; empty for a file that was refused whole")
    place: str = Field(description="TOPIC/PARTITION/OFFSET, or a file and row")
    reason: str
    positions: list[int] = Field(description="In a run of readings, the values at fault, from 0; the rest count")
    payload_base64: str = Field(description="The message's bytes")
    payload: str | None = Field(description="The same as text, where it is short and valid UTF-8")
    truncated: bool = Field(description="Whether the bytes were cut to the limit of a message")

    @classmethod
    def of(cls, topic: str, place: str, reason: str, payload: bytes, positions: list[int]) -> "Rejected":
        try:
            text = payload.decode() if len(payload) <= limits.MESSAGE_BYTES // 16 else None
        except UnicodeDecodeError:
            text = None
        return cls(
            id=rejection_id(place, payload),
            topic=topic,
            place=_printable(place),
            reason=_printable(reason[:2000]),
            positions=positions,
            payload_base64=base64.b64encode(payload[: limits.MESSAGE_BYTES]).decode(),
            payload=text,
            truncated=len(payload) > limits.MESSAGE_BYTES,
        )


def rejection_id(place: str, payload: bytes) -> str:
    return hashlib.sha256(_printable(place).encode() + b"\0" + payload).hexdigest()[:20]


def _printable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()


def record_fields(kind: Kind, row: Row) -> dict[str, Any]:
    """A record as its message has it: times and decimals as text."""
    return {
        name: as_text(cell) if as_text and cell is not None else cell
        for (name, as_text), cell in zip(_writers(kind), row, strict=True)
    }


def record_row(kind: Kind, fields: Mapping[str, Any]) -> Row:
    """The inverse of `record_fields`."""
    cells = ((FROM_TEXT.get(column.unit), fields.get(column.name)) for column in kind.columns)
    return tuple(from_text(cell) if from_text and cell is not None else cell for from_text, cell in cells)


def record_id(kind: Kind, fields: Mapping[str, Any]) -> str:
    return _id_of(kind, [fields[column.name] for column in kind.key])


def _id_of(kind: Kind, key: Sequence[str]) -> str:
    if kind is SUPPLIERS:
        # Its key has several names, and `a/b` with `c` must differ from `a` with `b/c`.
        key = [*key[:2], *(name.replace("%", "%25").replace("/", "%2F") for name in key[2:])]
    return "/".join(key)


def record_messages(
    kind: Kind, shadow: str, rows: Sequence[Row], revisions: Sequence[int], **more: Iterable[object]
) -> list[Published]:
    """`more` has, row by row, the status and whatever else a message says beside the record's own columns."""
    if not rows:
        return []
    columns = []
    for (_, as_text), cells in zip(_writers(kind), zip(*rows, strict=True), strict=True):
        if as_text:
            texts = {cell: None if cell is None else as_text(cell) for cell in set(cells)}
            cells = tuple(map(texts.__getitem__, cells))
        columns.append(cells)
    topic, identities = kind.name, [_id_of(kind, key) for key in zip(*columns[: len(kind.key)], strict=True)]
    if shadow:
        topic, identities = SHADOWS, [f"{shadow}/{kind.name}/{identity}" for identity in identities]
        more |= {"shadow": repeat(shadow), "record": repeat(kind.name)}
    messages = map(_message_type(kind, *more), identities, revisions, *columns, *more.values())
    payloads = map(bytes.decode, map(msgspec.json.encode, messages))
    return list(map(Published, repeat(topic), identities, revisions, payloads))


@cache
def _message_type(kind: Kind, *more: str) -> Callable[..., object]:
    return msgspec.defstruct(kind.name, ["id", "revision", *(column.name for column in kind.columns), *more])


@cache
def _writers(kind: Kind) -> list[tuple[str, Callable[[int], str] | None]]:
    return [(column.name, AS_TEXT.get(column.unit)) for column in kind.columns]
