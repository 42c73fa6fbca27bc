"""Every message of the output topics. Those not yet sent are the outbox. Records' messages are kept in bundles."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain
from typing import NamedTuple

from gridsettle.model.outputs import JOURNAL, Published
from gridsettle.store import bundles
from gridsettle.store.bundles import COLUMNS, RECORD_TOPICS, SELECT, Closing, Entry
from gridsettle.store.packing import pack
from gridsettle.store.sql import IGNORING, StorageError, Transaction, replacing, value

_PAGE = 200
_PERIODS_A_PAGE = 20
_MOST_MESSAGES, _MOST_BYTES = 5000, 8 << 20
_BYTES_OF_A_RECORD = 500
_LAST = "\U0010ffff"

# A topic, an id and a revision.
_Key = tuple[str, str, int]


class Queued(NamedTuple):
    """The messages of one row are sent together."""

    entry: Entry
    messages: list[Published]


def add(tx: Transaction, messages: Sequence[Published]) -> None:
    """A published revision never changes, so this fails if one is there already.

    Of a record it checks only the first. The later ones are numbered from its row, under the settling lock.
    """
    for topic, identity, _ in _stored(tx, [m for m in messages if m.revision == 1 and m.topic in RECORD_TOPICS]):
        raise StorageError(f"{topic} {identity} has been published, but has no record; run `gridsettle audit`")
    append(tx, messages, sent=0)


def append(tx: Transaction, messages: Iterable[Published], *, sent: int) -> None:
    """For those that are known not to be there."""
    tx.insert("messages", COLUMNS, list(bundles.rows_for(messages, sent)))


def add_closings(tx: Transaction, topic: str, closings: Mapping[str, tuple[int, Closing]]) -> None:
    """By the period, as ids name it: how many of its records become final, and how."""
    tx.insert("messages", COLUMNS, [bundles.row_for_closing(topic, name, *own) for name, own in closings.items()])


def add_once(tx: Transaction, messages: Sequence[Published]) -> None:
    """Where a revision is there already, that one stays."""
    seen = set(_stored(tx, [message for message in messages if message.topic in RECORD_TOPICS]))
    new = []
    for message in messages:
        if message[:3] not in seen:
            seen.add(message[:3])
            new.append(message)
    tx.insert("messages", COLUMNS, list(bundles.rows_for(new, 0)), IGNORING)


def restore(tx: Transaction, messages: Sequence[Published]) -> None:
    """Messages that were read back from the output topics. What was published last stands."""
    published = {message[:3]: message for message in messages}
    stored = _stored(tx, [message for message in published.values() if message.topic in RECORD_TOPICS])
    in_doubt = defaultdict(set)
    unsent = set(tx.rows("SELECT topic, id FROM messages WHERE is_sent = 0") if stored else ())
    for key, message in stored.items():
        if (message.topic, period := bundles.period_of(message.id)) in unsent or message != published[key]:
            in_doubt[message.topic].add(period)
    for topic, periods in in_doubt.items():
        for entries in bundles.of_periods(tx, topic, periods).values():
            _confirm(tx, entries, published)
    rows = list(bundles.rows_for((message for key, message in published.items() if key not in stored), 1))
    tx.insert("messages", COLUMNS, rows, replacing(COLUMNS[:3], ["payload", "is_sent"]))


def _confirm(tx: Transaction, entries: list[Entry], published: Mapping[_Key, Published]) -> None:
    """Makes a period's bundles agree with what was published."""
    stored = list(bundles.opened(entries))
    right = [[published.get(message[:3], message) for message in own] for own in stored]
    if right != stored:
        rows = [(None, pack([m[1:] for m in own]), entry.seq) for entry, own in zip(entries, right, strict=True)]
        tx.update("messages", ["seq"], ["payload", "packed"], rows)
    # A closing rests on the bundles before it, so it never counts as sent before they do.
    for entry, own in zip(entries, stored, strict=True):
        if not entry.is_sent:
            if any(message[:3] not in published for message in own):
                break
            mark_sent(tx, [entry.seq])


def unlike(tx: Transaction, wanted: Sequence[Published]) -> list[Published]:
    """Those that the store lacks, or has with other content."""
    stored = _stored(tx, wanted)
    return [message for message in wanted if stored.get(message[:3]) != message]


def absent(tx: Transaction, wanted: Sequence[Published]) -> list[Published]:
    """Those that the store lacks."""
    stored = _stored(tx, wanted)
    return [message for message in wanted if message[:3] not in stored]


