"""How far each source of facts has been applied: offsets in Kafka, and files in the inbox."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from gridsettle.model.refusal import printable
from gridsettle.store.sql import IGNORING, Transaction, replacing, value


def offsets(tx: Transaction) -> dict[tuple[str, int], int]:
    """By topic and partition, the offset of the next message to apply. One that is not here starts at 0."""
    return {
        (topic, part): offset for topic, part, offset in tx.rows("SELECT topic, part, next_offset FROM offsets")
    }


def claim_offset(tx: Transaction, topic: str, partition: int) -> int:
    """No other transaction applies messages of this partition until this one ends."""
    tx.lock(f"offset {topic} {partition}")
    return int(value(tx, "SELECT next_offset FROM offsets WHERE topic = ? AND part = ?", topic, partition) or 0)


def advance(tx: Transaction, topic: str, partition: int, offset: int) -> None:
    key = ["topic", "part"]
    tx.insert("offsets", [*key, "next_offset"], [(topic, partition, offset)], replacing(key, ["next_offset"]))


def applied(tx: Transaction, topic: str) -> dict[int, int]:
    """The offsets of a topic, named without its prefix, by partition."""
    return {part: offset for (name, part), offset in sorted(offsets(tx).items()) if name.endswith(f".{topic}")}


def output_offsets(tx: Transaction) -> dict[tuple[str, int], int]:
    """By topic and partition, the offset before which the store is known to have every message."""
    return {row[:2]: row[2] for row in tx.rows("SELECT topic, part, next_offset FROM output_offsets")}


def put_output_offsets(tx: Transaction, ends: Mapping[tuple[str, int], int]) -> None:
    key, rows = ["topic", "part"], [(*partition, end) for partition, end in sorted(ends.items())]
    tx.insert("output_offsets", [*key, "next_offset"], rows, replacing(key, ["next_offset"]))


def advance_output(tx: Transaction, partition: tuple[str, int], since: int | None, until: int) -> None:
    """Over messages that the store has. It stays put if it has meanwhile been set back to before them."""
    if since is None:
        tx.insert("output_offsets", ["topic", "part", "next_offset"], [(*partition, until)], IGNORING)
        return
    tx.rows(
        "UPDATE output_offsets SET next_offset = ? WHERE topic = ? AND part = ? AND next_offset BETWEEN ? AND ?",
        *(until, *partition, since, until),
    )


class Outcome(NamedTuple):
    """Of an inbox file as it was at `stamp`: taken, refused, waiting for meter rows, in part, or unlisted.

    An unlisted file was taken by store format 1, which kept no list of its rows.
    """

    stamp: str
    outcome: str
    reason: str = ""


def files(tx: Transaction) -> dict[str, Outcome]:
    rows = tx.rows("SELECT name, stamp, outcome, reason FROM inbox_files")
    return {os.fsdecode(name): Outcome(*rest) for name, *rest in rows}


def files_taken(tx: Transaction) -> dict[str, str]:
    """By name, a stamp of each data file as it was when it was taken or refused."""
    return {name: outcome.stamp for name, outcome in files(tx).items() if not name.lower().endswith(".toml")}


def note_file(tx: Transaction, name: str, outcome: Outcome) -> None:
    row = (os.fsencode(name), *outcome)
    tx.insert("inbox_files", ["name", *Outcome._fields], [row], replacing(["name"], Outcome._fields))


def forget_file(tx: Transaction, name: str) -> None:
    """It then counts as not read."""
    tx.rows("DELETE FROM inbox_files WHERE name = ?", os.fsencode(name))


def await_again(tx: Transaction, name: str, reason: str) -> None:
    statement = "UPDATE inbox_files SET outcome = 'waiting', reason = ? WHERE name = ? AND outcome = 'taken'"
    tx.rows(statement, printable(reason), os.fsencode(name))
