"""How far each source of facts has been applied: offsets in Kafka, and files in the inbox."""

import os
from collections.abc import Mapping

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


def readings_applied(tx: Transaction) -> dict[int, int]:
    """The offsets of the readings topic, by partition."""
    return {part: offset for (topic, part), offset in sorted(offsets(tx).items()) if topic.endswith(".readings")}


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


def files_taken(tx: Transaction) -> dict[str, str]:
    """By name, a stamp of the file as it was when it was taken or refused."""
    return {os.fsdecode(name): stamp for name, stamp in tx.rows("SELECT name, stamp FROM inbox_files")}


def note_file(tx: Transaction, name: str, stamp: str) -> None:
    tx.insert("inbox_files", ["name", "stamp"], [(os.fsencode(name), stamp)], replacing(["name"], ["stamp"]))
