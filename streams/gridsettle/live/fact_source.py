"""Where a store takes its facts from. One that is fed from Kafka takes none that a rebuild would not find."""

import json
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from gridsettle.model.facts import TABLES
from gridsettle.model.outputs import JOURNAL
from gridsettle.model.refusal import Refusal
from gridsettle.store import messages, settings, sources
from gridsettle.store.sql import Transaction, value


class Origin(NamedTuple):
    """`prefix` is set once the store has taken a message from Kafka. The others are as it was last served."""

    prefix: str = ""
    broker: str = ""
    inbox: Path | None = None


def origin_of(tx: Transaction) -> Origin:
    prefix = _prefix_of(sources.offsets(tx))
    inbox = None if prefix else settings.get(tx, "inbox")
    return Origin(prefix, settings.get(tx, "broker") or "", Path(json.loads(inbox)) if inbox else None)


def check_topics(tx: Transaction, prefix: str) -> None:
    if own := origin_of(tx).prefix:
        if own != prefix:
            raise Refusal(f"--prefix: this store takes its facts from {own}.*, not from {prefix}.*")
    elif any(value(tx, f"SELECT 1 FROM {table} LIMIT 1") for table in TABLES):
        raise Refusal(
            "--broker: this store has facts from an inbox or the API, which the topics lack and a rebuild would "
            "lose. Leave out --broker, or start a new store and send it the facts with `gridsettle publish`"
        )


def use_topics(tx: Transaction, prefix: str, broker: str) -> None:
    check_topics(tx, prefix)
    if _prefix_of(sources.output_offsets(tx)) not in ("", prefix):
        tx.rows("DELETE FROM output_offsets")
        messages.mark_unsent(tx, JOURNAL)
    settings.put(tx, "broker", broker)


def use_inbox(tx: Transaction, folder: Path) -> None:
    check_not_from_kafka(tx, "--inbox", ", and send the files with `gridsettle publish`")
    settings.put(tx, "inbox", json.dumps(str(folder.resolve())))


def check_not_from_kafka(tx: Transaction, option: str, advice: str = "") -> None:
    """For an option that brings facts past the topics."""
    if prefix := origin_of(tx).prefix:
        raise Refusal(
            f"{option}: this store takes its facts from the Kafka topics {prefix}.*, and a rebuild would lose any "
            f"others. Serve it with --broker{advice}"
        )


def _prefix_of(partitions: Collection[tuple[str, int]]) -> str:
    return min(partitions)[0].rpartition(".")[0] if partitions else ""
