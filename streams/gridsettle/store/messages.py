"""Every message of the output topics. Those not yet sent are the outbox. Records' messages are kept in bundles."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from gridsettle.model.outputs import JOURNAL, Published
from gridsettle.store import bundles
from gridsettle.store.bundles import COLUMNS, RECORD_TOPICS, SELECT, Closing, Entry
from gridsettle.store.packing import pack
from gridsettle.store.sql import IGNORING, Transaction, replacing, value

_PAGE = 200
_PERIODS_A_PAGE = 20
_MOST_MESSAGES, _MOST_BYTES = 5000, 8 << 20
_BYTES_OF_A_RECORD = 500
_LAST = "\U0010ffff"


class Queued(NamedTuple):
    """The messages of one row are sent together."""

    entry: Entry
    messages: list[Published]


def add(tx: Transaction, messages: Iterable[Published], *, sent: int = 0) -> None:
    """None of the revisions may be there already: a published revision never changes."""
    tx.insert("messages", COLUMNS, list(bundles.rows_for(messages, sent)))


def add_closings(tx: Transaction, topic: str, closings: Mapping[str, tuple[int, Closing]]) -> None:
    """By the period, as ids name it: how many of its records become final, and how."""
    tx.insert("messages", COLUMNS, [bundles.row_for_closing(topic, name, *own) for name, own in closings.items()])


def add_once(tx: Transaction, messages: Sequence[Published]) -> None:
    """Where a revision is there already, that one stays."""
    seen = {message[:3] for message in _stored(tx, [m for m in messages if m.topic in RECORD_TOPICS])}
    new = []
    for message in messages:
        if message[:3] not in seen:
            seen.add(message[:3])
            new.append(message)
    tx.insert("messages", COLUMNS, list(bundles.rows_for(new, 0)), IGNORING)


def restore(tx: Transaction, messages: Sequence[Published]) -> None:
    """Messages that were read back from the output topics. What was published last stands."""
    published = {message[:3]: message for message in messages}
    for topic, identities in _ids_by_topic(messages).items():
        if topic in RECORD_TOPICS:
            for entries in bundles.of_periods(tx, topic, set(map(bundles.period_of, identities))).values():
                _confirm(tx, entries, published)
    rows = list(bundles.rows_for(published.values(), 1))
    tx.insert("messages", COLUMNS, rows, replacing(COLUMNS[:3], ["payload", "sent"]))


def _confirm(tx: Transaction, entries: list[Entry], published: dict[tuple[str, str, int], Published]) -> None:
    """Makes a period's bundles agree with what was published, and takes their messages out of that."""
    stored = list(bundles.opened(entries))
    right = [[published.get(message[:3], message) for message in own] for own in stored]
    if right != stored:
        rows = [(None, pack([m[1:] for m in own]), entry.seq) for entry, own in zip(entries, right, strict=True)]
        tx.update("messages", ["seq"], ["payload", "packed"], rows)
    # A closing rests on the bundles before it, so it never counts as sent before they do.
    is_sent = True
    for entry, own in zip(entries, stored, strict=True):
        found = [published.pop(message[:3], None) for message in own]
        if (is_sent := is_sent and (bool(entry.sent) or all(found))) and not entry.sent:
            mark_sent(tx, [entry.seq])


def unlike(tx: Transaction, wanted: Sequence[Published]) -> list[Published]:
    """Those that the store lacks, or has with other content."""
    stored = set(_stored(tx, wanted))
    return [message for message in wanted if message not in stored]


def still_are(tx: Transaction, queued: Sequence[Queued]) -> bool:
    """Whether what `unsent` gave is in the store, under the same numbers."""
    rows = tx.rows(f"{SELECT} messages WHERE seq >= ? AND seq <= ?", queued[0].entry.seq, queued[-1].entry.seq)
    stored = {Entry(*row)._replace(sent=0) for row in rows}
    return all(each.entry in stored for each in queued)


def any_sent(tx: Transaction) -> bool:
    return bool(value(tx, "SELECT sent FROM messages ORDER BY seq LIMIT 1"))


def first_sent_market(tx: Transaction) -> Published | None:
    statement = "SELECT payload FROM messages WHERE topic = ? AND id = 'market' AND revision = 1 AND sent = 1"
    payload = value(tx, statement, JOURNAL)
    return Published(JOURNAL, "market", 1, payload) if payload else None


def all_sent(tx: Transaction) -> Iterator[list[Published]]:
    after = 0
    while page := _oldest(tx, f"sent = 1 AND seq > {after}", _MOST_MESSAGES, _MOST_BYTES):
        yield [message for each in page for message in each.messages]
        after = page[-1].entry.seq


def mark_unsent(tx: Transaction, topic: str) -> None:
    tx.rows("UPDATE messages SET sent = 0 WHERE topic = ?", topic)


