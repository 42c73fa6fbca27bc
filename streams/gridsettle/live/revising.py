"""Turn fresh figures into revisions, postings and messages. Figures that have not changed make none."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import repeat

from gridsettle.model.outputs import PRELIMINARY, Published, record_messages
from gridsettle.model.periods import Span, utc_text
from gridsettle.model.records import ACCOUNT, Figures, Kind, Row, kinds_under, rows_of
from gridsettle.model.units import money_text
from gridsettle.rules.area import Area
from gridsettle.settle.ledger import BALANCING, Posting, postings
from gridsettle.store import ledger, messages, records
from gridsettle.store.records import Revision
from gridsettle.store.sql import Transaction

# Each new revision, with the row that it replaces.
Changes = Mapping[Kind, Sequence[tuple[Row | None, Revision]]]


def revise(tx: Transaction, area: Area, shadow: str, span: Span, figures: Figures, now: int) -> list[Published]:
    changes = {
        kind: list(
            _changes(kind, records.latest(tx, kind, area.name, span, shadow), rows_of(figures.tables[kind]))
        )
        for kind in kinds_under(shadow)
    }
    return publish(tx, area, shadow, changes, now)


def publish(tx: Transaction, area: Area, shadow: str, changes: Changes, now: int) -> list[Published]:
    """Stores the revisions, posts their differences and queues their messages. A shadow posts nothing."""
    entries = [
        posting
        for kind, changed in changes.items()
        for old, new in (() if shadow else changed)
        for posting in postings(kind, old, new.row)
    ]
    balances = {} if shadow else _balances_after(tx, area.name, entries, changes[ACCOUNT])
    ledger.post(tx, area.name, entries)
    published = []
    for kind, changed in changes.items():
        # In order of time, so that the last message of the account has its current balance.
        if not (revisions := sorted((new for _, new in changed), key=lambda each: each.row[1])):
            continue
        records.put(tx, kind, revisions, shadow)
        rows, numbers, status, withdrawn = zip(*revisions, strict=True)
        more: dict[str, Iterable[object]] = {"status": status, "withdrawn": map(bool, withdrawn)}
        more |= {"currency": repeat(area.currency), "revised_at": repeat(utc_text(now))}
        if kind is ACCOUNT and not shadow:
            more["balance"] = [balances[row[1]] for row in rows]
        published += record_messages(kind, shadow, rows, numbers, **more)
    messages.add(tx, published)
    return published


def _changes(kind: Kind, stored: list[Revision], fresh: Iterable[Row]) -> Iterator[tuple[Row | None, Revision]]:
    size = len(kind.key)
    remaining = {revision.row[:size]: revision for revision in stored}
    for row in fresh:
        if (old := remaining.pop(row[:size], None)) is None:
            yield None, Revision(row, 1, PRELIMINARY, 0)
        elif old.row != row or old.withdrawn:
            yield old.row, Revision(row, old.number + 1, PRELIMINARY, 0)
    for old in remaining.values():
        if not old.withdrawn:
            yield old.row, Revision(kind.void(old.row), old.number + 1, PRELIMINARY, 1)


def _balances_after(
    tx: Transaction, area: str, entries: list[Posting], accounts: Sequence[tuple[Row | None, Revision]]
) -> dict[int, str]:
    """The balancing account's balance after each period's postings, taking the periods in order."""
    moved = Counter({new.row[1]: 0 for _, new in accounts})
    for posting in entries:
        moved[posting.start] += posting.gain_cents
    balance, after = ledger.balances(tx, area).get(BALANCING, 0), {}
    for start in sorted(moved):
        balance += moved[start]
        after[start] = money_text(balance)
    return after
