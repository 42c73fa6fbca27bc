"""The rows that hold the messages of records. Each stands for a bundle: several records of one period.

Most bundles have their messages packed, byte for byte. A close stores a closing in place of its messages: it says
what to change in each record whose last revision is preliminary. So `_made_final` may never change what it gives.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import msgspec

from gridsettle.model.outputs import FINAL, PRELIMINARY, SHADOWS, Published
from gridsettle.model.records import KINDS, Row
from gridsettle.store.packing import pack, unpack
from gridsettle.store.sql import Transaction

RECORD_TOPICS = frozenset([*(kind.name for kind in KINDS), SHADOWS])
COLUMNS = ("topic", "id", "revision", "count", "is_sent", "tier", "payload", "packed")
SELECT = f"SELECT seq, {', '.join(COLUMNS)} FROM"
# A packed bundle keeps to one tier of this many revision numbers, so that one is found without reading them all.
_TIER = 16
_UP_TO_THE_START = re.compile(r".*?/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ|.*", re.DOTALL).match


class Entry(NamedTuple):
    """A row of the table. It is a bundle if it has no revision, and a closing if it has a payload all the same."""

    seq: int
    topic: str
    id: str
    revision: int | None
    held: int
    is_sent: int
    tier: int | None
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
            tiers = defaultdict(list)
            for message in group:
                tiers[message.revision // _TIER].append(message[1:])
            yield from (
                (topic, name, None, len(own), sent, n, None, pack(own)) for n, own in sorted(tiers.items())
            )
        else:
            yield from ((*message[:3], 1, sent, None, message.payload, None) for message in group)


def row_for_closing(topic: str, period: str, count: int, closing: Closing) -> Row:
    return topic, period, None, count, 0, None, msgspec.json.encode(closing).decode(), None


def of_periods(tx: Transaction, topic: str, periods: Collection[str]) -> dict[str, list[Entry]]:
    """Each period's bundles, oldest first."""
    found = defaultdict(list)
    statement = f"{SELECT} wanted CROSS JOIN messages WHERE topic = ? AND id = name"
    for row in sorted(tx.among(statement, list(periods), topic)) if periods else ():
        found[row[2]].append(Entry(*row))
    return found


def opened(entries: Sequence[Entry], only: Container[str] | None = None) -> Iterator[list[Published]]:
    """The messages of each of a period's bundles, from its first. `only` picks some ids."""
    last: dict[str, Published] = {}
    for entry in entries:
        messages = _unpacked(entry, only) if entry.payload is None else _made_final(last, entry.payload)
        yield messages
        for message in messages if entry is not entries[-1] else ():
            if (known := last.get(message.id)) is None or known.revision < message.revision:
                last[message.id] = message


def find(tx: Transaction, topic: str, wanted: Collection[tuple[str, int]]) -> dict[tuple[str, int], Published]:
    """By id and revision, those that are there."""
    by_tier, identities = defaultdict(set), {identity for identity, _ in wanted}
    for identity, revision in wanted:
        by_tier[revision // _TIER].add(period_of(identity))
    statement = f"{SELECT} wanted CROSS JOIN messages WHERE topic = ? AND id = name AND revision IS NULL AND tier"
    rows = (row for tier, own in by_tier.items() for row in tx.among(f"{statement} = ?", list(own), topic, tier))
    found = {m[1:3]: m for row in rows for m in _unpacked(Entry(*row), identities) if m[1:3] in wanted}
    if others := list({period_of(key[0]) for key in wanted if key not in found}):
        closed = {row[2] for row in tx.among(f"{statement} IS NULL", others, topic)}
        for entries in of_periods(tx, topic, closed).values():
            found |= {m[1:3]: m for own in opened(entries, identities) for m in own if m[1:3] in wanted}
    return found


def messages_in(tx: Transaction, entries: Sequence[Entry]) -> list[list[Published]]:
    """Of any rows of the table."""
    closings, closed = {each.seq for each in entries if each.revision is None and each.payload}, defaultdict(set)
    for entry in (each for each in entries if each.seq in closings):
        closed[entry.topic].add(entry.id)
    known = {
        entry.seq: messages
        for topic, periods in closed.items()
        for own in of_periods(tx, topic, periods).values()
        for entry, messages in zip(own, opened(own), strict=True)
        if entry.seq in closings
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
