"""The double-entry ledger. Every posting moves money from one account to another, so all sum to 0."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from gridsettle.model.records import ACCOUNT, REMUNERATIONS, SETTLEMENTS, Kind, Row

BALANCING = "balancing"
CAPACITY = "capacity"
BRP = "brp:"
BSP = "bsp:"


class Posting(NamedTuple):
    """`cents` may be negative, when a correction takes back part of an earlier posting.

    `wh` is the energy that it pays for: a BRP's imbalance, or a provider's up less down.
    """

    start: int
    cause: str
    payer: str
    payee: str
    cents: int
    wh: int = 0

    @property
    def gain_cents(self) -> int:
        """For the balancing account, which is one side of every posting."""
        return self.cents if self.payee == BALANCING else -self.cents


def postings(kind: Kind, old: Row | None, new: Row) -> list[Posting]:
    """What a new revision of a record adds to the ledger: its difference from the revision before."""

    def more(column: str) -> int:
        return int(new[kind.index[column]] - (old[kind.index[column]] if old else 0))

    start, entries = new[1], []
    if kind is SETTLEMENTS:
        entries.append(
            Posting(start, "imbalance", BALANCING, BRP + new[2], more("amount_cents"), more("imbalance_wh"))
        )
        entries.append(Posting(start, "fees", BRP + new[2], BALANCING, more("fees_cents")))
    elif kind is REMUNERATIONS:
        wh = more("up_wh") - more("down_wh")
        entries.append(Posting(start, "activation", BALANCING, BSP + new[2], more("amount_cents"), wh))
    elif kind is ACCOUNT:
        entries.append(Posting(start, "capacity", BALANCING, CAPACITY, more("capacity_cost_cents")))
    return [posting for posting in entries if posting.cents or posting.wh]


def movements(entries: Iterable[Posting]) -> Counter[str]:
    """What the postings add to each account."""
    moved: Counter[str] = Counter()
    for posting in entries:
        moved[posting.payer] -= posting.cents
        moved[posting.payee] += posting.cents
    return moved
