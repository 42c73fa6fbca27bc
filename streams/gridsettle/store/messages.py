"""Every message of the output topics. Those not yet sent are the outbox."""

from collections.abc import Iterator, Sequence

from gridsettle.model.outputs import Published
from gridsettle.store.sql import IGNORING, Transaction, value

_PAGE = 200


def add(tx: Transaction, messages: Sequence[Published]) -> None:
    """Fails if a revision is there already: a published revision never changes."""
    tx.insert("messages", Published._fields, messages)


def add_once(tx: Transaction, messages: Sequence[Published]) -> None:
    """Where a revision is there already, that one stays."""
    tx.insert("messages", Published._fields, messages, IGNORING)


def restore(tx: Transaction, messages: Sequence[Published]) -> None:
    """Messages that were read back from the output topics."""
    tx.insert("messages", [*Published._fields, "sent"], [(*message, 1) for message in messages], IGNORING)


def payload_of(tx: Transaction, topic: str, identity: str, revision: int) -> str | None:
    statement = "SELECT payload FROM messages WHERE topic = ? AND id = ? AND revision = ?"
    found: str | None = value(tx, statement, topic, identity, revision)
    return found


def unsent(tx: Transaction, most: int, most_bytes: int) -> list[tuple[int, Published]]:
    """The oldest of the outbox, each with its number. At least one, if there is any."""
    rows = tx.rows(
        "SELECT messages.seq, topic, id, revision, payload FROM (SELECT seq, sum(size) OVER (ORDER BY seq) - size "
        "AS before FROM (SELECT seq, length(payload) AS size FROM messages WHERE sent = 0 ORDER BY seq LIMIT ?) "
        "AS oldest) AS sized JOIN messages ON messages.seq = sized.seq WHERE before < ? ORDER BY messages.seq",
        *(most, most_bytes),
    )
    return [(row[0], Published(*row[1:])) for row in rows]


def mark_sent(tx: Transaction, numbers: Sequence[int]) -> None:
    tx.update("messages", ["seq"], ["sent"], [(1, number) for number in numbers])


def backlog(tx: Transaction) -> int:
    return int(value(tx, "SELECT count(*) FROM messages WHERE sent = 0"))


def revisions(tx: Transaction, topic: str, identity: str) -> list[str]:
    """The payloads of one id, oldest first."""
    statement = "SELECT payload FROM messages WHERE topic = ? AND id = ? ORDER BY revision"
    return [payload for (payload,) in tx.rows(statement, topic, identity)]


def starting_with(tx: Transaction, topic: str, prefix: str = "") -> Iterator[str]:
    """The payloads whose ids start so, by id and revision, read a page at a time."""
    after = (prefix, 0)
    while page := tx.rows(
        "SELECT id, revision, payload FROM messages WHERE topic = ? AND (id, revision) > (?, ?) AND id < ? "
        "ORDER BY id, revision LIMIT ?",
        *(topic, *after, prefix + "\U0010ffff", _PAGE),
    ):
        yield from (payload for _, _, payload in page)
        after = page[-1][:2]
