"""The rows that hold the messages of records. Each stands for a bundle: several records of one period.

Most bundles have their messages packed, byte for byte. A close stores a closing in place of its messages: it says
what to change in each record whose last revision is preliminary. So `_made_final` may never change what it gives.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec

from gridsettle.model.outputs import FINAL, PRELIMINARY, SHADOWS, Published
from gridsettle.model.records import KINDS, Row
from gridsettle.store.packing import pack, unpack
from gridsettle.store.sql import Transaction

RECORD_TOPICS = frozenset([*(kind.name for kind in KINDS), SHADOWS])
COLUMNS = ("topic", "id", "revision", "count", "sent", "payload", "packed")
SELECT = f"SELECT seq, {', '.join(COLUMNS)} FROM"
_REVISION = attrgetter("revision")
_UP_TO_THE_START = re.compile(r".*?/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ|.*", re.DOTALL).match


class Entry(NamedTuple):
    """A row of the table. It is a bundle if it has no revision, and a closing if it has a payload all the same."""

    seq: int
    topic: str
    id: str
    revision: int | None
    held: int
    sent: int
    payload: str | None
    packed: bytes | None


class Closing(msgspec.Struct):
    """The fields that each final revision gets, and by id those that only some get."""

    fields: Mapping[str, Any]
    by_id: Mapping[str, Mapping[str, Any]]


def period_of(identity: str) -> str:
    """A record's id, as far as it names the period."""
    found = _UP_TO_THE_START(identity)
    return found[0] if found else identity


def rows_for(messages: Iterable[Published], sent: int) -> Iterator[Row]:
    """With `COLUMNS`, in the order of the messages."""
    for (topic, name), group in groupby(messages, lambda message: (message.topic, period_of(message.id))):
        if topic in RECORD_TOPICS:
            own = [message[1:] for message in group]
            yield topic, name, None, len(own), sent, None, pack(own)
        else:
            yield from ((*message[:3], 1, sent, message.payload, None) for message in group)


def row_for_closing(topic: str, period: str, count: int, closing: Closing) -> Row:
    return topic, period, None, count, 0, msgspec.json.encode(closing).decode(), None


def of_periods(tx: Transaction, topic: str, periods: Collection[str]) -> dict[str, list[Entry]]:
    """Each period's bundles, oldest first."""
    found = defaultdict(list)
    statement = f"{SELECT} wanted CROSS JOIN messages WHERE topic = ? AND id = name"
    for row in sorted(tx.among(statement, list(periods), topic)) if periods else ():
        found[row[2]].append(Entry(*row))
    return found


def opened(entries: Sequence[Entry], only: Container[str] | None = None) -> Iterator[list[Published]]:
    """The messages of each of a period's bundles, from its first. `only` picks some ids."""
    last, since = dict[str, Published](), list[Published]()
    for entry in entries:
        if entry.payload is None:
            messages = _unpacked(entry, only)
        else:
            last, since = {each.id: each for each in sorted([*last.values(), *since], key=_REVISION)}, []
            messages = _made_final(last, entry.payload)
        since += messages
        yield messages


def messages_in(tx: Transaction, entries: Sequence[Entry]) -> list[list[Published]]:
    """Of any rows of the table."""
    closings = defaultdict(set)
    for entry in entries:
        if entry.revision is None and entry.payload is not None:
            closings[entry.topic].add(entry.id)
    known = {
        entry.seq: messages
        for topic, periods in closings.items()
        for own in of_periods(tx, topic, periods).values()
        for entry, messages in zip(own, opened(own), strict=True)
    }
    return [known[entry.seq] if entry.seq in known else _unpacked(entry) for entry in entries]


def _unpacked(entry: Entry, only: Container[str] | None = None) -> list[Published]:
    topic = (entry.topic,)
    rows: list[Row] = [(*entry[2:4], entry.payload)] if entry.packed is None else unpack(entry.packed)
    return [Published._make(topic + row) for row in rows if only is None or row[0] in only]


def _made_final(last: Mapping[str, Published], payload: str) -> list[Published]:
    closing, made = msgspec.json.decode(payload, type=Closing), []
    for topic, identity, revision, text in sorted(last.values()):
        if (fields := msgspec.json.decode(text)).get("status") == PRELIMINARY:
            fields |= {
                "revision": revision + 1,
                "status": FINAL,
                **closing.fields,
                **closing.by_id.get(identity, {}),
            }
            made.append(Published(topic, identity, revision + 1, msgspec.json.encode(fields).decode()))
    return made