def still_are(tx: Transaction, queued: Sequence[Queued]) -> bool:
    """Whether what `unsent` gave is in the store, under the same numbers."""
    rows = tx.rows(f"{SELECT} messages WHERE seq >= ? AND seq <= ?", queued[0].entry.seq, queued[-1].entry.seq)
    stored = {Entry(*row)._replace(is_sent=0) for row in rows}
    return all(each.entry in stored for each in queued)


def any_sent(tx: Transaction) -> bool:
    return bool(value(tx, "SELECT is_sent FROM messages ORDER BY seq LIMIT 1"))


def first_sent_market(tx: Transaction) -> Published | None:
    statement = "SELECT payload FROM messages WHERE topic = ? AND id = 'market' AND revision = 1 AND is_sent = 1"
    payload = value(tx, statement, JOURNAL)
    return Published(JOURNAL, "market", 1, payload) if payload else None


def all_sent(tx: Transaction) -> Iterator[list[Published]]:
    after = 0
    while page := _oldest(tx, f"is_sent = 1 AND seq > {after}", _MOST_MESSAGES, _MOST_BYTES):
        yield [message for each in page for message in each.messages]
        after = page[-1].entry.seq


def mark_unsent(tx: Transaction, topic: str) -> None:
    tx.rows("UPDATE messages SET is_sent = 0 WHERE topic = ?", topic)


def drop_unsent(tx: Transaction, topic: str, prefix: str = "") -> list[str]:
    """Of the ids that start so. Returns them, or for records their periods."""
    statement = "DELETE FROM messages WHERE is_sent = 0 AND topic = ? AND id >= ? AND id < ? RETURNING id"
    return [identity for (identity,) in tx.rows(statement, topic, prefix, prefix + _LAST)]


def payload_of(tx: Transaction, topic: str, identity: str, revision: int) -> str | None:
    return next((m.payload for m in _of_ids(tx, topic, {identity}) if m.revision == revision), None)


def unsent(tx: Transaction, most: int, most_bytes: int) -> list[Queued]:
    """The oldest of the outbox, until there are about that many messages or bytes. Some, if there are any."""
    return _oldest(tx, "is_sent = 0", most, most_bytes)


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
    tx.update("messages", ["seq"], ["is_sent"], [(1, number) for number in numbers])


def has_unsent_money(tx: Transaction) -> bool:
    """An invoice, a payment or collateral."""
    kinds = "id LIKE 'invoice/%' OR id LIKE 'transfer/%'"
    return bool(
        value(tx, f"SELECT 1 FROM messages WHERE is_sent = 0 AND topic = ? AND ({kinds}) LIMIT 1", JOURNAL)
    )


def backlog(tx: Transaction) -> int:
    return int(value(tx, "SELECT sum(count) FROM messages WHERE is_sent = 0") or 0)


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
    # A shadow's name may look like a period, and then all its records are bundled under that.
    if (name := bundles.period_of(prefix)) != prefix:
        own = chain(*bundles.opened(bundles.of_periods(tx, topic, [name])[name]))
        yield from (message.payload for message in sorted(own) if message.id.startswith(prefix))
    statement, after = "SELECT DISTINCT id FROM messages WHERE topic = ? AND id > ? AND id < ? ORDER BY id", prefix
    while page := [
        name for (name,) in tx.rows(f"{statement} LIMIT ?", topic, after, prefix + _LAST, _PERIODS_A_PAGE)
    ]:
        for _, entries in sorted(bundles.of_periods(tx, topic, page).items()):
            yield from (message.payload for message in sorted(chain(*bundles.opened(entries))))
        after = page[-1]


def _stored(tx: Transaction, wanted: Iterable[Published]) -> dict[_Key, Published]:
    """The same revisions, as far as the store has them."""
    by_topic, found = defaultdict(set), list[Published]()
    for message in wanted:
        by_topic[message.topic].add(message[1:3])
    for topic, own in by_topic.items():
        if topic in RECORD_TOPICS:
            found += bundles.find(tx, topic, own).values()
        else:
            found += (each for each in _of_ids(tx, topic, {identity for identity, _ in own}) if each[1:3] in own)
    return {message[:3]: message for message in found}


def _of_ids(tx: Transaction, topic: str, identities: set[str]) -> Iterator[Published]:
    if topic in RECORD_TOPICS:
        for entries in bundles.of_periods(tx, topic, set(map(bundles.period_of, identities))).values():
            yield from chain(*bundles.opened(entries, identities))
    else:
        statement = (
            "SELECT topic, id, revision, payload FROM wanted CROSS JOIN messages WHERE topic = ? AND id = name"
        )
        yield from map(Published._make, tx.among(statement, list(identities), topic))
