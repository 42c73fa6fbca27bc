"""The double-entry ledger. Every posting moves money from one account to another, so all sum to 0."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gridsettle.model.records import ACCOUNT, REMUNERATIONS, SETTLEMENTS, Kind, Row

BALANCING = "balancing"
CAPACITY = "capacity"
BRP = "brp:"
BSP = "bsp:"


class Posting(NamedTuple):
    """`cents` may be negative, when a correction takes back part of an earlier posting."""

    start: int
    cause: str
    payer: str
    payee: str
    cents: int

    @property
    def gain_cents(self) -> int:
        """For the balancing account, which is one side of every posting."""
        return self.cents if self.payee == BALANCING else -self.cents


def postings(kind: Kind, old: Row | None, new: Row) -> Iterator[Posting]:
    """What a new revision of a record adds to the ledger: its difference from the revision before."""

    def moved(column: str, cause: str, payer: str, payee: str) -> Iterator[Posting]:
        index = kind.index[column]
        if cents := new[index] - (old[index] if old else 0):
            yield Posting(new[1], cause, payer, payee, cents)

    if kind is SETTLEMENTS:
        yield from moved("amount_cents", "imbalance", BALANCING, BRP + new[2])
        yield from moved("fees_cents", "fees", BRP + new[2], BALANCING)
    elif kind is REMUNERATIONS:
        yield from moved("amount_cents", "activation", BALANCING, BSP + new[2])
    elif kind is ACCOUNT:
        yield from moved("capacity_cost_cents", "capacity", BALANCING, CAPACITY)


def movements(entries: Iterable[Posting]) -> Counter[str]:
    """What the postings add to each account."""
    moved: Counter[str] = Counter()
    for posting in entries:
        moved[posting.payer] -= posting.cents
        moved[posting.payee] += posting.cents
    return moved