def drop_unsent(tx: Transaction, topic: str, prefix: str = "") -> list[str]:
    """Of the ids that start so. Returns them, or for records their periods."""
    statement = "DELETE FROM messages WHERE sent = 0 AND topic = ? AND id >= ? AND id < ? RETURNING id"
    return [identity for (identity,) in tx.rows(statement, topic, prefix, prefix + _LAST)]


def payload_of(tx: Transaction, topic: str, identity: str, revision: int) -> str | None:
    return next((m.payload for m in _of_ids(tx, topic, {identity}) if m.revision == revision), None)


def unsent(tx: Transaction, most: int, most_bytes: int) -> list[Queued]:
    """The oldest of the outbox, until there are about that many messages or bytes. Some, if there are any."""
    return _oldest(tx, "sent = 0", most, most_bytes)


def _oldest(tx: Transaction, condition: str, most: int, most_bytes: int) -> list[Queued]:
    size = f"CASE WHEN revision IS NULL THEN count * {_BYTES_OF_A_RECORD} ELSE length(payload) END"
    heads = tx.rows(f"SELECT seq, count, {size} FROM messages WHERE {condition} ORDER BY seq LIMIT ?", _PAGE * 5)
    if not heads:
        return []
    numbers, counts, sizes = zip(*heads, strict=True)
    totals = zip(numbers, accumulate(counts), accumulate(sizes), strict=True)
    last = next((number for number, count, size in totals if count >= most or size >= most_bytes), numbers[-1])
    entries = [
        Entry(*row) for row in tx.rows(f"{SELECT} messages WHERE {condition} AND seq <= ? ORDER BY seq", last)
    ]
    return list(map(Queued, entries, bundles.messages_in(tx, entries)))


def mark_sent(tx: Transaction, numbers: Sequence[int]) -> None:
    tx.update("messages", ["seq"], ["sent"], [(1, number) for number in numbers])


def has_unsent_money(tx: Transaction) -> bool:
    """An invoice, a payment or collateral."""
    kinds = "id LIKE 'invoice/%' OR id LIKE 'transfer/%'"
    return bool(value(tx, f"SELECT 1 FROM messages WHERE sent = 0 AND topic = ? AND ({kinds}) LIMIT 1", JOURNAL))


def backlog(tx: Transaction) -> int:
    return int(value(tx, "SELECT sum(count) FROM messages WHERE sent = 0") or 0)


def revisions(tx: Transaction, topic: str, identities: Collection[str]) -> defaultdict[str, list[str]]:
    """The payloads of each id, oldest first."""
    found = defaultdict(list)
    for message in sorted(_of_ids(tx, topic, set(identities))):
        found[message.id].append(message.payload)
    return found


def starting_with(tx: Transaction, topic: str, prefix: str = "") -> Iterator[str]:
    """The payloads whose ids start so, by id and revision, read a page at a time."""
    if topic in RECORD_TOPICS:
        yield from _records_starting_with(tx, topic, prefix)
        return
    after = (prefix, 0)
    while page := tx.rows(
        "SELECT id, revision, payload FROM messages WHERE topic = ? AND (id, revision) > (?, ?) AND id < ? "
        "ORDER BY id, revision LIMIT ?",
        *(topic, *after, prefix + _LAST, _PAGE),
    ):
        yield from (payload for _, _, payload in page)
        after = page[-1][:2]


def _records_starting_with(tx: Transaction, topic: str, prefix: str) -> Iterator[str]:
    statement, after = "SELECT DISTINCT id FROM messages WHERE topic = ? AND id > ? AND id < ? ORDER BY id", prefix
    while page := [
        name for (name,) in tx.rows(f"{statement} LIMIT ?", topic, after, prefix + _LAST, _PERIODS_A_PAGE)
    ]:
        for _, entries in sorted(bundles.of_periods(tx, topic, page).items()):
            yield from (message.payload for message in sorted(chain(*bundles.opened(entries))))
        after = page[-1]


def _stored(tx: Transaction, wanted: Iterable[Published]) -> Iterator[Published]:
    """Every revision of their ids."""
    for topic, identities in _ids_by_topic(wanted).items():
        yield from _of_ids(tx, topic, identities)


def _of_ids(tx: Transaction, topic: str, identities: set[str]) -> Iterator[Published]:
    if topic in RECORD_TOPICS:
        for entries in bundles.of_periods(tx, topic, set(map(bundles.period_of, identities))).values():
            yield from chain(*bundles.opened(entries, identities))
    else:
        statement = (
            "SELECT topic, id, revision, payload FROM wanted CROSS JOIN messages WHERE topic = ? AND id = name"
        )
        yield from map(Published._make, tx.among(statement, list(identities), topic))


def _ids_by_topic(messages: Iterable[Published]) -> dict[str, set[str]]:
    found = defaultdict(set)
    for message in messages:
        found[message.topic].add(message.id)
    return found
